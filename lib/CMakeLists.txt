# SPDX-License-Identifier: GPL-3.0-or-later
add_subdirectory(kernels)
add_subdirectory(fec)
add_subdirectory(phy)

add_library(gnuradio-zcnoma SHARED
    drivers/notes.cc
    drivers/radio_gauge.cc
    emulator/blocks.cc
    emulator/flaws.cc
    emulator/oscillator.cc
    emulator/path.cc
    emulator/radio.cc
    emulator/stepped_air.cc
    fec/ldpc_decoder.cc
    fec/ldpc_encoder.cc
    link/frame_reader.cc
    link/frame_timing.cc
    link/inbox.cc
    link/load_governor.cc
    link/outbox.cc
    link/receive_chain.cc
    link/receiver.cc
    link/seeds.cc
    link/stream_status.cc
    link/transmit_chain.cc
    link/transmitter.cc
    symbols/demapper.cc
    symbols/design.cc
    symbols/follower.cc
    symbols/joint_decoder.cc
    symbols/joint_demapper.cc
    symbols/mapper.cc
    symbols/messages.cc
    symbols/schedule.cc
    symbols/soft_demapper.cc
    symbols/soft_joint_demapper.cc
    symbols/sum_distance.cc
    symbols/z_channel.cc)
target_include_directories(gnuradio-zcnoma PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-zcnoma
    PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-fec PRIVATE zcnoma-phy)
target_compile_features(gnuradio-zcnoma PUBLIC cxx_std_17)
target_precompile_headers(gnuradio-zcnoma PRIVATE <gnuradio/sync_block.h>)
set_target_properties(gnuradio-zcnoma PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(NOT SKBUILD) # a wheel cannot hold the links
    set_target_properties(gnuradio-zcnoma PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()
install(TARGETS gnuradio-zcnoma EXPORT zcnoma-targets LIBRARY DESTINATION ${ZCNOMA_LIB_DIR})
