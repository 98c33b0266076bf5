# SPDX-License-Identifier: GPL-3.0-or-later
# Provides the target gnuradio::gnuradio-zcnoma.
include(CMakeFindDependencyMacro)
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW) # GNU Radio asks for Boost, which brings its own package file.
endif()
find_dependency(Gnuradio 3.10 COMPONENTS blocks fec)
include(${CMAKE_CURRENT_LIST_DIR}/zcnoma-targets.cmake)
