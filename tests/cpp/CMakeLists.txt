# SPDX-License-Identifier: GPL-3.0-or-later
# On its own, this folder builds just the kernels' tests, which need no GNU Radio and so
# cross-compile.
if(NOT PROJECT_NAME)
    cmake_minimum_required(VERSION 3.18)
    project(zcnoma_kernels LANGUAGES CXX)
    include(../../cmake/Compiler.cmake)
    add_subdirectory(../../lib/kernels kernels)
else()
    set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
    add_executable(zcnoma_fuzz_link fuzz_link.cc fuzz_retransmission.cc
        ../../lib/link/inbox.cc ../../lib/link/outbox.cc)
    target_link_libraries(zcnoma_fuzz_link zcnoma-phy)

    add_executable(zcnoma_test_harq test_harq.cc ../../lib/link/inbox.cc ../../lib/link/outbox.cc)
    target_link_libraries(zcnoma_test_harq zcnoma-phy)

    find_package(SoapySDR CONFIG QUIET)
    if(SoapySDR_FOUND)
        add_library(zcnoma_virtual_radio MODULE virtual_radio/device.cc)
        target_link_libraries(zcnoma_virtual_radio SoapySDR)
        target_compile_options(zcnoma_virtual_radio PRIVATE
            -fassociative-math -fno-signed-zeros -fno-trapping-math)
        set_target_properties(zcnoma_virtual_radio PROPERTIES
            LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/virtual_radio)
    endif()
endif()

add_executable(zcnoma_test_kernels test_kernels.cc test_beliefs.cc)
target_link_libraries(zcnoma_test_kernels zcnoma-kernels)

# From the sources, because zcnoma-fec needs GNU Radio.
add_executable(zcnoma_test_ldpc test_ldpc.cc ../../lib/fec/ldpc.cc ../../lib/fec/ldpc_graphs.cc)
target_compile_definitions(zcnoma_test_ldpc PRIVATE
    ZCNOMA_STORED="${CMAKE_CURRENT_SOURCE_DIR}/../stored")
target_link_libraries(zcnoma_test_ldpc zcnoma-kernels)
