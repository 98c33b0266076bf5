// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * Flat fading: multiplies by a sum of paths, each with its own gain and Doppler shift.
 *
 * The stock fading model gives I and Q the same shifts (GNU Radio issue 7006), which matters once
 * no line of sight hides it, and sums its phases in floats, too coarse for 1 Hz at 1 MS/s.
 *
 * \param shifts in cycles per sample, one for each gain
 */
ZCNOMA_API block_sptr make_fader(const std::vector<gr_complexd>& gains,
                                 const std::vector<double>& shifts);

} // namespace gr::zcnoma
