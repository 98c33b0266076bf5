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

bytes segmentation::encode(const bytes& message) const
{
    bytes bits(blocks * k), buffers(blocks * buffer);
    for (size_t i = 0; i < 8 * message.size(); i++)
        bits[i] = message[i / 8] >> (7 - i % 8) & 1;
    const ldpc_code code = ldpc_code::mother(k, second_graph);
    for (int block = 0; block < blocks; block++)
        code.encode(&bits[block * k], &buffers[block * buffer]);
    return buffers;
}

extent extent_of(const mcs& mcs, int first_slot, int slots)
{
    const auto edge = [&](int slot) { return slot * mcs.symbols() / harq_map::slots; };
    return {edge(first_slot), edge(first_slot + slots)};
}

const std::vector<uint16_t>& grid_places(int rows)
{
    thread_local std::array<std::vector<uint16_t>, payload_rows + 1> by_rows;
    std::vector<uint16_t>& places = by_rows.at(rows);
    for (int symbol = places.size(), count = rows * data_columns; symbol < count; symbol++) {
        const int spread = symbol * interleaving_stride % count;
        places.push_back(spread / data_columns * columns + spread % data_columns);
    }
    return places;
}

bytes symbols_of(const segmentation& code, const bytes& buffers, int offset, int user,
                 const mcs& mcs, extent where)
{
    bytes symbols(where.size());
    const uint8_t* scrambler = sequence(user) + mcs.first_row() * columns;
    const uint16_t* places = grid_places(mcs.rows).data() + where.begin;
    for (int i = 0; i < where.size(); i++)
        symbols[i] = scrambler[places[i]] & ((1 << mcs.bits) - 1);
    for_each_bit(code, offset, where.size(), mcs.bits,
                 [out = symbols.data(), in = buffers.data(), top = mcs.bits - 1](
                     int symbol, int bit, int at) { out[symbol] ^= in[at] << (top - bit); });
    return symbols;
}

} // namespace gr::zcnoma::harq
