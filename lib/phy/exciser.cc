// SPDX-License-Identifier: GPL-3.0-or-later
#include "exciser.h"
#include "noise.h"
#include <algorithm>
#include <utility>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{
namespace
{

//! The watched spectra are averaged over this many looks, so that no chance peak stands out.
constexpr float look_memory = 4;

//! A bin with this many times a slot's mean power holds an interferer. A pilot reaches 2, or 5 on
//! a peak of the channel. A carrier reaches it at 11 dB below a user's full power.
constexpr float alarm = 8;

//! The alert outlasts the pauses of slow keying, so that the next pulse is cut from its start.
constexpr int alert_blocks = 8 * frame_length / exciser::hop;

//! Over a block's usual power: a peak that is interference anywhere, a peak that is interference
//! where some was seen before, and the skirts that are cut with either.
constexpr float new_peak = 25, known_peak = 8, skirt = 4;

} // namespace

exciser::exciser() : d_window(block), d_powers(block), d_mean_powers(block)
{
    // The squares of overlapping sine windows add up to 1.
    for (int i = 0; i < block; i++)
        d_window[i] = std::sin(two_pi / 2 * (i + 0.5) / block);
}

int exciser::run(const sample* x, sample* copy, int from, int to)
{
    for (; from + block <= to; from += hop) {
        if (d_blocks++ % blocks_per_look == 0) {
            analyse(x + from);
            watch();
        }
        if (!d_alert) {
            d_skipped = std::min(d_skipped + 1, blocks_per_look);
            continue;
        }
        for (int at = from - std::exchange(d_skipped, 0) * hop; at <= from; at += hop)
            excise(analyse(x + at), copy + at);
        d_alert--;
    }
    return from;
}

const sample* exciser::analyse(const sample* x)
{
    std::transform(x, x + block, d_window.data(), d_forward.input(), std::multiplies<>());
    const sample* bins = d_forward.execute();
    volk_32fc_magnitude_squared_32f(d_powers.data(), bins, block);
    return bins;
}

void exciser::watch()
{
    float total;
    volk_32f_accumulator_s32f(&total, d_powers.data(), block);
    if (!std::isfinite(total))
        return;
    d_levels[d_blocks / blocks_per_look % d_levels.size()] = total / block;
    const float limit = alarm * *std::max_element(d_levels.begin(), d_levels.end());
    int above = 0;
    for (int i = 0; i < block; i++) {
        d_mean_powers[i] += (d_powers[i] - d_mean_powers[i]) / look_memory;
        above += d_mean_powers[i] > limit;
    }
    if (above) {
        d_carrier =
            std::max_element(d_mean_powers.begin(), d_mean_powers.end()) - d_mean_powers.begin();
        d_alert = alert_blocks;
    }
}

void exciser::excise(const sample* bins, sample* copy)
{
    constexpr int side = highest_carrier * block / fft_size;
    std::array<float, 2 * side> in_band;
    std::copy_n(d_powers.begin(), side, in_band.begin());
    std::copy_n(d_powers.end() - side, side, in_band.begin() + side);
    const float usual = usual_power(in_band.data(), in_band.size(), skirt);
    if (!(d_powers[d_carrier] > known_peak * usual ||
          *std::max_element(d_powers.begin(), d_powers.end()) > new_peak * usual))
        return;

    // A Wiener filter, with each bin's power averaged with its neighbours' so that the signal's
    // own peaks are spared.
    for (int i = 0; i < block; i++) {
        const float power =
            (d_powers[(i + block - 1) % block] + d_powers[i] + d_powers[(i + 1) % block]) / 3;
        d_inverse.input()[i] = power > skirt * usual ? bins[i] * ((1 - usual / power) / block) : 0;
    }
    const sample* interference = d_inverse.execute();
    for (int i = 0; i < block; i++)
        copy[i] -= interference[i] * d_window[i];
}

} // namespace gr::zcnoma::phy
