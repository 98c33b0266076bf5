# SPDX-License-Identifier: GPL-3.0-or-later
# Under conda, everything comes from the environment. The system's compiler, pybind11 or Boost would
# be found without complaint, and then fail at the link or the first import.

set(tools ${GNURADIO_PREFIX})
if(DEFINED ENV{CONDA_BUILD}) # A package's build keeps its tools in a prefix of their own.
    set(tools $ENV{BUILD_PREFIX})
endif()

output_of(architecture uname -m)
string(REPLACE x86_ "" architecture ${architecture}) # conda says 64 and aarch64
set(missing "")
file(GLOB cxx ${tools}/bin/*-conda-linux-gnu*-c++)
if(NOT cxx)
    list(APPEND missing gxx_linux-${architecture})
endif()
if(NOT EXISTS ${tools}/bin/pkg-config)
    list(APPEND missing pkg-config)
endif()
if(NOT EXISTS ${GNURADIO_PREFIX}/include/pybind11/pybind11.h)
    list(APPEND missing pybind11=${GNURADIO_PYBIND})
endif()
if(NOT EXISTS ${GNURADIO_PREFIX}/include/boost/version.hpp)
    list(APPEND missing libboost-devel) # The solver takes the version of GNU Radio's libboost.
endif()
if(NOT EXISTS ${GNURADIO_PREFIX}/include/gmpxx.h)
    list(APPEND missing gmp)
endif()
if(missing)
    list(JOIN missing " " missing)
    message(FATAL_ERROR "The conda environment lacks some build tools. Install them with\n"
        " conda install -c conda-forge ${missing}\nand activate it again.")
endif()

is_typed_in(typed CMAKE_CXX_COMPILER)
if(NOT typed AND NOT CMAKE_CXX_COMPILER)
    list(GET cxx 0 cxx)
    string(REGEX REPLACE "c\\+\\+$" cc cc ${cxx})
    set(ENV{CXX} ${cxx})
    set(ENV{CC} ${cc})
endif()
set(PKG_CONFIG_EXECUTABLE ${tools}/bin/pkg-config CACHE FILEPATH "")
set(ENV{PKG_CONFIG_LIBDIR} ${GNURADIO_PREFIX}/lib/pkgconfig)
set(ENV{PKG_CONFIG_PATH} ${GNURADIO_PREFIX}/lib/pkgconfig)

file(GLOB sysroot ${tools}/*-conda-linux-gnu*/sysroot)
list(PREPEND CMAKE_PREFIX_PATH ${GNURADIO_PREFIX})
set(CMAKE_FIND_ROOT_PATH ${GNURADIO_PREFIX} ${sysroot})
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
foreach(kind PACKAGE LIBRARY INCLUDE)
    set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
if(NOT CMAKE_INSTALL_LIBDIR)
    set(CMAKE_INSTALL_LIBDIR lib CACHE PATH "conda has no lib64")
endif()
