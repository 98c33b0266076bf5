// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"

// Noise that is not the same everywhere: tones hit columns, and bursts hit rows.
namespace gr::zcnoma::phy
{

using column_values = std::array<float, columns>;
using row_values = std::array<float, payload_rows>;

//! Over the signal's power. Without noise, rounding decides; 70 dB is beyond any radio.
constexpr float least_noise = 1e-7f;

//! A row's noise, from three samples, is this many times its mean once in 7,000.
constexpr float row_outlier = 4.5f;

//! The mean of the powers that are at most `limit` times that mean.
float usual_power(const float* powers, int count, float limit);

//! Remembers which columns are noisier than the rest.
class column_noise
{
public:
    column_noise();

    //! \param powers of one sample of noise in each column, over the usual power
    void add(const column_values& powers);

    //! Each column's noise over the usual: 1 unless it is clearly more.
    const column_values& ratios() const { return d_ratios; }

private:
    column_values d_means, d_ratios;
};

/*!
 * The rise of the noise that link adaptation should plan for, when an interferer comes and goes.
 *
 * A rate that is planned for one level gets through in the frames that are no noisier. So this is
 * the level among the recent frames' that carries the most: rare bursts are left to ARQ.
 */
class noise_rise
{
public:
    /*!
     * \param rise of this frame: the geometric mean of its noise map, which is 1 if that is even
     * \param snr without it
     */
    float plan(float rise, float snr);

    //! With HARQ every frame counts, so the geometric mean of the recent ones does.
    float usual() const;

private:
    //! About a second at 1 MS/s, which spans the pauses of a remote control.
    static constexpr int memory = 64;
    std::vector<float> d_rises = std::vector<float>(memory, 1);
    int d_next = 0;
};

//! Each row's noise beyond the usual: 0 unless it is clear. `powers` rest on a few samples each.
row_values bursts_in(const row_values& powers, float usual);

} // namespace gr::zcnoma::phy
