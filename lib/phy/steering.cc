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

//! The shift is fitted to this many fixes, and its drift is trusted for this many frames.
constexpr int shift_memory = 32;
constexpr double longest_forecast = 128;

//! An error of the shift beyond this is no drift: a twentieth of a subcarrier.
constexpr double jump = 0.05 / fft_size;

} // namespace

void steering::apply(const command& order)
{
    const past_frame& frame = d_past[order.counter % d_past.size()];
    if (order.steer == command::none || frame.counter != order.counter)
        return;
    if (order.steer == command::timing_and_clock)
        follow_shift(frame.start, frame.shift - order.detuning);
    follow(frame.start - order.lateness, order.steer == command::timing_and_clock);
}

//! A line through the recent fixes. Behind a deep buffer, the last fix alone is long out of date.
void steering::follow_shift(int64_t time, double shift)
{
    const double frames = double(time - d_shift_time) / frame_length;
    const double error = shift - (d_shift_then + d_shift_slope * frames);
    if (d_fixes == 0 || frames > longest_forecast || std::abs(error) > jump) {
        d_fixes = 1;
        d_shift_then = shift;
        d_shift_slope = 0;
    } else if (frames > 0.5) {
        const double n = d_fixes = std::min(d_fixes + 1, shift_memory);
        d_shift_then = shift - error * (1 - 2 * (2 * n - 1) / (n * (n + 1)));
        d_shift_slope += error / frames * 6 / (n * (n + 1));
    } else {
        return; // a repeated or overtaken command
    }
    d_shift_time = time;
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
    // A slope from few fixes is mostly noise.
    const double ahead = std::min(double(d_end - d_shift_time) / frame_length, longest_forecast);
    const double trust = std::pow(double(d_fixes) / shift_memory, 2);
    d_shift = std::clamp(d_shift_then + trust * d_shift_slope * ahead, -0.1, 0.1);
    d_past[counter % d_past.size()] = {counter, d_end + gap, d_shift};
    d_end += gap + frame_length;
    return gap;
}

} // namespace gr::zcnoma::phy
