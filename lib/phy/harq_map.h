// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::zcnoma::phy
{

//! Names a transport block: some whole packets, which are coded and sent again together.
struct block_name {
    static constexpr int size_unit = 8, longest = 2047 * size_unit; //!< bytes

    uint32_t sequence = 0; //!< of its first packet
    int size = size_unit;  //!< bytes
    bool second_graph = false;

    bool operator==(const block_name& b) const
    {
        return sequence == b.sequence && size == b.size && second_graph == b.second_graph;
    }
};

//! A run of a frame's slots that holds code bits of one transport block.
struct harq_piece {
    static constexpr int offsets = 128; //!< the places in the circular buffer where one may start

    block_name block;
    int offset = 0;
    int slots = 0;
};

/*!
 * Says what a HARQ payload holds. Each piece names its block and its place in the circular buffer
 * in full, so it makes sense whichever frames were lost before it.
 */
struct harq_map {
    static constexpr int slots = 64;

    //! With 4-QAM the signal may be so weak that only a map as short as the header gets through.
    struct shape {
        int most_pieces, length; //!< the length is in bytes

        static shape for_bits(int bits) { return bits == 2 ? shape{3, 16} : shape{5, 25}; }
    };

    std::vector<harq_piece> pieces; //!< They fill all the slots, or there are none.
    bool decoded_first = false;     //!< the other user's blocks may count on these being cancelled
    bool backlogged = false;        //!< more packets wait than the frame could take

    //! \param settled the header's, from which the blocks' sequence numbers are counted
    std::vector<uint8_t> pack(shape form, uint32_t settled) const;

    //! Nothing if the check fails or the pieces do not fill the slots.
    static std::optional<harq_map> unpack(const std::vector<uint8_t>& packed, shape form,
                                          uint32_t settled);
};

} // namespace gr::zcnoma::phy
