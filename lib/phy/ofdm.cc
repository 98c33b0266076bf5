// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"
#include <cstring>
#include <volk/volk.h>

namespace gr::zcnoma::phy
{

void rotate(sample* x, size_t count, double first, double step)
{
    // Each phasor would wait for the one before, so a run of them is made once and turned as a
    // whole.
    constexpr size_t run = 32;
    std::array<sample, run> turns;
    std::complex<double> turn = 1;
    const std::complex<double> one_step = std::polar(1.0, two_pi * step);
    for (sample& value : turns)
        value = sample(turn), turn *= one_step;
    std::complex<double> start = std::polar(1.0, two_pi * (first - std::floor(first)));
    for (size_t at = 0; at < count; at += run, start *= turn) {
        const sample common(start);
        for (size_t i = 0, n = std::min(run, count - at); i < n; i++)
            x[at + i] *= turns[i] * common;
    }
}

analyser::analyser() : d_mixer(fft_size, 1)
{
    // Undoes the early start of the window.
    for (int c = 0; c < columns; c++) {
        d_weights[c] = d_scale * phasor(carriers()[c] * (prefix / 2.0) / fft_size);
        d_bins[c] = bin_of(carriers()[c]);
    }
}

void analyser::tune(double frequency, sample image)
{
    d_image = image;
    d_frequency = frequency;
    const std::complex<double> step = std::polar(1.0, -two_pi * frequency);
    std::complex<double> turn = 1;
    for (sample& value : d_mixer) {
        value = sample(turn);
        turn *= step;
    }
}

const sample* analyser::spectrum(const sample* window)
{
    if (d_image == 0.f)
        return transform(window);
    for (int i = 0; i < fft_size; i++)
        d_window[i] = window[i] - d_image * std::conj(window[i]);
    return transform(d_window.data());
}

const sample* analyser::transform(const sample* window)
{
    volk_32fc_x2_multiply_32fc(d_fft.input(), window, d_mixer.data(), fft_size);
    return d_fft.execute();
}

void analyser::read(const sample* frame, int index, row& out, guard_row* guards)
{
    to_row(spectrum(frame + index * symbol_length + prefix / 2), index, out, guards);
}

void analyser::read_mirrored(const sample* frame, int index, row& out)
{
    volk_32fc_conjugate_32fc(d_window.data(), frame + index * symbol_length + prefix / 2, fft_size);
    to_row(transform(d_window.data()), index, out);
}

void analyser::to_row(const sample* bins, int index, row& out, guard_row* guards) const
{
    const sample turn = phasor(-d_frequency * index * symbol_length);
    for (int c = 0; c < columns; c++)
        std::memcpy(&out[c], &bins[d_bins[c]], sizeof(sample));
    for (int c = 0; c < columns; c++)
        out[c] *= d_weights[c] * turn;
    for (int g = 0; guards && g < guard_bins; g++)
        (*guards)[g] = bins[highest_carrier + 1 + g] * (d_scale * turn);
}

} // namespace gr::zcnoma::phy
