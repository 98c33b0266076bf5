// SPDX-License-Identifier: GPL-3.0-or-later
#include "path.h"
#include <algorithm>

namespace gr::zcnoma::emulator
{
namespace
{

//! A straight line across this much of a ray's turn, in cycles, stays 86 dB from the arc.
constexpr double longest_chord = 0.003;
constexpr int longest_span = 256; // samples

//! More than the fixed taps and a trace's taps together.
constexpr int memory = 128;

int span_for(const std::vector<ray>& rays)
{
    double fastest = longest_chord / longest_span;
    for (const ray& each : rays)
        fastest = std::max(fastest, std::abs(each.shift));
    return std::clamp<int>(longest_chord / fastest, 1, longest_span);
}

} // namespace

path::path(std::vector<ray> rays, trace recorded)
    : d_rays(std::move(rays)), d_trace(std::move(recorded)), d_span(span_for(d_rays)),
      d_past(memory + longest_span)
{
}

void path::set_taps(std::vector<sample> taps)
{
    if (taps.empty() || taps.size() + d_trace.width > memory)
        throw std::invalid_argument("the path has too many taps, or none");
    const std::lock_guard lock(d_mutex);
    d_taps = std::move(taps);
}

std::vector<sample> path::traced(double time) const
{
    const std::vector<double>& times = d_trace.times;
    if (times.empty())
        return {1};
    const double length = times.back() - times.front();
    time = times.front() + (length > 0 ? std::abs(std::remainder(time, 2 * length)) : 0);
    const size_t after = std::upper_bound(times.begin(), times.end() - 1, time) - times.begin();
    const size_t before = after ? after - 1 : 0;
    const double apart = times[after] - times[before];
    const float share = apart > 0 ? (time - times[before]) / apart : 0;
    std::vector<sample> taps(d_trace.width);
    for (size_t k = 0; k < taps.size(); k++)
        taps[k] = (1 - share) * d_trace.taps[before * taps.size() + k] +
                  share * d_trace.taps[after * taps.size() + k];
    return taps;
}

std::vector<sample> path::response(double time) const
{
    std::complex<double> fade = d_rays.empty();
    for (const ray& each : d_rays) {
        const double turns = each.shift * time;
        fade += each.gain * std::complex<double>(
                                std::polar(1.f, float(phy::two_pi * (turns - std::round(turns)))));
    }
    const std::vector<sample> recorded = traced(time);
    const std::lock_guard lock(d_mutex);
    std::vector<sample> taps(d_taps.size() + recorded.size() - 1);
    for (size_t i = 0; i < d_taps.size(); i++)
        for (size_t k = 0; k < recorded.size(); k++)
            taps[i + k] += d_taps[i] * recorded[k] * sample(fade);
    return taps;
}

void path::next_span()
{
    d_from = response(d_next_span);
    d_slope = response(d_next_span += d_span);
    d_slope.resize(d_from.size()); // The taps may have been set in between.
    for (size_t k = 0; k < d_from.size(); k++)
        d_slope[k] = (d_slope[k] - d_from[k]) / float(d_span);
    d_done = 0;
}

void path::process(const sample* in, sample* out, int count)
{
    for (int run; count > 0; in += run, out += run, count -= run) {
        if (d_done == d_span)
            next_span();
        run = std::min(count, d_span - d_done);
        std::copy_n(in, run, &d_past[memory]);
        std::fill_n(out, run, 0);
        for (size_t k = 0; k < d_from.size(); k++) {
            const sample from = d_from[k] + d_slope[k] * float(d_done), slope = d_slope[k];
            if (from == 0.f && slope == 0.f)
                continue;
            const sample* __restrict delayed = &d_past[memory - k];
            for (int i = 0; i < run; i++)
                out[i] += delayed[i] * (from + slope * float(i));
        }
        std::copy_n(&d_past[run], memory, d_past.begin());
        d_done += run;
    }
}

} // namespace gr::zcnoma::emulator
