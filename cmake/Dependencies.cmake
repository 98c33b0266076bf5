# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio's libraries, and the Python and pybind11 that it was built with.
# Refuses any others: they would build without complaint and then fail at the first import.

if(IN_CONDA) # where a long prefix leaves grcc without a plain first line
    set(GNURADIO_PYTHON ${GNURADIO_PREFIX}/bin/python)
    set(with_pip "run: ${GNURADIO_PYTHON} -m pip install .")
    set(with_pybind11 "conda install -c conda-forge pybind11=${GNURADIO_PYBIND}")
else()
    find_program(GRCC grcc PATHS ${GNURADIO_PREFIX}/bin NO_DEFAULT_PATH)
    find_program(GRCC grcc REQUIRED)
    file(STRINGS ${GRCC} shebang LIMIT_COUNT 1)
    string(REGEX REPLACE "^#! *" "" shebang "${shebang}")
    separate_arguments(shebang)
    output_of(GNURADIO_PYTHON ${shebang} -c "import sys\nprint(sys.executable)")
    set(with_pip "use an environment from: ${GNURADIO_PYTHON} -m venv --system-site-packages")
    set(with_pybind11 "on Debian: apt install pybind11-dev")
endif()

# A virtual environment is as good as the Python that it was made from.
set(identity "import os, sys\nprint(os.path.realpath(sys.base_prefix), sys.version_info[:2])")
output_of(wanted ${GNURADIO_PYTHON} -c "${identity}")
foreach(given Python_EXECUTABLE Python3_EXECUTABLE PYTHON_EXECUTABLE)
    if(${given})
        output_of(found ${${given}} -c "${identity}")
        if(NOT found STREQUAL wanted)
            set(wrong ${${given}})
            unset(${given} CACHE) # so that the next run does not fail on it again
            message(FATAL_ERROR "${wrong} is not the Python that GNU Radio was built for. "
                "Configure with -D${given}=${GNURADIO_PYTHON}, or for pip, ${with_pip}")
        endif()
        set(Python_EXECUTABLE ${${given}})
    endif()
endforeach()
if(NOT Python_EXECUTABLE)
    set(Python_EXECUTABLE ${GNURADIO_PYTHON})
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

find_package(pybind11 CONFIG REQUIRED HINTS ${GNURADIO_PREFIX})
set(wanted ${GNURADIO_PYBIND})
string(REGEX MATCH "^[0-9]+\\.[0-9]+\\." series "${wanted}")
string(FIND "${pybind11_VERSION}" "${series}" at)
if(NOT at EQUAL 0)
    set(wrong ${pybind11_DIR})
    unset(pybind11_DIR CACHE)
    message(FATAL_ERROR "GNU Radio was built with pybind11 ${wanted}, but ${wrong} has "
        "${pybind11_VERSION}. The import would fail with 'referenced unknown base type gr::block'. "
        "Install pybind11 ${wanted} (${with_pybind11}), and configure again. "
        "-Dpybind11_DIR= names the folder of its pybind11Config.cmake.")
endif()

# Keep GNU Radio's package file from looking for a second Python and for Boost.Test.
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
set(ENABLE_TESTING OFF CACHE INTERNAL "")
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW) # GNU Radio asks for Boost, which brings its own package file.
endif()
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft fec HINTS ${GNURADIO_PREFIX})

# Some distributions change the name under which pybind11's modules share their types. They patch
# the macros with which GNU Radio builds its own bindings, so ours take the definitions from there.
file(READ ${Gnuradio_DIR}/GrPybind.cmake macros)
string(REGEX REPLACE "#[^\n]*" "" macros "${macros}")
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=(\"[^\"]*\"|[A-Za-z0-9_]+)" GNURADIO_PYBIND_DEFINITIONS "${macros}")
list(REMOVE_DUPLICATES GNURADIO_PYBIND_DEFINITIONS)

find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f) # which GNU Radio is built on
