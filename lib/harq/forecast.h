// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace gr::zcnoma::harq
{

/*!
 * Predicts what a symbol will be worth at one receiver, and how far off that may be.
 *
 * The commands say what the design expects. This learns what the receiver's reports add to that:
 * a lasting difference, and the share of the newest one that outlives a round trip.
 */
class forecast
{
public:
    //! \param surprise what a symbol of that frame was worth, less what was expected of it
    //! \param lag the frames from then until the next one that is made
    void add(int64_t frame, float surprise, int lag);

    //! For the next frame.
    float surprise() const { return d_mean + d_kept * (d_last - d_mean); }

    //! The rms error of that, in bits a symbol.
    float error() const;

private:
    struct record {
        int64_t frame = -1;
        float surprise = 0, predicted = 0;
    };

    std::array<record, 4096> d_past; //!< by frame
    float d_mean = 0, d_last = 0, d_kept = 0;
    float d_variance = 0, d_covariance = 0, d_squared_error = 0;
    int d_count = 0, d_checked = 0;
};

} // namespace gr::zcnoma::harq
