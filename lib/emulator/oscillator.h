// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/dispatch.h"
#include "phy/frame.h"

namespace gr::zcnoma::phy
{

/*!
 * An imperfect reference that drives both a radio's carrier and its sample clock.
 *
 * It stands in for the stock models, which do not reach the 50 dB that a sum of two 16-QAM users
 * needs: their 8-tap interpolator is made for half of the band, and OFDM fills three quarters.
 */
class oscillator
{
public:
    struct settings {
        bool transmits = true;
        double carrier = 915;   //!< carrier frequency over sample rate
        double error = 0;       //!< of the frequency, relative
        double drift = 0;       //!< the error's fastest change per sample
        double phase_noise = 0; //!< rms, radians
        double phase_walk = 0;  //!< rms of a random step each sample, radians
        double delay = 0;       //!< samples
        uint64_t seed = 0;      //!< radios on one reference share it
    };

    static constexpr int taps = 48;
    static constexpr int piece = 256; //!< samples made at a time

    explicit oscillator(const settings& given);

    //! The input index of the first tap of the next piece. It may be negative.
    int64_t first_needed() const;

    //! How many inputs from there on the piece may read.
    static constexpr int needed = piece + taps + 4;

    void next_piece(const sample* in, sample* out);

private:
    void add_phase_noise(sample* out);
    double lead(double index) const;
    double position(double index) const { return index + lead(index) - d_settings.delay; }

    const kernels::table& d_kernels = kernels::selected();
    const settings d_settings;
    uint64_t d_index = 0;
    float d_phase = 0;
    double d_walked = 0;
};

//! Unit complex Gaussian noise for one piece: samples `first` on of the seed's stream.
std::array<sample, oscillator::piece> noise_piece(const kernels::table& kernels, uint64_t seed,
                                                  uint64_t first);

} // namespace gr::zcnoma::phy
