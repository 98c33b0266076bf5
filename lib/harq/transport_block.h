// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/coding.h"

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

    int blocks, k, buffer; //!< k and buffer are in bits, for each code block
    bool second_graph;
};

//! A piece's symbols, counted along the user's interleaved payload.
struct extent {
    int begin, end;

    int size() const { return end - begin; }
};

extent extent_of(const phy::mcs& mcs, int first_slot, int slots);

//! The bit of a symbol, most significant first, that has this rank. The sturdiest come first.
constexpr int bit_of_rank(int rank, int bits) { return rank / 2 + rank % 2 * bits / 2; }

/*!
 * Calls visit(first symbol, bit, index in the buffer, count) for each run of a code block's bits in
 * a piece. Symbols are counted among that block's own.
 *
 * The code blocks take turns from symbol to symbol. Each fills the sturdiest bit of all its
 * symbols, then the next, and so on, so that the message tends to lie on the sturdy ones.
 */
template <class Visit>
void for_each_run(const segmentation& code, int block, int offset, int symbols, int bits,
                  Visit visit)
{
    const int own = (symbols - block + code.blocks - 1) / code.blocks;
    for (int rank = 0, at = code.position(offset); rank < bits; rank++)
        for (int done = 0, count; done < own; done += count, at = (at + count) % code.buffer) {
            count = std::min(own - done, code.buffer - at);
            visit(done, bit_of_rank(rank, bits), at, count);
        }
}

//! A piece's symbols, scrambled as they are sent.
//! \param message the transport block's bytes
bytes symbols_of(const segmentation& code, const bytes& message, int offset, int user,
                 const phy::mcs& mcs, extent where);

} // namespace gr::zcnoma::harq
