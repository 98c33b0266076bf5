// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/canceller.h"
#include "payload.h"

namespace gr::zcnoma::phy
{

//! Decodes LDPC payloads by cancellation, and learns the channel anew from what it has decoded.
class cancelling_detector
{
public:
    void detect(payload_area& area, std::array<bool, 2> wanted);

    //! The user whose signal was taken away first.
    int first() const { return d_canceller.first(); }

    //! A sample of the last area, at row * columns + column, less that user's signal.
    sample after_cancelling(int at) const;

private:
    void spread_gains(const payload_area& area);
    void spread_noise(const payload_area& area);
    float take_residual(const payload_area& area);
    void refine(payload_area& area);
    void refine_gains(payload_area& area, int index);
    void refine_wander(payload_area& area, int index);

    canceller d_canceller;
    canceller::plane d_weights;            //!< the usual noise over each sample's
    canceller::plane d_rest_re, d_rest_im; //!< the samples less both users' mean signals, weighted

    //! The share of a gain's error that shows in the rest. An unknown user's mean takes up the
    //! other.
    float d_clarity = 1;
};

} // namespace gr::zcnoma::phy
