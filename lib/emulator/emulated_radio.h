// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "flaws.h"
#include <gnuradio/block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * One emulated radio. The Python block emulated_air checks the arguments.
 *
 * Transmitting: DAC, the mixer's image and leakage, the oscillator, the amplifier.
 * Receiving: tones, the oscillator, noise and bursts, the gain, the mixer's image and DC, ADC.
 */
class ZCNOMA_API emulated_radio : virtual public block
{
public:
    using sptr = std::shared_ptr<emulated_radio>;

    static sptr make(const phy::oscillator::settings& reference, const phy::flaws& flaws,
                     uint64_t noise_seed);

    //! \param full_scale the converter's, on I and on Q
    virtual void set_levels(double noise_power, double full_scale) = 0;

    //! A transmitter underflows and falls silent for so many samples; a receiver loses them.
    virtual void interrupt(uint64_t samples) = 0;
};

} // namespace gr::zcnoma
