// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "fec/ldpc.h"
#include "phy/frame.h"

// Where a transport block's code bits lie in a frame. The sender and the receiver share this.
namespace gr::zcnoma::harq
{

//! A transport block's equal code blocks, and their circular buffers (TS 38.212, 5.4.2.1).
struct segmentation {
    explicit segmentation(const phy::block_name& name);

    //! The place in each buffer that a piece's offset stands for.
    int position(int offset) const { return offset * buffer / phy::harq_piece::offsets; }

    //! The first offset that repeats none of the bits before this place.
    int offset_from(int64_t position) const;

    //! \param message the block's bytes
    //! \return all buffers, one after the other, with one bit to a byte
    bytes encode(const bytes& message) const;

    int blocks, k, buffer; //!< k and buffer are in bits, for each code block
    bool second_graph;
};

//! A piece's symbols, counted along the user's interleaved payload.
struct extent {
    int begin, end;

    int size() const { return end - begin; }
};

extent extent_of(const phy::mcs& mcs, int first_slot, int slots);

//! Where each symbol along the interleaved payload lies: row * columns + column, in the user's
//! rows.
const std::vector<uint16_t>& grid_places(int rows);

//! The bit of a symbol, most significant first, that has this rank. The sturdiest come first.
constexpr int bit_of_rank(int rank, int bits) { return rank / 2 + rank % 2 * bits / 2; }

/*!
 * Calls visit(symbol, bit, index among all buffers) for each code bit of a piece.
 *
 * The code blocks take turns from symbol to symbol. Each fills the sturdiest bit of all its
 * symbols, then the next, and so on, so that the message tends to lie on the sturdy ones.
 */
template <class Visit>
void for_each_bit(const segmentation& code, int offset, int symbols, int bits, Visit visit)
{
    for (int block = 0; block < code.blocks; block++) {
        int at = code.position(offset);
        for (int rank = 0; rank < bits; rank++)
            for (int symbol = block, bit = bit_of_rank(rank, bits); symbol < symbols;
                 symbol += code.blocks) {
                visit(symbol, bit, block * code.buffer + at);
                at = at + 1 == code.buffer ? 0 : at + 1;
            }
    }
}

//! A piece's symbols, scrambled as they are sent.
bytes symbols_of(const segmentation& code, const bytes& buffers, int offset, int user,
                 const phy::mcs& mcs, extent where);

} // namespace gr::zcnoma::harq
