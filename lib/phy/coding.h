// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/codewords.h"
#include "fec/convolutional.h"
#include "frame.h"

namespace gr::zcnoma::phy
{

//! Where each symbol along the interleaved payload lies: row * columns + column, in the user's
//! rows.
const std::vector<uint16_t>& grid_places(int rows);

//! One user's payload: bytes to scrambled symbols, in the order of rows and data columns.
class payload_codec
{
public:
    explicit payload_codec(int user) : d_user(user) {}

    //! \param payload mcs.bytes() long
    bytes encode(const mcs& mcs, const bytes& payload);

    //! For an uncoded payload. The input is [row][column], over all columns.
    bytes decode(const mcs& mcs, const uint8_t* symbols) const;

    //! For a coded payload. The input is [row][column][bit], LLRs times the `noise` there.
    bytes decode(const mcs& mcs, const float* llrs, const float* noise);

    //! The blocks of an LDPC payload, placed in [bit][row][column] over all columns.
    codewords& blocks(const mcs& mcs);

private:
    template <class Visit>
    void for_each_symbol(const mcs& mcs, Visit visit) const;
    convolutional_code& code(const mcs& mcs);

    const int d_user;
    std::optional<convolutional_code> d_code;
    std::optional<codewords> d_blocks;
    mcs d_blocks_mcs;
};

} // namespace gr::zcnoma::phy
