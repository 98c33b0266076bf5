# SPDX-License-Identifier: GPL-3.0-or-later
# The packet link's signal processing. Like the kernels, it knows nothing of the scheduler.
add_library(zcnoma-phy STATIC
    cancelling_detector.cc
    coding.cc
    demodulator.cc
    exciser.cc
    feedback.cc
    fourier.cc
    frame.cc
    front_end.cc
    harq_map.cc
    joint_detector.cc
    modulator.cc
    narrowband.cc
    noise.cc
    ofdm.cc
    packets.cc
    phase_tracker.cc
    pilots.cc
    slot.cc
    smoother.cc
    steering.cc
    symptoms.cc
    synchroniser.cc
    ../harq/combiner.cc
    ../harq/forecast.cc
    ../harq/information.cc
    ../harq/kept_frame.cc
    ../harq/receiver.cc
    ../harq/sender.cc
    ../harq/transport_block.cc)
target_include_directories(zcnoma-phy PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(zcnoma-phy PUBLIC zcnoma-fec gnuradio::gnuradio-fft PRIVATE PkgConfig::FFTW)
target_precompile_headers(zcnoma-phy PRIVATE <algorithm> <complex> <volk/volk.h>)
# Inline complex products; the library call that they replace exists to rescue infinities.
target_compile_options(zcnoma-phy PUBLIC $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
