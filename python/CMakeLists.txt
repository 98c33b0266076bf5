# SPDX-License-Identifier: GPL-3.0-or-later
# build/stage holds an importable gnuradio/zcnoma: the extension, and links to the Python sources.
set(stage ${PROJECT_BINARY_DIR}/stage/gnuradio/zcnoma)
file(MAKE_DIRECTORY ${stage})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/zcnoma zcnoma/[a-z]* zcnoma/*.py)
list(REMOVE_ITEM entries bindings)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/zcnoma/${entry} ${stage}/${entry} SYMBOLIC)
endforeach()
file(WRITE ${stage}/VERSION ${PROJECT_VERSION}) # for zcnoma --version

Python_add_library(_native MODULE WITH_SOABI
    zcnoma/bindings/chains.cc
    zcnoma/bindings/emulator.cc
    zcnoma/bindings/drivers.cc
    zcnoma/bindings/ldpc.cc
    zcnoma/bindings/points.cc
    zcnoma/bindings/link.cc zcnoma/bindings/module.cc zcnoma/bindings/symbols.cc)
target_link_libraries(_native PRIVATE gnuradio-zcnoma zcnoma-phy pybind11::headers)
target_compile_definitions(_native PRIVATE ${GNURADIO_PYBIND_DEFINITIONS})
# No samples flow through the bindings; optimising them only slows the build.
target_compile_options(_native PRIVATE -O1)
# As one file they build three times as fast, since pybind11's templates are most of the work.
set_target_properties(_native PROPERTIES UNITY_BUILD ON)

foreach(name GR_PYTHON_DIR ZCNOMA_LIB_DIR ZCNOMA_BIN_DIR)
    get_filename_component(${name}_full ${${name}} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
endforeach()
file(RELATIVE_PATH to_library ${GR_PYTHON_DIR_full}/gnuradio/zcnoma ${ZCNOMA_LIB_DIR_full})
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${stage}
    INSTALL_RPATH "$ORIGIN/${to_library}" INSTALL_RPATH_USE_LINK_PATH ON)

if(SKBUILD)
    set(INTERPRETER python) # pip fills in the environment's
    set(PACKAGES_FROM_BIN .)
else()
    set(INTERPRETER ${Python_EXECUTABLE})
    file(RELATIVE_PATH PACKAGES_FROM_BIN ${ZCNOMA_BIN_DIR_full} ${GR_PYTHON_DIR_full})
endif()
configure_file(zcnoma.in ${PROJECT_BINARY_DIR}/bin/zcnoma @ONLY)

install(TARGETS _native LIBRARY DESTINATION ${GR_PYTHON_DIR}/gnuradio/zcnoma)
install(DIRECTORY zcnoma DESTINATION ${GR_PYTHON_DIR}/gnuradio
        FILES_MATCHING PATTERN *.py PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES ${stage}/VERSION DESTINATION ${GR_PYTHON_DIR}/gnuradio/zcnoma)
install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/zcnoma DESTINATION ${ZCNOMA_BIN_DIR})

# The system's GRC sees nothing of a virtual environment, so the wheel brings launchers that do.
# pip never installs into /usr/bin, so there they cannot replace the originals.
if(SKBUILD AND GNURADIO_PREFIX STREQUAL /usr)
    foreach(TOOL grcc gnuradio-companion)
        configure_file(grc_launcher.in ${TOOL} @ONLY)
        install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/${TOOL} DESTINATION ${ZCNOMA_BIN_DIR})
    endforeach()
endif()
