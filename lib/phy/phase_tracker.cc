// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"
#include "ofdm.h"
#include <algorithm>
#include <numeric>

namespace gr::zcnoma::phy
{
namespace
{

using pilot_series = std::array<sample, payload_rows>;
using all_pilots = std::array<pilot_series, pilots_per_user>;
using series = std::array<float, payload_rows>;

sample mean_of(const pilot_series& pilot)
{
    return std::accumulate(pilot.begin(), pilot.end(), sample()) / float(payload_rows);
}

void remove(all_pilots& pilots, int user, const phase_track& drift)
{
    for (int p = 0; p < pilots_per_user; p++) {
        const sample step = phasor(-drift.per_row(carriers()[pilot_column(user, p)]));
        sample back = 1;
        for (sample& value : pilots[p]) {
            value *= back;
            back *= step;
        }
    }
}

//! A weighted line through each pilot's turn over `lag` rows.
phase_track fit(const all_pilots& pilots, int user, int lag)
{
    double w = 0, wk = 0, wkk = 0, wy = 0, wky = 0;
    for (int p = 0; p < pilots_per_user; p++) {
        sample turn = 0;
        for (int r = lag; r < payload_rows; r++)
            turn += pilots[p][r] * std::conj(pilots[p][r - lag]);
        const double weight = std::abs(turn), k = carriers()[pilot_column(user, p)];
        const double y = std::arg(turn) / (two_pi * lag);
        w += weight, wk += weight * k, wkk += weight * k * k;
        wy += weight * y, wky += weight * k * y;
    }
    // The small extra term keeps the skew near 0 when all pilots but one sit in nulls.
    const double skew = (w * wky - wk * wy) / (w * wkk - wk * wk + 0.1 * w * w);
    return std::isfinite(skew) ? phase_track{(wy - skew * wk) / w, skew, {}} : phase_track{};
}

series moving_average(const series& values, int reach)
{
    std::array<float, payload_rows + 1> sums{};
    std::partial_sum(values.begin(), values.end(), sums.begin() + 1);
    series mean;
    for (int r = 0; r < payload_rows; r++) {
        const int low = std::max(r - reach, 0), high = std::min(r + reach + 1, payload_rows);
        mean[r] = (sums[high] - sums[low]) / (high - low);
    }
    return mean;
}

} // namespace

series denoise(const series& measured, float variance)
{
    series kept{}, finer = measured;
    float finer_width = 1;
    for (const int reach : {2, 10, payload_rows}) {
        const series coarser = moving_average(measured, reach);
        const float width = std::min(2 * reach + 1, payload_rows);
        float power = 1e-30f;
        for (int r = 0; r < payload_rows; r++)
            power += (finer[r] - coarser[r]) * (finer[r] - coarser[r]) / payload_rows;
        const float share = std::max(0.f, 1 - variance * (1 / finer_width - 1 / width) / power);
        for (int r = 0; r < payload_rows; r++)
            kept[r] += share * (finer[r] - coarser[r]);
        finer = coarser;
        finer_width = width;
    }
    return kept;
}

//! Four weak pilots say little of the skew, but clocks change slowly: only a clear change counts.
double phase_tracker::steadied(double skew, double variance)
{
    constexpr int memory = 16; // frames
    d_frames = std::min(d_frames + 1, memory);
    d_usual_skew += (skew - d_usual_skew) / d_frames;
    const double change = skew - d_usual_skew;
    return change * change > 4 * variance ? skew - 4 * variance / change : d_usual_skew;
}

phase_track phase_tracker::follow(const row* rows, int user, double rate, float noise)
{
    all_pilots pilots;
    for (int p = 0; p < pilots_per_user; p++)
        for (int r = 0; r < payload_rows; r++) {
            const int at = first_payload_row + r, c = pilot_column(user, p);
            pilots[p][r] = rows[at][c] * std::conj(known(user)[at * columns + c]);
        }

    phase_track track;
    const auto take_up = [&](const phase_track& drift) {
        remove(pilots, user, drift);
        track.rate += drift.rate;
        track.skew += drift.skew;
    };
    take_up({rate, 0, {}});
    for (const int lag : {8, payload_rows / 2}) { // first for range, then for precision
        take_up(fit(pilots, user, lag));
    }

    double w = 0, wk = 0, wkk = 0;
    for (int p = 0; p < pilots_per_user; p++) {
        const double weight = std::norm(mean_of(pilots[p])), k = carriers()[pilot_column(user, p)];
        w += weight, wk += weight * k, wkk += weight * k * k;
    }
    // Of a slope fitted over the rows, and then over the pilots.
    const double variance =
        8 * noise / std::pow(payload_rows, 3) / (two_pi * two_pi) / (wkk - wk * wk / w);
    if (variance > 0) {
        const double change = steadied(track.skew, variance) - track.skew;
        take_up({-change * wk / w, change, {}});
    }

    pilot_series combined{};
    float power = 0;
    for (const pilot_series& pilot : pilots) {
        const sample mean = mean_of(pilot);
        power += std::norm(mean);
        for (int r = 0; r < payload_rows; r++)
            combined[r] += pilot[r] * std::conj(mean);
    }
    series measured;
    for (int r = 0; r < payload_rows; r++)
        measured[r] = std::arg(combined[r]) / two_pi;
    // The second factor: in heavy noise an angle scatters more than its tangent would.
    const float scatter = noise / (2 * power) * (1 + 1.5f * noise / power);
    track.wander = denoise(measured, scatter / (two_pi * two_pi));
    return track;
}

} // namespace gr::zcnoma::phy
