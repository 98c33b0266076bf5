// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "payload.h"

// What the pilots of a whole payload tell, beyond the phase that they track.
namespace gr::zcnoma::phy
{

/*!
 * Corrects what all of a user's gains have in common, from its pilots in all its rows.
 *
 * The references tell that factor only to about a tenth of the noise, which stays behind when the
 * user is cancelled. Without HARQ, the decoded frame mends it.
 */
void anchor_on_pilots(payload_area& area, int user, const phase_track& track);

//! The power of a user's gain, from what its pilots' columns hold beyond the noise. It needs no
//! header, and is 0 unless the user is clearly there.
float power_on_pilots(const payload_area& area, int user, float noise);

} // namespace gr::zcnoma::phy
