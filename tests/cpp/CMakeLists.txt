# SPDX-License-Identifier: GPL-3.0-or-later
# On its own, this folder builds just the kernels' test, which needs no GNU Radio and so
# cross-compiles.
if(NOT PROJECT_NAME)
    cmake_minimum_required(VERSION 3.18)
    project(zcnoma_kernels LANGUAGES CXX)
    include(../../cmake/Compiler.cmake)
    add_subdirectory(../../lib/kernels kernels)
else()
    set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
    add_executable(zcnoma_fuzz_link fuzz_link.cc)
    target_link_libraries(zcnoma_fuzz_link zcnoma-phy)
endif()

add_executable(zcnoma_test_kernels test_kernels.cc)
target_link_libraries(zcnoma_test_kernels zcnoma-kernels)
