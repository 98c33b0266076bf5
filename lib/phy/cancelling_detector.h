// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/canceller.h"
#include "payload.h"

namespace gr::zcnoma::phy
{

//! Successive interference cancellation (SIC) of LDPC codewords, with decision-directed channel
//! estimation in between.
class cancelling_detector
{
public:
    explicit cancelling_detector(thread_pool& threads) : d_canceller(threads) {}

    void detect(payload_area& area, std::array<bool, 2> wanted, decoding_effort effort);

    //! The user whose signal was taken away first.
    int first() const { return d_canceller.first(); }

    //! A sample of the last area, at row * columns + column, less that user's signal.
    sample after_cancelling(int at) const;

private:
    void spread(const payload_area& area, int index);
    void spread_noise(const payload_area& area);
    float take_residual(const payload_area& area);
    void refine(payload_area& area);
    void refine_gains(payload_area& area, int index) const;
    void refine_wander(payload_area& area, int index) const;

    canceller d_canceller;
    canceller::plane d_weights; //!< the usual noise over each sample's; 0 for the pilots
    kernels::residual_sums d_sums;

    //! The share of a gain's error that shows in the rest. An unknown user's mean takes up the
    //! other.
    float d_clarity = 1;
};

} // namespace gr::zcnoma::phy
