// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::zcnoma
{

/*!
 * By code rate, the mutual information in each coded bit at which our LDPC decoder loses a tenth of
 * the blocks in 25 iterations. Measured in white noise with 6,000 message bits, or the 3,840 that
 * rates under 1/3 allow; 2, 4 and 16 levels on a branch agree within 0.004.
 */
constexpr std::array<std::array<double, 2>, 8> ldpc_thresholds{{{1 / 5.0, 0.229},
                                                                {1 / 4.0, 0.288},
                                                                {1 / 3.0, 0.372},
                                                                {1 / 2.0, 0.544},
                                                                {2 / 3.0, 0.711},
                                                                {3 / 4.0, 0.789},
                                                                {5 / 6.0, 0.862},
                                                                {11 / 12.0, 0.942}}};

//! A coded bit is of no more use than this, since the code has no higher rate.
constexpr double most_information = ldpc_thresholds.back()[1];

//! The information that the decoder needs for each message bit, at this code rate.
inline double ldpc_overhead(double rate)
{
    const auto at = [](size_t i) { return ldpc_thresholds[i][1] / ldpc_thresholds[i][0]; };
    for (size_t i = 0; i < ldpc_thresholds.size(); i++) {
        const double high = ldpc_thresholds[i][0], low = i ? ldpc_thresholds[i - 1][0] : 0;
        if (rate <= high)
            return i ? at(i - 1) + (at(i) - at(i - 1)) * (rate - low) / (high - low) : at(0);
    }
    return at(ldpc_thresholds.size() - 1);
}

} // namespace gr::zcnoma
