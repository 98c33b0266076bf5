// SPDX-License-Identifier: GPL-3.0-or-later
#include "steering.h"
#include <algorithm>

namespace gr::zcnoma::phy
{
namespace
{

//! Two sample clocks may differ by this much: the largest frequency offset, at 430 MHz.
constexpr double most_rate_error = 220e-6;

//! Timing is measured to about 0.05 samples, so this many frames give the rate to 0.05 ppm.
constexpr double longest_span = 64;

} // namespace

void steering::apply(const command& order)
{
    const past_frame& frame = d_past[order.counter % d_past.size()];
    if (order.steer == command::none || frame.counter != order.counter)
        return;
    if (order.steer == command::timing_and_clock)
        d_shift = std::clamp(frame.shift - order.detuning, -0.1, 0.1);
    follow(frame.start - order.lateness, order.steer == command::timing_and_clock);
}

void steering::follow(double anchor, bool learn_rate)
{
    const double frames = std::round((anchor - d_anchor) / d_period);
    const double error = anchor - d_anchor - frames * d_period;
    const double unsure = most_rate_error * frame_length / std::max(1.0, d_span * d_span);
    if (!learn_rate) {
        d_span = -1;
    } else if (d_span < 0 || std::abs(error) > 2 + std::abs(frames) * unsure) {
        d_span = 0; // a jump, not a drift
    } else if (frames > 0) {
        d_period =
            std::clamp(d_period + error / (d_span + frames), frame_length * (1 - most_rate_error),
                       frame_length * (1 + most_rate_error));
        d_span = std::min(d_span + frames, longest_span);
    }
    d_anchor = anchor;
}

void steering::hop(int samples)
{
    d_anchor += samples;
    d_span = -1;
}

int steering::next_frame(uint16_t counter)
{
    // A frame that is a little late catches up over the next few. Any later, and one is skipped.
    const double frames = std::ceil((d_end - 6 * most_overlap - d_anchor) / d_period);
    const int64_t wanted = std::llround(d_anchor + frames * d_period);
    const int gap = std::max<int64_t>(wanted - d_end, -most_overlap);
    d_past[counter % d_past.size()] = {counter, d_end + gap, d_shift};
    d_end += gap + frame_length;
    return gap;
}

} // namespace gr::zcnoma::phy
