// SPDX-License-Identifier: GPL-3.0-or-later
#include "forecast.h"
#include <algorithm>
#include <cmath>

namespace gr::zcnoma::harq
{
namespace
{

//! In frames. It spans some fades at 1 Hz and 1 MS/s, and forgets a step within two seconds.
constexpr int memory = 100;

//! Reports get lost, so the one of a round trip ago may be up to this many frames older.
constexpr int slack = 3;

} // namespace

void forecast::add(int64_t frame, float surprise, int lag)
{
    const float share = 1.f / (d_count = std::min(d_count + 1, memory));
    d_mean += share * (surprise - d_mean);
    d_variance += share * (std::pow(surprise - d_mean, 2.f) - d_variance);
    for (int64_t then = frame - lag; then > std::max<int64_t>(frame - lag - slack, 0); then--)
        if (const record& old = d_past[then % d_past.size()]; old.frame == then) {
            const float step = 1.f / (d_checked = std::min(d_checked + 1, memory));
            d_covariance += step * ((surprise - d_mean) * (old.surprise - d_mean) - d_covariance);
            d_squared_error += step * (std::pow(surprise - old.predicted, 2.f) - d_squared_error);
            break;
        }
    d_last = surprise;
    d_kept = std::clamp(d_covariance / (d_variance + 1e-6f), 0.f, 1.f);
    d_past[frame % d_past.size()] = {frame, surprise, this->surprise()};
}

float forecast::error() const { return std::sqrt(d_checked ? d_squared_error : d_variance); }

} // namespace gr::zcnoma::harq
