// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "oscillator.h"
#include <gnuradio/block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * One emulated radio. Transmitting: 12-bit DAC, then the oscillator. Receiving: the oscillator,
 * noise, then a 12-bit ADC. The Python block emulated_air checks the arguments.
 */
class ZCNOMA_API emulated_radio : virtual public block
{
public:
    using sptr = std::shared_ptr<emulated_radio>;

    static sptr make(const phy::oscillator::settings& reference, uint64_t noise_seed);

    //! \param full_scale the converter's, on I and on Q
    virtual void set_levels(double noise_power, double full_scale) = 0;

    //! A transmitter underflows and falls silent for so many samples; a receiver loses them.
    virtual void interrupt(uint64_t samples) = 0;
};

} // namespace gr::zcnoma
