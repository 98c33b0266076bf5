# SPDX-License-Identifier: GPL-3.0-or-later
# Where things go. All paths are relative, so an installed tree can be moved.

if(SKBUILD)
    set(GR_PYTHON_DIR .)
    set(ZCNOMA_LIB_DIR gnuradio/zcnoma)
    set(ZCNOMA_BIN_DIR ${SKBUILD_SCRIPTS_DIR})
    set(ZCNOMA_DATA_DIR ${SKBUILD_DATA_DIR}/share)
    return()
endif()

include(GNUInstallDirs)
set(ZCNOMA_LIB_DIR ${CMAKE_INSTALL_LIBDIR})
set(ZCNOMA_BIN_DIR ${CMAKE_INSTALL_BINDIR})
set(ZCNOMA_DATA_DIR ${CMAKE_INSTALL_DATADIR})

if(NOT GR_PYTHON_DIR)
    # The folder under the prefix that this Python searches, or else the usual name for one.
    output_of(GR_PYTHON_DIR ${Python_EXECUTABLE} -c "
import os, site, sys
folders = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
usual = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(next((folder for folder in folders if folder.startswith('lib')), usual))" ${CMAKE_INSTALL_PREFIX})
endif()
