// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "noise.h"

namespace gr::zcnoma::phy
{

//! One user's gain over a frame: it turns by (rate + skew k) (row - reference) on subcarrier k, and
//! is multiplied by wander[row].
struct phase_track {
    //! The row at which both users' gains are stated, between their slots.
    static constexpr int reference = slot_rows;

    double rate = 0; //!< the residual CFO, turns per row
    double skew = 0; //!< the sampling frequency offset (SFO), turns per row and subcarrier
    //! Phase noise, fading and steps of the gain since the references.
    std::array<sample, payload_rows> wander{};
    row_values noise{}; //!< what the pilots scatter by in each row, as a power
    float jitter = 0;   //!< the phase's variance that is new in each row, radians squared

    double per_row(int carrier) const { return rate + skew * carrier; }
};

/*!
 * Splits a measured phase or gain into a fast, a medium and a slow part, and keeps as much of each
 * as stands out from the measurement's own noise: a Wiener filter that learns from this frame.
 */
std::array<float, payload_rows> denoise(const std::array<float, payload_rows>& measured,
                                        float variance);

//! Follows one user's pilots through each payload.
class phase_tracker
{
public:
    /*!
     * \param rows the whole frame
     * \param rate a first guess, good to 1/20 of a turn per row
     * \param noise a first guess of its power
     * \param noisier the ratio of each column's noise to that
     * \param interference the same for each row of the frame, or null if no interferer was mapped
     */
    phase_track follow(const row* rows, int user, double rate, float noise,
                       const column_values& noisier, const column_values* interference);

private:
    double steadied(double skew, double variance);

    double d_usual_skew = 0;
    int d_frames = 0;
};

} // namespace gr::zcnoma::phy
