// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fourier.h"

namespace gr::zcnoma::phy
{

//! exp(2 pi j turns), precise however many turns there are.
inline sample phasor(double turns)
{
    return std::polar(1.f, float(two_pi * (turns - std::floor(turns))));
}

constexpr int bin_of(int carrier) { return (carrier + 2 * fft_size) % fft_size; }

//! Multiplies each x[i] by exp(2 pi j (first + i step)).
void rotate(sample* x, size_t count, double first, double step);

//! The unused subcarriers from 49 up to -49, as the FFT gives them, in the units of a row.
constexpr int guard_bins = fft_size - columns - 1;
using guard_row = std::array<sample, guard_bins>;

//! Takes received symbols to rows, and removes the CFO on the way.
class analyser
{
public:
    analyser();

    //! \param frequency the offset, in cycles per sample
    //! \param image the factor of the IQ imbalance to remove
    void tune(double frequency, sample image = 0);

    //! The spectrum of the fft_size samples at `window`, valid until the next call.
    const sample* spectrum(const sample* window);

    //! Row `index` of the frame at `frame`. A unit gain at the default back-off reads as 1.
    void read(const sample* frame, int index, row& out, guard_row* guards = nullptr);

    //! The same of the conjugated samples, with no image removed.
    void read_mirrored(const sample* frame, int index, row& out);

private:
    const sample* transform(const sample* window);
    void to_row(const sample* bins, int index, row& out, guard_row* guards = nullptr) const;

    sample d_image = 0;
    std::array<sample, fft_size> d_window;
    fourier d_fft{fft_size, fourier::forward};
    double d_frequency = 0;
    volk::vector<sample> d_mixer;
    float d_scale = 1 / (fft_size * carrier_amplitude(default_backoff_db));
    row d_weights;
    std::array<uint8_t, columns> d_bins;
};

} // namespace gr::zcnoma::phy
