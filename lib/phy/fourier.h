// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"
#include <volk/volk_alloc.hh>

struct fftwf_plan_s;

namespace gr::zcnoma::phy
{

/*!
 * An FFT that rounds alike in every run.
 *
 * GNU Radio's own class picks its algorithm by timing several, so the last bits of its results
 * depend on how busy the machine was. This one lets FFTW pick by rule.
 */
class fourier
{
public:
    enum direction { forward, inverse };

    fourier(int size, direction way);
    ~fourier();
    fourier(const fourier&) = delete;
    fourier& operator=(const fourier&) = delete;

    sample* input() { return d_in.data(); }

    //! Transforms the input, and returns the result, which is valid until the next call.
    const sample* execute();

private:
    volk::vector<sample> d_in, d_out;
    fftwf_plan_s* d_plan;
};

} // namespace gr::zcnoma::phy
