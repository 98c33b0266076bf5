// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "oscillator.h"

namespace gr::zcnoma::phy
{

//! What spoils one radio's samples besides its oscillator. Amplitudes are linear, times in samples.
struct flaws {
    struct tone {
        sample amplitude;
        double frequency; //!< cycles per sample, from the nominal carrier
    };

    int bits = 12;
    sample image = 0;  //!< the mixer adds this much of the conjugate
    sample offset = 0; //!< a transmitter's LO leakage, or a receiver's DC

    float saturation = 0; //!< the largest amplitude of a transmitter's amplifier; 0 for linear

    std::vector<tone> tones;
    float burst_rms = 0;
    uint64_t burst_length = 0, burst_period = 1;
    float stepped_gain = 1; //!< a receiver's gain in every second period
    uint64_t step_period = 1;

    // Each changes `n` samples in place. `first` is the index of the first of them.
    void convert(sample* samples, int n, float full_scale) const;
    void mix(sample* samples, int n) const;
    void compress(sample* samples, int n) const;
    void add_tones(sample* samples, int n, int64_t first) const;
    void step_gain(sample* samples, int n, uint64_t first) const;

    //! For one of the oscillator's pieces.
    void add_bursts(sample* piece, uint64_t first, const kernels::table& kernels,
                    uint64_t seed) const;
};

} // namespace gr::zcnoma::phy
