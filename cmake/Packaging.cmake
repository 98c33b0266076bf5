# SPDX-License-Identifier: GPL-3.0-or-later
# The C++ package for find_package, the uninstall target and the .deb.

include(CMakePackageConfigHelpers)
set(package_dir ${ZCNOMA_LIB_DIR}/cmake/gnuradio-zcnoma)
write_basic_package_version_file(gnuradio-zcnomaConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT zcnoma-targets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES cmake/gnuradio-zcnomaConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-zcnomaConfigVersion.cmake
        DESTINATION ${package_dir})

add_custom_target(uninstall ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake
                  WORKING_DIRECTORY ${PROJECT_BINARY_DIR})

math(EXPR next_python "${Python_VERSION_MINOR} + 1")
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-zcnoma maintainers")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10), python3 (>= 3.${Python_VERSION_MINOR}), python3 (<< 3.${next_python})"
    python3-numpy python3-scipy python3-yaml python3-zmq python3-matplotlib python3-tqdm
    python3-cloudpickle)
list(JOIN CPACK_DEBIAN_PACKAGE_DEPENDS ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS # the radios' drivers and udev rules, as in testbed/drivers.py
    uhd-host libiio-utils soapysdr0.8-module-hackrf soapysdr0.8-module-rtlsdr
    soapysdr0.8-module-lms7 limesuite-udev soapysdr0.8-module-bladerf)
list(JOIN CPACK_DEBIAN_PACKAGE_RECOMMENDS ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/debian/prerm)
include(CPack)
