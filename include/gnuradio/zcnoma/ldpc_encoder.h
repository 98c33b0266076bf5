// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * \brief The 5G LDPC encoder, for the blocks of GNU Radio's FEC API: k bits in, n bits out.
 *
 * Bits are one to a byte. The code is that of 3GPP TS 38.212 for one code block, in redundancy
 * version 0, without CRC or interleaver. A packet must be whole blocks.
 */
class ZCNOMA_API ldpc_encoder : public fec::generic_encoder
{
public:
    using sptr = std::shared_ptr<ldpc_encoder>;

    //! k is 12 to 8448, and at most 3840 up to rate 1/4; the rate k/n is 1/5 to 11/12.
    static sptr make(int k, int n);

protected:
    using generic_encoder::generic_encoder;
};

} // namespace gr::zcnoma
