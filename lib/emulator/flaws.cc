// SPDX-License-Identifier: GPL-3.0-or-later
#include "flaws.h"
#include "phy/ofdm.h"
#include <algorithm>

namespace gr::zcnoma::phy
{

void flaws::convert(sample* samples, int n, float full_scale) const
{
    const float levels = 1 << (bits - 1);
    float* values = reinterpret_cast<float*>(samples);
    const float up = levels / full_scale, down = full_scale / levels;
    for (int i = 0; i < 2 * n; i++) {
        const float code = std::min(levels - 1, std::max(-levels, values[i] * up));
        values[i] = ((code + 0x1.8p23f) - 0x1.8p23f) * down; // the sum rounds to an integer
    }
}

void flaws::mix(sample* samples, int n) const
{
    if (image == sample(0) && offset == sample(0))
        return;
    for (int i = 0; i < n; i++)
        samples[i] += image * std::conj(samples[i]) + offset;
}

// Rapp's model of a solid-state amplifier, with a smoothness of 2.
void flaws::compress(sample* samples, int n) const
{
    if (saturation == 0)
        return;
    for (int i = 0; i < n; i++) {
        const float drive = std::norm(samples[i] / saturation);
        samples[i] /= std::sqrt(std::sqrt(1 + drive * drive));
    }
}

void flaws::add_tones(sample* samples, int n, int64_t first) const
{
    for (const tone& each : tones) {
        const auto step = std::polar(1.0, two_pi * each.frequency);
        auto turn = std::polar(1.0, two_pi * std::fmod(each.frequency * first, 1));
        for (int i = 0; i < n; i++, turn *= step)
            samples[i] += each.amplitude * sample(turn);
    }
}

void flaws::step_gain(sample* samples, int n, uint64_t first) const
{
    if (stepped_gain == 1)
        return;
    for (int i = 0; i < n; i++)
        if ((first + i) / step_period % 2)
            samples[i] *= stepped_gain;
}

void flaws::add_bursts(sample* piece, uint64_t first, const kernels::table& kernels,
                       uint64_t seed) const
{
    // A burst ends its period, so that the run does not begin with one.
    const uint64_t quiet = burst_period - burst_length;
    if (burst_rms == 0 || first % burst_period + oscillator::piece <= quiet)
        return;
    const auto noise = noise_piece(kernels, seed, first);
    for (int i = 0; i < oscillator::piece; i++)
        if ((first + i) % burst_period >= quiet)
            piece[i] += burst_rms * noise[i];
}

} // namespace gr::zcnoma::phy
