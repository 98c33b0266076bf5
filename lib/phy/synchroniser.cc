// SPDX-License-Identifier: GPL-3.0-or-later
#include "synchroniser.h"
#include "smoother.h"
#include <algorithm>
#include <numeric>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{
namespace
{

constexpr int half = fft_size / 2;

//! Between the positions tried.
constexpr int stride = kernels::soft_multiple;
constexpr int strides_per_half = half / stride;

//! The sync symbol repeats over half + prefix samples, so this many whole strides lie within that.
constexpr int strides_per_window = (half + prefix) / stride - 1;

//! Of the squared correlation between the halves. A slot at 0 dB has 0.36, and falls below this
//! once in a thousand times; noise reaches it at one position in 15,000.
constexpr float repetition_threshold = 0.12f;

//! One sample of noise is this many times its mean once in a thousand.
constexpr float outlier = 7;

//! A weaker match is not worth a header attempt; a stronger one is surely a slot.
constexpr float possible_match = 0.42f, certain_match = 0.65f;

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

//! What three rows that should be equal differ by. A steady drift cancels. Noise keeps its power.
row bend_of(const row* equal)
{
    row bend;
    for (int c = 0; c < columns; c++)
        bend[c] = (equal[0][c] + equal[2][c] - 2.f * equal[1][c]) / std::sqrt(6.f);
    return bend;
}

//! Takes out what a change of the common phase or gain explains.
void remove_common(row& bend, const row* equal)
{
    row sum;
    for (int c = 0; c < columns; c++)
        sum[c] = equal[0][c] + equal[1][c] + equal[2][c];
    const sample share = correlate(bend.data(), sum.data(), columns) /
                         correlate(sum.data(), sum.data(), columns).real();
    for (int c = 0; c < columns; c++)
        bend[c] -= share * sum[c];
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
    const int count = (to - from) / stride,
              sums = count + lookahead + strides_per_half + strides_per_window;
    d_products.resize(sums);
    d_energies.resize(sums);
    kernels::selected().autocorrelate(reinterpret_cast<const float*>(x + from), half,
                                      reinterpret_cast<float*>(d_products.data()),
                                      d_energies.data(), sums);
    const auto product = [&](int i) {
        return std::accumulate(&d_products[i], &d_products[i] + strides_per_window, sample());
    };
    const auto energy = [&](int i) {
        return std::accumulate(&d_energies[i], &d_energies[i] + strides_per_window, 0.f);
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
        if (best != i) { // still rising
            i = best;
            continue;
        }
        i += strides_per_half;

        const candidate guess = identify(x, from + best * stride + stride / 2, product(best));
        if (!(guess.match > possible_match))
            continue;
        const bool in_range = std::abs(guess.frequency) <= most_offset;
        if (auto seen = in_range ? measure(x, guess) : std::nullopt) {
            seen->arrival += origin;
            found.push_back(*seen);
            i += strides_per_half;
        } else if (guess.match > certain_match) {
            missed.push_back({in_range ? near_miss::unreadable_header : near_miss::off_frequency,
                              guess.user, guess.frequency, guess.match});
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
    const auto direction = [](sample value) {
        return value / std::sqrt(std::norm(value) + 1e-37f);
    };
    for (int i = 0; i < half; i++) // their sizes would let one tone decide
        steps[i] = steps[i + half] =
            direction(bins[bin_of(2 * i + 2)]) * std::conj(direction(bins[2 * i]));

    candidate best{0, 0, 0, 0};
    sample slope = 0;
    for (int shift = -half / 2; shift < half / 2; shift++)
        for (int user = 0; user < 2; user++) {
            const sample* lowest = &steps[bin_of(2 * shift - highest_carrier) / 2];
            const sample match =
                correlate(lowest, d_steps[user].data(), tone_pairs) / float(tone_pairs);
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

std::optional<header> synchroniser::read_header(const slot& rows, int user)
{
    slot plain; // with the known symbols taken out
    for (int kind = 0; kind < header_row + 2; kind++)
        for (int c = 0; c < columns; c++)
            plain[kind][c] =
                rows[kind][c] * std::conj(known(user)[(user * slot_rows + kind) * columns + c]);

    // The sync symbol's tones show the turn from row to row, and the gaps between them the noise.
    sample turn = 0;
    std::array<float, columns / 2> gaps;
    for (int c = 0, gap = 0; c < columns; c++)
        if (carriers()[c] % 2)
            gaps[gap++] = std::norm(plain[sync_row][c]);
        else
            turn += plain[sounding_row][c] * std::conj(plain[sync_row][c]);
    const float noise = usual_power(gaps.data(), gaps.size(), outlier);
    turn /= std::abs(turn);
    per_carrier heard; // a sync tone has twice the power of the sounding
    for (int c = 0; c < data_columns; c++) {
        const sample both = (plain[sounding_row][c] + boost * turn * plain[sync_row][c]) / 3.f;
        heard[c] = carriers()[c] % 2 ? plain[sounding_row][c] : both;
    }
    const per_carrier gains = smooth(heard.data(), noise * 2 / 3).gains;

    // At 0 dB the turn is off by about 0.1 radians, so its neighbours are worth a try.
    for (const float error : {0.f, 0.15f, -0.15f}) {
        std::array<float, 4 * data_columns> llrs;
        sample back = 1;
        for (int r = 0; r < 2; r++) {
            back *= std::conj(turn) * std::polar(1.f, error);
            for (int c = 0; c < data_columns; c++) {
                // No column counts as more than 10 dB clean, so that one spoilt column cannot
                // decide.
                const float doubt = noise + 0.1f * std::norm(gains[c]);
                const sample soft =
                    plain[header_row + r][c] * back * std::conj(gains[c]) * (2 * boost / doubt);
                llrs[2 * (r * data_columns + c)] = soft.real();
                llrs[2 * (r * data_columns + c) + 1] = soft.imag();
            }
        }
        if (const auto found = d_slot_codec.read(llrs, user))
            return found;
    }
    return std::nullopt;
}

//! \param rows with the known symbols and their turning taken out
bool synchroniser::read_map(const slot& rows, const row& gains, sighting& seen)
{
    const per_carrier smoothed = smooth(gains.data(), seen.noise / 6).gains;
    std::array<float, 4 * data_columns> llrs;
    for (int r = 0; r < 2; r++)
        for (int c = 0; c < data_columns; c++) {
            // As in the header, no column counts as more than 10 dB clean.
            const float noisier = seen.scatter[c] > outlier ? seen.scatter[c] : 1;
            const float doubt = seen.noise * noisier + 0.1f * std::norm(smoothed[c]);
            const sample soft =
                rows[seen.fields.reference_row() + r][c] * std::conj(smoothed[c]) * (4 / doubt);
            llrs[2 * (r * data_columns + c)] = soft.real();
            llrs[2 * (r * data_columns + c) + 1] = soft.imag();
        }
    seen.fields.map = d_slot_codec.read_map(llrs, seen.fields);
    seen.sent = d_slot_codec.write(seen.fields, seen.user);
    return seen.fields.map.has_value();
}

std::optional<sighting> synchroniser::measure(const sample* x, const candidate& guess)
{
    const int first = guess.user * slot_rows;
    const sample* frame = x + guess.start;
    const sample* sync = frame + first * symbol_length + prefix / 4;
    const double frequency =
        frequency_of(correlate(sync + half, sync, half + prefix / 2), half, guess.frequency);

    d_analyser.tune(frequency, d_image.factor());
    slot rows;
    for (int kind = 0; kind < slot_rows; kind++)
        d_analyser.read(frame, first + kind, rows[kind]);
    const auto fields = read_header(rows, guess.user);
    if (!fields)
        return std::nullopt;

    sighting seen{guess.user, 0, 0, 0, 0, *fields, d_slot_codec.write(*fields, guess.user), {}, {}};
    // Three rows are equal but for the known symbols: the sounding and the header's, or version 1's
    // references.
    const int steady = fields->version == 1 ? fields->reference_row() : int(sounding_row);
    slot mirrored{};
    for (int kind = steady; kind < steady + 3; kind++)
        d_analyser.read_mirrored(frame, first + kind, mirrored[kind]);
    for (int kind = sounding_row; kind < slot_rows; kind++)
        for (int c = 0; c < columns; c++)
            rows[kind][c] *= std::conj(seen.sent[kind][c]) / boost;
    const double residual = frequency_of(
        correlate(rows[steady + 2].data(), rows[steady].data(), columns), 2 * symbol_length, 0);
    row sounding{};
    for (int kind = sounding_row; kind < slot_rows; kind++) {
        const sample back = phasor(-residual * (kind - sounding_row) * symbol_length);
        for (int c = 0; c < columns; c++) {
            rows[kind][c] *= back;
            mirrored[kind][c] *= back * std::conj(seen.sent[kind][c]) / boost;
            if (kind < fields->reference_row())
                sounding[c] += rows[kind][c] / (boost * (fields->reference_row() - sounding_row));
        }
    }
    seen.arrival = guess.start + mean_delay(sounding.data());
    seen.frequency = frequency + residual;
    seen.power = correlate(sounding.data(), sounding.data(), columns).real() / columns;

    row bend = bend_of(&rows[steady]);
    remove_common(bend, &rows[steady]);
    d_image.add(bend, bend_of(&mirrored[steady]));
    seen.image = d_image.factor();
    for (int c = 0; c < columns; c++)
        seen.scatter[c] = std::norm(bend[c]);
    seen.noise =
        std::max(usual_power(seen.scatter.data(), columns, outlier), seen.power * least_noise);
    for (float& power : seen.scatter)
        power /= seen.noise;
    const bool sound = seen.noise > 0 && std::isfinite(seen.noise * seen.power);
    return sound && (!fields->harq || read_map(rows, sounding, seen)) ? std::optional(seen)
                                                                      : std::nullopt;
}

} // namespace gr::zcnoma::phy
