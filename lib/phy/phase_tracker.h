// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"

namespace gr::zcnoma::phy
{

//! One user's phase over a frame: (rate + skew k) (row - reference) + wander[row] on subcarrier k.
struct phase_track {
    //! The row at which both users' gains are stated, between their slots.
    static constexpr int reference = slot_rows;

    double rate = 0; //!< the frequency offset, turns per row
    double skew = 0; //!< the sample clock's offset, turns per row and subcarrier
    std::array<float, payload_rows> wander{}; //!< phase noise, turns

    double per_row(int carrier) const { return rate + skew * carrier; }
};

/*!
 * Splits the measured phase into a fast, a medium and a slow part, and keeps as much of each as
 * stands out from the measurement's own noise: a Wiener filter that learns from this frame.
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
     */
    phase_track follow(const row* rows, int user, double rate, float noise);

private:
    double steadied(double skew, double variance);

    double d_usual_skew = 0;
    int d_frames = 0;
};

} // namespace gr::zcnoma::phy
