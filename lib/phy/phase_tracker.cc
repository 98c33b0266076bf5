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
using all_weights = std::array<series, pilots_per_user>;

sample mean_of(const pilot_series& pilot)
{
    return std::accumulate(pilot.begin(), pilot.end(), sample()) / float(payload_rows);
}

void remove(all_pilots& pilots, int user, const phase_track& drift)
{
    std::array<sample, pilots_per_user> steps, backs;
    for (int p = 0; p < pilots_per_user; p++)
        steps[p] = phasor(-drift.per_row(carriers()[pilot_column(user, p)])), backs[p] = 1;
    for (int r = 0; r < payload_rows; r++)
        for (int p = 0; p < pilots_per_user; p++) {
            pilots[p][r] *= backs[p];
            backs[p] *= steps[p];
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
    return std::isfinite(skew) ? phase_track{(wy - skew * wk) / w, skew} : phase_track{};
}

/*!
 * Silences the rows in which a burst disturbs the pilots, so that it cannot lead the fit.
 * \param pilots turning by little from row to row
 */
all_pilots without_bursts(all_pilots pilots)
{
    series changes{}; // from the row before
    for (const pilot_series& pilot : pilots)
        for (int r = 0; r < payload_rows; r++)
            changes[r] += std::norm(pilot[r] - pilot[r ? r - 1 : 1]);
    const float most = row_outlier * usual_power(changes.data(), payload_rows, row_outlier);
    for (int r = 0; r < payload_rows; r++)
        if (!(changes[r] <= most || (r + 1 < payload_rows && changes[r + 1] <= most)))
            for (pilot_series& pilot : pilots)
                pilot[r] = 0;
    return pilots;
}

/*!
 * Fills in the wander, the noise and the jitter.
 * \param pilots without their steady turn
 * \param weights the usual noise over each pilot's
 * \param at_references what the pilots' columns held in the slot, over their means
 * \param references_noisier the variance of that, over what it is without an interferer
 */
void find_wander(const all_pilots& pilots, const all_weights& weights,
                 const std::array<sample, pilots_per_user>& means, sample at_references,
                 float references_noisier, phase_track& track)
{
    float power = 0;
    for (const sample mean : means)
        power += std::norm(mean);
    pilot_series common{};
    series noisier; // the variance of `common`, over what it is without an interferer
    for (int r = 0; r < payload_rows; r++) {
        float weighted = 0;
        for (int p = 0; p < pilots_per_user; p++) {
            common[r] += weights[p][r] * pilots[p][r] * std::conj(means[p]);
            weighted += weights[p][r] * std::norm(means[p]);
        }
        common[r] /= weighted;
        noisier[r] = power / weighted;
        for (int p = 0; p < pilots_per_user; p++)
            track.noise[r] += weights[p][r] * std::norm(pilots[p][r] - common[r] * means[p]) /
                              (pilots_per_user - 1);
    }
    const float noise = usual_power(track.noise.data(), payload_rows, row_outlier);
    const row_values bursts = bursts_in(track.noise, noise);

    // Rows that an interferer makes far noisier than the rest lean on the row before.
    const float most = 3 * usual_power(noisier.data(), payload_rows, row_outlier);
    float mean_noisier = 0;
    series phases, sizes, steps{};
    for (int r = 0; r < payload_rows; r++) {
        if (const sample before = r ? common[r - 1] : 1; noisier[r] > most)
            common[r] = before + (common[r] - before) * (most / noisier[r]);
        mean_noisier += std::min(noisier[r], most) / payload_rows;
        // A burst leaves the last row's value, unless the pilots still stand 20 dB above it.
        if (r > 0 && !(bursts[r] < 0.01f * power))
            common[r] = common[r - 1];
        phases[r] = std::arg(common[r]);
        sizes[r] = std::sqrt(std::norm(common[r]));
        steps[r] = r ? std::pow(phases[r] - phases[r - 1], 2.f) / 2 : 0;
    }
    track.jitter = usual_power(steps.data(), payload_rows, 4 * row_outlier);
    const float usual_size = std::accumulate(sizes.begin(), sizes.end(), 0.f) / payload_rows;
    // The second factor: in heavy noise an angle scatters more than its tangent would.
    const float scatter = noise / (2 * power) * (1 + 1.5f * noise / power);
    phases = denoise(phases, scatter * mean_noisier);
    sizes = denoise(sizes, scatter * mean_noisier);
    for (int r = 0; r < payload_rows; r++)
        // In this order of arguments, NaN gives the floor.
        track.wander[r] = std::polar(std::max(0.01f, usual_size + sizes[r]), phases[r]);

    // The slot comes just before the payload, so it shares the first row's wander unless its own
    // pilots clearly say otherwise. Theirs has the variance `scatter`.
    const sample change = at_references - track.wander[0];
    const float share = std::max(0.f, 1 - 6 * scatter * std::max(references_noisier, noisier[0]) /
                                              std::norm(change));
    const sample back = 1.f / (track.wander[0] + share * change);
    for (sample& value : track.wander)
        value *= back;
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

phase_track phase_tracker::follow(const row* rows, int user, double rate, float noise,
                                  const column_values& noisier, const column_values* interference)
{
    const auto pilot_at = [&](int r, int p) {
        const int c = pilot_column(user, p);
        return rows[r][c] * std::conj(known(user)[r * columns + c]) / std::sqrt(noisier[c]);
    };
    const auto weight_at = [&](int r, int p) {
        const int c = pilot_column(user, p);
        return interference ? noisier[c] / (noisier[c] + interference[r][c] - 1) : 1;
    };
    all_pilots heard;
    all_weights weights;
    for (int p = 0; p < pilots_per_user; p++)
        for (int r = 0; r < payload_rows; r++) {
            heard[p][r] = pilot_at(first_payload_row + r, p);
            weights[p][r] = weight_at(first_payload_row + r, p);
        }
    all_pilots pilots = heard;

    phase_track track;
    const auto take_up = [&](const phase_track& drift) {
        remove(pilots, user, drift);
        track.rate += drift.rate;
        track.skew += drift.skew;
    };
    take_up({rate, 0});
    if (interference) {
        for (int p = 0; p < pilots_per_user; p++)
            for (int r = 0; r < payload_rows; r++)
                pilots[p][r] *= weights[p][r];
    } else {
        pilots = without_bursts(pilots);
    }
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
        take_up({-change * wk / w, change});
    }

    remove(heard, user, track);
    std::array<sample, pilots_per_user> means;
    sample at_references = 0;
    float plain = 0, weighted = 0;
    for (int p = 0; p < pilots_per_user; p++) {
        means[p] = mean_of(pilots[p]) *
                   (payload_rows / std::accumulate(weights[p].begin(), weights[p].end(), 0.f));
        const double per_row = track.per_row(carriers()[pilot_column(user, p)]);
        for (int r = (user + 1) * slot_rows - 2; r < (user + 1) * slot_rows; r++) {
            at_references += pilot_at(r, p) * phasor(per_row * (first_payload_row - r)) *
                             std::conj(means[p]) * weight_at(r, p);
            plain += std::norm(means[p]);
            weighted += std::norm(means[p]) * weight_at(r, p);
        }
    }
    find_wander(heard, weights, means, at_references / weighted, plain / weighted, track);
    return track;
}

} // namespace gr::zcnoma::phy
