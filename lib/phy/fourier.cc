// SPDX-License-Identifier: GPL-3.0-or-later
#include "fourier.h"
#include <fftw3.h>
#include <gnuradio/fft/fft.h>

namespace gr::zcnoma::phy
{

fourier::fourier(int size, direction way) : d_in(size), d_out(size)
{
    const std::lock_guard lock(fft::planner::mutex()); // FFTW has one planner for the process
    d_plan = fftwf_plan_dft_1d(size, reinterpret_cast<fftwf_complex*>(d_in.data()),
                               reinterpret_cast<fftwf_complex*>(d_out.data()),
                               way == forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
}

fourier::~fourier()
{
    const std::lock_guard lock(fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
}

const sample* fourier::execute()
{
    fftwf_execute(d_plan);
    return d_out.data();
}

} // namespace gr::zcnoma::phy
