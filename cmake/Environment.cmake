# SPDX-License-Identifier: GPL-3.0-or-later
# Decides which GNU Radio to build for, and keeps CMake within its environment. It runs before
# project(), so that a refusal leaves no compiler or prefix behind in the cache.

function(output_of variable)
    execute_process(COMMAND ${ARGN} OUTPUT_VARIABLE output OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    set(${variable} "${output}" PARENT_SCOPE)
endfunction()

# Whether a cache entry comes from a -D of this very run, or from one that nothing has redeclared.
function(is_typed_in variable name)
    get_property(help CACHE ${name} PROPERTY HELPSTRING)
    string(FIND "${help}" "specified on the command line" at)
    string(COMPARE NOTEQUAL ${at} -1 typed)
    set(${variable} ${typed} PARENT_SCOPE)
endfunction()

# Drops what CMake has found: programs, libraries, packages and the results of its trials.
function(forget_findings)
    get_cmake_property(names CACHE_VARIABLES)
    foreach(name ${names})
        get_property(type CACHE ${name} PROPERTY TYPE)
        is_typed_in(typed ${name})
        if(NOT typed AND NOT name MATCHES "^(CMAKE|ZCNOMA|SKBUILD)" AND type MATCHES "PATH|INTERNAL")
            unset(${name} CACHE)
        endif()
    endforeach()
endfunction()

# Drops the compiler too, with its tools and the flags that came from the environment.
function(forget_toolchain)
    get_cmake_property(names CACHE_VARIABLES)
    foreach(name ${names})
        get_property(type CACHE ${name} PROPERTY TYPE)
        is_typed_in(typed ${name})
        if(NOT typed AND name MATCHES "^CMAKE_" AND NOT name STREQUAL CMAKE_TOOLCHAIN_FILE
           AND (type STREQUAL FILEPATH OR name MATCHES "_FLAGS$|_COMPILER$|_INITIALIZED$|_HAVE_"))
            unset(${name} CACHE)
        endif()
    endforeach()
    file(REMOVE_RECURSE ${CMAKE_BINARY_DIR}/CMakeFiles/${CMAKE_VERSION} ${CMAKE_BINARY_DIR}/stage)
endfunction()

is_typed_in(typed GNURADIO_CONFIG)
if(NOT typed)
    unset(GNURADIO_CONFIG CACHE)
    if(IS_DIRECTORY "$ENV{CONDA_PREFIX}/conda-meta")
        find_program(GNURADIO_CONFIG gnuradio-config-info PATHS $ENV{CONDA_PREFIX}/bin NO_DEFAULT_PATH)
        if(NOT GNURADIO_CONFIG)
            message(FATAL_ERROR "The active conda environment has no GNU Radio. Install it with\n"
                " conda env update -p $ENV{CONDA_PREFIX} -f environment.yml\n"
                "or, to build for the system's, leave the environment with: conda deactivate")
        endif()
    endif()
    find_program(GNURADIO_CONFIG gnuradio-config-info)
    # Under sudo, a GNU Radio in a private prefix is not on PATH.
    find_program(GNURADIO_CONFIG gnuradio-config-info PATHS ${ZCNOMA_LAST_PREFIX}/bin NO_DEFAULT_PATH)
endif()
if(NOT GNURADIO_CONFIG)
    message(FATAL_ERROR "GNU Radio is not on PATH. On Debian: apt install gnuradio gnuradio-dev. "
        "Anywhere else: conda env create -f environment.yml && conda activate zcnoma")
endif()
set(config ${GNURADIO_CONFIG})
output_of(GNURADIO_PREFIX ${config} --prefix)
get_filename_component(GNURADIO_PREFIX ${GNURADIO_PREFIX} ABSOLUTE) # drops a trailing slash
output_of(GNURADIO_VERSION ${config} --version)
output_of(GNURADIO_PYBIND ${config} --pybind)

set(environment "${GNURADIO_PREFIX} ${GNURADIO_VERSION} ${GNURADIO_PYBIND}")
if(ZCNOMA_ENVIRONMENT AND NOT ZCNOMA_ENVIRONMENT STREQUAL environment)
    message(STATUS "This folder was configured for another GNU Radio; looking for everything anew")
    forget_toolchain()
    forget_findings()
elseif(NOT ZCNOMA_CONFIGURED)
    forget_findings()
endif()

is_typed_in(typed CMAKE_INSTALL_PREFIX)
if(NOT typed AND NOT DEFINED ENV{CMAKE_INSTALL_PREFIX}
   AND (NOT CMAKE_INSTALL_PREFIX OR CMAKE_INSTALL_PREFIX STREQUAL ZCNOMA_LAST_PREFIX))
    set(CMAKE_INSTALL_PREFIX ${GNURADIO_PREFIX} CACHE PATH "GNU Radio's own prefix by default" FORCE)
endif()
set(ZCNOMA_ENVIRONMENT "${environment}" CACHE INTERNAL "")
set(ZCNOMA_LAST_PREFIX ${GNURADIO_PREFIX} CACHE INTERNAL "")
set(ZCNOMA_CONFIGURED OFF CACHE INTERNAL "") # until the end of CMakeLists.txt

if(IS_DIRECTORY ${GNURADIO_PREFIX}/conda-meta)
    set(IN_CONDA ON)
    include(${CMAKE_CURRENT_LIST_DIR}/Conda.cmake)
endif()
