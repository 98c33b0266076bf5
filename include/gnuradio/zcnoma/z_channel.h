// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zcnoma/design.h>

namespace gr::zcnoma
{

/*!
 * \brief The Z-channel: z1 = h11 x1 + h21 x2 + noise, z2 = h22 x2 + noise.
 *
 * Inputs: x1, x2. Outputs, if wanted: z1 and z2. Noise and fading depend on the seed and the
 * sample's index alone. Message output `csi`: the gains of samples still to come, for the design
 * block. While it is connected, new gains wait for the first sample not yet reported, at most 16384
 * ahead, or further if a block before the channel holds back longer packets. z1 has the stream tags
 * of both inputs and z2 those of x2, marked so that the demappers can tell the users apart.
 */
class ZCNOMA_API z_channel : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<z_channel>;

    /*!
     * \param h11, h21, h22 the gains; h11 or h22 may be left out. Without h21 it is a downlink,
     *        with one input x: z1 = h11 x + noise, z2 = h22 x + noise.
     * \param noise_power E|n|^2 at D1 and at D2
     * \param block_length 0 for fixed gains. Otherwise each gain is multiplied by a
     *        CN(0, variance) factor, drawn anew after this many samples.
     */
    static sptr make(optional_gain h11, optional_gain h21, optional_gain h22,
                     std::array<double, 2> noise_power = {}, uint64_t seed = 0,
                     uint64_t block_length = 0, std::array<double, 3> variances = {1, 1, 1});

    virtual void set_gains(optional_gain h11, optional_gain h21, optional_gain h22) = 0;
    virtual void set_noise_power(std::array<double, 2> noise_power) = 0;
    virtual void set_variances(std::array<double, 3> variances) = 0;
};

} // namespace gr::zcnoma
