// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fourier.h"

namespace gr::zcnoma::phy
{

//! Estimates change after each piece of this many samples.
constexpr int front_end_piece = 256;

//! The receiver's DC offset: a mean over up to a million samples, which starts anew
//! when the offset jumps. A shorter one would notch the subcarrier that lies there.
class dc_tracker
{
public:
    //! 0 until the mean stands out from the signal's own, so that a clean signal stays as it is.
    sample offset() const { return std::norm(d_mean) > 12 * d_variance ? sample(d_mean) : 0; }

    //! \param mean of a piece, with the offset still in it
    //! \param variance of that mean
    void add(sample mean, double variance);

private:
    std::complex<double> d_mean = 0, d_surprise = 0;
    double d_variance = 1e100;
};

//! Follows one spectral line: a tone, or a transmitter's LO leakage.
class line_tracker
{
public:
    enum class state { on_trial, cancelled, gone };

    //! \param frequency in cycles per sample, to about 1/5000
    explicit line_tracker(double frequency);

    state status() const { return d_state; }
    double frequency() const { return d_frequency; }

    //! Measures the line in part of a piece and, once it has passed its trial, takes it away.
    void run(sample* x, int at, int count);

    //! \param power of the signal without its lines
    void end_piece(float power);

private:
    void tune();

    state d_state = state::on_trial;
    double d_frequency, d_tuned = 0;
    std::array<sample, front_end_piece> d_wave;
    sample d_amplitude = 0, d_sum = 0; //!< at the start of the piece
    float d_power = 0;
    int d_age = 0;       //!< pieces
    float d_scatter = 0; //!< of a piece's mean around the amplitude
    float d_swing = 0;   //!< the same with no limit, once the line has settled
};

//! Takes DC and tones out of the received stream, with no delay.
class front_end
{
public:
    front_end();

    void clean(sample* x, int count);

    bool cancels_a_tone() const;

private:
    void end_piece();
    void look_for_lines();

    static constexpr int spectrum_size = 4 * front_end_piece;

    dc_tracker d_dc;
    sample d_level = 0;  //!< the last piece's mean
    float d_density = 1; //!< of the signal at DC, over its mean density
    std::vector<line_tracker> d_lines;
    std::array<sample, front_end_piece> d_piece; //!< as cleaned
    int d_filled = 0;
    uint64_t d_pieces = 0;
    float d_power = 0; //!< over about a frame

    fourier d_fft{spectrum_size, fourier::forward};
    std::vector<float> d_window, d_spectrum;
};

} // namespace gr::zcnoma::phy
