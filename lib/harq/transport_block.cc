// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport_block.h"

namespace gr::zcnoma::harq
{

using namespace phy;

segmentation::segmentation(const block_name& name) : second_graph(name.second_graph)
{
    const int longest = ldpc_code::longest_message(second_graph ? 0 : 1) / 8;
    blocks = (name.size + longest - 1) / longest;
    k = (name.size + blocks - 1) / blocks * 8;
    buffer = ldpc_code::mother(k, second_graph).n();
}

int segmentation::offset_from(int64_t position) const
{
    return (position % buffer * harq_piece::offsets + buffer - 1) / buffer % harq_piece::offsets;
}

extent extent_of(const mcs& mcs, int first_slot, int slots)
{
    const auto edge = [&](int slot) { return slot * mcs.symbols() / harq_map::slots; };
    return {edge(first_slot), edge(first_slot + slots)};
}

bytes symbols_of(const segmentation& code, const bytes& message, int offset, int user,
                 const mcs& mcs, extent where)
{
    bytes padded = message;
    padded.resize(code.blocks * code.k / 8);
    const bytes bits = unpack_bits(padded);
    // Only the parity that the piece reaches is worked out.
    const int each = (where.size() + code.blocks - 1) / code.blocks;
    const ldpc_code encoder = ldpc_code::mother(
        code.k, code.second_graph, std::max(code.k, code.position(offset) + each * mcs.bits));

    const uint8_t* scrambler = sequence(user) + mcs.first_row() * columns;
    const uint16_t* places = grid_places(mcs.rows).data() + where.begin;
    const int mask = (1 << mcs.bits) - 1, blocks = code.blocks;
    bytes symbols(where.size()), buffer(encoder.n());
    for (int block = 0; block < blocks; block++) {
        encoder.encode(&bits[block * code.k], buffer.data());
        bytes own(each);
        for_each_run(code, block, offset, where.size(), mcs.bits,
                     [&](int symbol, int bit, int at, int count) {
                         uint8_t* const to = &own[symbol];
                         std::transform(to, to + count, &buffer[at], to,
                                        [place = uint8_t(1 << (mcs.bits - 1 - bit))](uint8_t so_far,
                                                                                     uint8_t one) {
                                            return so_far | (-one & place);
                                        });
                     });
        uint8_t* const out = symbols.data();
        const uint8_t* next = own.data();
        for (int i = block, end = where.size(); i < end; i += blocks)
            out[i] = *next++ ^ (scrambler[places[i]] & mask);
    }
    return symbols;
}

} // namespace gr::zcnoma::harq
