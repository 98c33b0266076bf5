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
 * Follows a user's pilots through the payload.
 * \param rows the whole frame
 * \param rate a first guess, good to 1/20 of a turn per row
 */
phase_track track_phase(const row* rows, int user, double rate, float noise);

} // namespace gr::zcnoma::phy
