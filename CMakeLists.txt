# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
include(cmake/Environment.cmake)
project(gr-zcnoma VERSION 1.1.0 LANGUAGES CXX C
        DESCRIPTION "Non-orthogonal multiple access on the Z-channel for GNU Radio")

option(ZCNOMA_TEST_PROGRAMS "Build the C++ test programs, which pytest runs" OFF)

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/InstallDirs.cmake)

add_subdirectory(lib)
add_subdirectory(python)
if(ZCNOMA_TEST_PROGRAMS)
    add_subdirectory(tests/cpp)
endif()

install(DIRECTORY grc/blocks/ DESTINATION ${ZCNOMA_DATA_DIR}/gnuradio/grc/blocks)
install(DIRECTORY grc/flowgraphs/ DESTINATION ${ZCNOMA_DATA_DIR}/gnuradio/examples/zcnoma
        FILES_MATCHING PATTERN *.grc)
install(DIRECTORY examples/ DESTINATION ${ZCNOMA_DATA_DIR}/gnuradio/examples/zcnoma
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION ${ZCNOMA_DATA_DIR}/doc/gr-zcnoma)
install(FILES README.md LICENSE CITATION.cff DESTINATION ${ZCNOMA_DATA_DIR}/doc/gr-zcnoma)
if(NOT SKBUILD)
    include(cmake/Packaging.cmake)
endif()
set(ZCNOMA_CONFIGURED ON CACHE INTERNAL "")
