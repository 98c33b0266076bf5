// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/frame.h"
#include <gnuradio/zcnoma/api.h>
#include <mutex>

namespace gr::zcnoma::emulator
{

using phy::sample;

//! One term of flat fading.
struct ray {
    std::complex<double> gain;
    double shift; //!< its Doppler shift, in cycles per sample
};

//! A recorded channel: `width` taps, one sample apart, at each of the rising `times`, in samples.
struct trace {
    std::vector<double> times;
    std::vector<sample> taps;
    size_t width = 1;
};

/*!
 * The way from one transmitter to one receiver: fixed taps, then a trace, then flat fading.
 *
 * The stock fading model gives I and Q the same shifts (GNU Radio issue 7006), and sums its phases
 * in floats, too coarse for 1 Hz at 1 MS/s. Nor does it tell what gain it has played.
 */
class ZCNOMA_API path
{
public:
    //! Without rays there is no fading, and without times no trace.
    path(std::vector<ray> rays, trace recorded);

    //! May be called from any thread.
    void set_taps(std::vector<sample> taps);

    //! The impulse response at that sample. At its end, a trace turns round and plays backwards.
    std::vector<sample> response(double time) const;

    void process(const sample* in, sample* out, int count);

private:
    std::vector<sample> traced(double time) const;
    void next_span();

    const std::vector<ray> d_rays;
    const trace d_trace;
    const int d_span; //!< samples over which the response moves along a straight line

    mutable std::mutex d_mutex; //!< guards d_taps
    std::vector<sample> d_taps{1};

    std::vector<sample> d_from, d_slope; //!< the response at the span's start, and per sample
    std::vector<sample> d_past;          //!< the last inputs, and room for new ones
    uint64_t d_next_span = 0;
    int d_done = d_span;
};

} // namespace gr::zcnoma::emulator
