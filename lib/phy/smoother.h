// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"

namespace gr::zcnoma::phy
{

//! The centre of a channel's delays, in samples. `gains` has a value for each data column.
double mean_delay(const sample* gains);

struct smoothed {
    per_carrier gains;
    float variance; //!< of the noise that is left in each
};

/*!
 * Takes the noise out of gains measured on the data columns, assuming nothing of the channel.
 *
 * It keeps as much of each degree of curvature as stands out from the noise. So a flat channel
 * loses nearly all its noise, and gains that jump from column to column stay as they are.
 */
smoothed smooth(const sample* gains, float variance);

//! The same where some columns are noisier: `noisier` multiplies the variance of each, unless it is
//! null. The variance of the result is that of a column with a ratio of 1.
smoothed smooth(const sample* gains, float variance, const float* noisier);

} // namespace gr::zcnoma::phy
