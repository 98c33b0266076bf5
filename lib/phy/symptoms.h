// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"

namespace gr::zcnoma::phy
{

//! What a frame shows of the things that can spoil it.
struct symptoms {
    float tone = 0, bursts = 0; //!< the noise that lies in a few columns or rows, over the rest
    float phase_noise = 0;      //!< the error that jitter makes from row to row, over the noise
    float kurtosis = 2;         //!< of the samples: less if their peaks are cut off
    float weakest_snr = 0;      //!< of the users in these rows, as the design scales them
    float pilots = 0;           //!< by how much the pilots' share of the power lowers the kurtosis
    float fade = 1;       //!< the lowest gain among the users here, as a power over its usual one
    bool shared = false;  //!< whether there are two
    bool notched = false; //!< whether the front end cancels a tone

    //! Moves a running mean towards another frame's.
    void approach(const symptoms& other, float share);

    bool in_a_fade() const { return fade < 0.5f; }

    //! Why a payload in this MCS fails.
    const char* cause(const mcs& mcs) const;
};

float kurtosis_of(const sample* x, int count);

} // namespace gr::zcnoma::phy
