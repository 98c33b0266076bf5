// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bits.h"
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

namespace gr::zcnoma
{

//! GNU Radio's convolutional code of rate 1/2 and constraint length 7, terminated and interleaved.
class convolutional_code
{
public:
    //! \param slots the bits that the code word is spread over; spare ones are 0
    convolutional_code(int message_bytes, int slots);

    int slots() const { return d_slots; }

    //! One bit in each byte of the result.
    bytes encode(const uint8_t* message);

    //! \param llrs positive for 1; from about 10 on, they count as certain
    bytes decode(const float* llrs);

private:
    template <class Visit>
    void for_each_slot(Visit visit) const;

    const int d_bits, d_slots;
    const fec::generic_encoder::sptr d_encoder;
    const fec::generic_decoder::sptr d_decoder;
};

} // namespace gr::zcnoma
