// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "flaws.h"
#include <atomic>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma::emulator
{

using phy::sample;

/*!
 * One emulated radio. Python checks the arguments. The setters may be called from any thread.
 *
 * Transmitting: DAC, the mixer's image and leakage, the oscillator, the amplifier.
 * Receiving: tones, the oscillator, noise and bursts, the gain, the mixer's image and DC, ADC.
 */
class ZCNOMA_API radio
{
public:
    radio(const phy::oscillator::settings& reference, const phy::flaws& flaws, uint64_t noise_seed);

    //! \param full_scale the converter's, on I and on Q
    void set_levels(double noise_power, double full_scale);

    //! A transmitter underflows and falls silent for so many samples; a receiver loses them.
    void interrupt(uint64_t samples) { d_interruption += samples; }

    struct progress {
        int taken = 0, made = 0;
    };

    //! Works until the input is used up, or the room no longer holds an oscillator's piece.
    progress process(const sample* in, int available, sample* out, int room);

private:
    int fill(const sample* input, int available);
    int next_piece(sample* out);

    const kernels::table& d_kernels = kernels::selected();
    phy::oscillator d_oscillator;
    const phy::flaws d_flaws;
    const bool d_transmits;
    const uint64_t d_noise_seed;
    std::atomic<float> d_noise_rms = 0, d_full_scale = 1;
    std::atomic<uint64_t> d_interruption = 0;

    std::vector<sample> d_held;
    int64_t d_first;    //!< the input index of d_held[0]
    uint64_t d_silence; //!< zeros that come before the next input
    uint64_t d_to_lose = 0, d_received = 0;
};

} // namespace gr::zcnoma::emulator
