// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchroniser.h"
#include <algorithm>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{
namespace
{

constexpr int half = fft_size / 2;

//! Between the positions tried. The sync symbol repeats for `prefix` positions, so one falls there.
constexpr int stride = 16;
constexpr int strides_per_half = half / stride;

//! Of the squared correlation between the halves: reached at about 0 dB, and by noise 1 in 10^7.
constexpr float repetition_threshold = 0.28f;

//! A weaker match is not worth a header attempt; a stronger one is surely a slot.
constexpr float possible_match = 0.5f, certain_match = 0.75f;

sample correlate(const sample* a, const sample* b, int n) //!< sum of a conj(b)
{
    sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, n);
    return sum;
}

//! The frequency nearest to `near` that turns a signal by arg(turn) in `lag` samples.
double frequency_of(sample turn, int lag, double near)
{
    return near + std::remainder(std::arg(turn) / two_pi - near * lag, 1.0) / lag;
}

//! The centre of a channel's delays, in samples.
double mean_delay(const row& gains)
{
    const auto& carrier = carriers();
    sample step = 0;
    for (int c = 1; c < data_columns; c++)
        if (carrier[c] == carrier[c - 1] + 1)
            step += gains[c] * std::conj(gains[c - 1]);
    return -std::arg(step) * fft_size / two_pi;
}

//! From three rows that should be equal. A steady drift cancels, and so does a common phase.
float noise_between(const row& first, const row& middle, const row& last)
{
    row bend;
    for (int c = 0; c < columns; c++)
        bend[c] = first[c] + last[c] - 2.f * middle[c];
    const float signal = correlate(middle.data(), middle.data(), columns).real();
    const float total = correlate(bend.data(), bend.data(), columns).real();
    const float common = std::norm(correlate(bend.data(), middle.data(), columns)) / signal;
    // Without noise, rounding decides; 70 dB is beyond any radio.
    return std::max((total - common) / 6, signal * 1e-7f) / (columns - 1);
}

} // namespace

synchroniser::synchroniser()
{
    for (int user = 0; user < 2; user++) {
        std::array<sample, tone_pairs + 1> tones{};
        for (int c = 0; c < columns; c++)
            if (carriers()[c] % 2 == 0)
                tones[(carriers()[c] + highest_carrier) / 2] =
                    known(user)[user * slot_rows * columns + c];
        for (int i = 0; i < tone_pairs; i++)
            d_steps[user][i] = tones[i + 1] * std::conj(tones[i]);
    }
}

int synchroniser::scan(const sample* x, int64_t origin, int from, int to,
                       std::vector<sighting>& found, std::vector<near_miss>& missed)
{
    // Schmidl and Cox (1997): look for two equal halves, here from sums over whole strides.
    constexpr int lookahead = 4;
    const int count = (to - from) / stride, sums = count + lookahead + 2 * strides_per_half;
    d_products.resize(sums);
    d_energies.resize(sums);
    for (int i = 0; i < sums; i++) {
        const sample* at = x + from + i * stride;
        d_products[i] = correlate(at + half, at, stride);
        d_energies[i] = correlate(at, at, stride).real();
    }
    const auto product = [&](int i) {
        return d_products[i] + d_products[i + 1] + d_products[i + 2] + d_products[i + 3];
    };
    const auto energy = [&](int i) {
        return d_energies[i] + d_energies[i + 1] + d_energies[i + 2] + d_energies[i + 3];
    };
    const auto likeness = [&](int i) {
        return std::norm(product(i) / std::max(energy(i), energy(i + strides_per_half)));
    };

    int i = 0;
    while (i < count) {
        if (!(likeness(i) > repetition_threshold)) {
            i++;
            continue;
        }
        int best = i;
        for (int k = i + 1; k <= i + lookahead; k++)
            best = likeness(k) > likeness(best) ? k : best;
        i = best + strides_per_half;

        const candidate slot = identify(x, from + best * stride, product(best));
        if (!(slot.match > possible_match))
            continue;
        const bool in_range = std::abs(slot.frequency) <= most_offset;
        if (auto seen = in_range ? measure(x, slot) : std::nullopt) {
            seen->arrival += origin;
            found.push_back(*seen);
            i += strides_per_half;
        } else if (slot.match > certain_match) {
            missed.push_back({in_range ? near_miss::unreadable_header : near_miss::off_frequency,
                              slot.user, slot.frequency});
        }
    }
    return from + i * stride;
}

synchroniser::candidate synchroniser::identify(const sample* x, int position, sample repetition)
{
    // The halves give the offset up to a multiple of two subcarriers. The steps from tone to tone
    // survive any channel and timing, and tell that multiple and the user.
    const double fraction = frequency_of(repetition, half, 0);
    d_analyser.tune(fraction);
    const sample* bins = d_analyser.spectrum(x + position);
    std::array<sample, 2 * half> steps; // twice round
    float total = 0;
    for (int i = 0; i < half; i++) {
        steps[i] = steps[i + half] = bins[bin_of(2 * i + 2)] * std::conj(bins[2 * i]);
        total += std::sqrt(std::norm(steps[i]));
    }

    candidate best{0, 0, 0, 0};
    sample slope = 0;
    for (int shift = -half / 2; shift < half / 2; shift++)
        for (int user = 0; user < 2; user++) {
            const sample* lowest = &steps[bin_of(2 * shift - highest_carrier) / 2];
            const sample match = correlate(lowest, d_steps[user].data(), tone_pairs) / total;
            if (std::norm(match) > std::norm(slope)) {
                slope = match;
                best = {user, 0, fraction + double(shift) / half, std::abs(match)};
            }
        }
    // The position lies in the prefix, so the slope is read around the prefix's middle.
    const double into_symbol = half * frequency_of(slope, 1, -0.5 * prefix / half) + prefix;
    best.start = position - std::lround(into_symbol) - best.user * slot_rows * symbol_length;
    return best;
}

std::optional<sighting> synchroniser::measure(const sample* x, const candidate& slot)
{
    const int first = slot.user * slot_rows;
    const sample* frame = x + slot.start;
    const sample* sync = frame + first * symbol_length + prefix / 4;
    double frequency =
        frequency_of(correlate(sync + half, sync, half + prefix / 2), half, slot.frequency);

    d_analyser.tune(frequency);
    std::array<row, slot_rows> rows;
    for (int kind = sounding_row; kind < slot_rows; kind++) {
        d_analyser.read(frame, first + kind, rows[kind]);
        const sample* sent = known(slot.user) + (first + kind) * columns;
        for (int c = 0; c < columns; c++)
            rows[kind][c] *= std::conj(sent[c]);
    }
    const row &sounding = rows[sounding_row], *references = &rows[reference_row];
    const double residual = frequency_of(
        correlate(references[2].data(), references[0].data(), columns), 2 * symbol_length, 0);
    for (int kind = header_row; kind < slot_rows; kind++) {
        const sample back = phasor(-residual * (kind - sounding_row) * symbol_length);
        for (sample& value : rows[kind])
            value *= back;
    }

    const float power = correlate(sounding.data(), sounding.data(), columns).real() / columns;
    std::array<float, 2 * data_columns> llrs;
    for (int c = 0; c < data_columns; c++) {
        const sample soft = rows[header_row][c] * std::conj(sounding[c]) * (5 / power);
        llrs[2 * c] = soft.real();
        llrs[2 * c + 1] = soft.imag();
    }
    std::array<uint8_t, header::length> packed;
    std::copy_n(d_header_code.decode(llrs.data()).begin(), header::length, packed.begin());
    const auto fields = header::unpack(packed, slot.user);
    const float noise = noise_between(references[0], references[1], references[2]);
    if (!fields || !(noise > 0 && std::isfinite(noise * power)))
        return std::nullopt;
    return sighting{slot.user,
                    slot.start + mean_delay(sounding),
                    frequency + residual,
                    power / (boost * boost),
                    noise,
                    *fields};
}

} // namespace gr::zcnoma::phy
