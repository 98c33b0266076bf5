// SPDX-License-Identifier: GPL-3.0-or-later
#include "oscillator.h"
#include "phy/ofdm.h"
#include <algorithm>
#include <gnuradio/fft/window.h>

namespace gr::zcnoma::phy
{
namespace
{

//! Rounding the delay to this many steps per sample stays 68 dB below the signal.
constexpr int steps = 1024;

//! The drift swings to and fro once in this many samples: a minute at 1 MS/s.
constexpr double drift_period = 6e7;

//! The phase noise is flat up to this frequency, as behind a PLL: 10 kHz at 1 MS/s.
constexpr double noise_corner = 0.01;

//! Windowed sincs, [step][tap]: flat to 70 dB over 0.9 of the band.
const std::vector<float>& interpolators()
{
    static const auto made = [] {
        constexpr int taps = oscillator::taps;
        const std::vector<float> window = fft::window::kaiser(taps * steps + 1, 7);
        std::vector<float> all((steps + 1) * taps);
        for (int step = 0; step <= steps; step++)
            for (int tap = 0; tap < taps; tap++) {
                const int at = (tap + 1) * steps - step;
                const double x = two_pi / 2 * (double(at) / steps - taps / 2);
                all[step * taps + tap] = window[at] * (x == 0 ? 1 : std::sin(x) / x);
            }
        return all;
    }();
    return made;
}

} // namespace

std::array<sample, oscillator::piece> noise_piece(const kernels::table& kernels, uint64_t seed,
                                                  uint64_t first)
{
    std::array<sample, oscillator::piece> noise;
    kernels.noise(seed, first, reinterpret_cast<float*>(noise.data()), noise.size());
    return noise;
}

oscillator::oscillator(const settings& given) : d_settings(given) {}

//! How many samples the input's clock has gained on the output's by this output sample.
double oscillator::lead(double index) const
{
    const double radians_per_sample = two_pi / drift_period;
    const double start = two_pi * (d_settings.seed * 0x9E3779B97F4A7C15 >> 40) / (1 << 24);
    // The error swings to one side of the given one only: towards zero.
    const double swing = std::copysign(d_settings.drift / radians_per_sample, d_settings.error);
    const double gained = (d_settings.error - swing) * index +
                          swing * (std::sin(start + radians_per_sample * index) - std::sin(start)) /
                              radians_per_sample;
    return d_settings.transmits ? gained : -gained;
}

int64_t oscillator::first_needed() const
{
    return int64_t(std::floor(position(d_index))) - (taps / 2 - 1);
}

void oscillator::next_piece(const sample* in, sample* out)
{
    const double start = position(d_index), slip = (lead(d_index + piece) - lead(d_index)) / piece;
    const double fraction = start - std::floor(start);
    const float* filters = interpolators().data();
    // The delay slips so slowly that one filter serves a whole run of samples.
    const double first = fraction * steps + 0.5, per_sample = slip * steps; // in steps
    for (int i = 0, run; i < piece; i += run) {
        const double delay = first + i * per_sample, step = std::floor(delay);
        const double left = per_sample > 0 ? step + 1 - delay : delay - step;
        run = std::clamp<double>(std::ceil(left / (std::abs(per_sample) + 1e-30)), 1, piece - i);
        const int whole = std::max(std::floor((step - 1) / steps), i ? -1.0 : 0.0);
        d_kernels.filter(filters + (int(step) - whole * steps) * taps, taps,
                         reinterpret_cast<const float*>(in + i + whole),
                         reinterpret_cast<float*>(out + i), run);
    }

    rotate(out, piece, d_settings.carrier * lead(d_index), d_settings.carrier * slip);
    if (d_settings.phase_noise > 0 || d_settings.phase_walk > 0)
        add_phase_noise(out);
    d_index += piece;
}

void oscillator::add_phase_noise(sample* out)
{
    const auto noise = noise_piece(d_kernels, d_settings.seed, d_index);
    const float memory = std::exp(-two_pi * noise_corner);
    const float push = d_settings.phase_noise * std::sqrt(2 * (1 - memory * memory));
    // Two steps at a time, since each waits for the one before.
    std::array<float, piece> phases;
    float phase = d_phase;
    for (int i = 0; i < piece; i += 2) {
        const float one = push * noise[i].real(), two = push * noise[i + 1].real();
        phases[i] = memory * phase + one;
        phases[i + 1] = phase = memory * memory * phase + (memory * one + two);
    }
    d_phase = phase;
    float* const values = reinterpret_cast<float*>(out);
    for (int i = 0; i < piece; i++) {
        const float square = phases[i] * phases[i]; // these series hold to 1e-3 up to 40 degrees
        const float cos = 1 - square * (0.5f - square * (1.f / 24)),
                    sin = phases[i] * (1 - square * (1.f / 6));
        const float re = values[2 * i], im = values[2 * i + 1];
        values[2 * i] = re * cos - im * sin, values[2 * i + 1] = re * sin + im * cos;
    }
    if (d_settings.phase_walk > 0) {
        const double stride = d_settings.phase_walk * std::sqrt(2); // Q has half of the noise
        for (int i = 0; i < piece; i++)
            out[i] *= std::polar(1.0f, float(d_walked += stride * noise[i].imag()));
        d_walked = std::remainder(d_walked, two_pi);
    }
}

} // namespace gr::zcnoma::phy
