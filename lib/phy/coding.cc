// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding.h"
#include "fec/effort.h"
#include <algorithm>

namespace gr::zcnoma::phy
{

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

//! Calls visit(index among the symbols, index in the grid, scrambling bits).
template <class Visit>
void payload_codec::for_each_symbol(const mcs& mcs, Visit visit) const
{
    const uint8_t* scrambler = sequence(d_user) + mcs.first_row() * columns;
    const int mask = (1 << mcs.bits) - 1, rows = mcs.rows;
    for (int r = 0; r < rows; r++)
        for (int c = 0; c < data_columns; c++)
            visit(r * data_columns + c, r * columns + c, scrambler[r * columns + c] & mask);
}

convolutional_code& payload_codec::code(const mcs& mcs)
{
    if (!d_code || d_code->slots() != mcs.symbols() * mcs.bits)
        d_code.emplace(mcs.bytes(), mcs.symbols() * mcs.bits);
    return *d_code;
}

codewords& payload_codec::blocks(const mcs& mcs)
{
    if (d_blocks && d_blocks_mcs == mcs)
        return *d_blocks;
    const int bits = mcs.bits, per_block = mcs.symbols() / mcs.blocks();
    const uint8_t* scrambler = sequence(d_user) + mcs.first_row() * columns;
    std::vector<uint32_t> places(mcs.symbols() * bits);
    const uint16_t* grid = grid_places(mcs.rows).data();
    uint32_t* place = places.data();
    for (int block = 0; block < mcs.blocks(); block++, grid += per_block) {
        bytes flips(per_block);
        for (int symbol = 0; symbol < per_block; symbol++)
            flips[symbol] = scrambler[grid[symbol]];
        // A block's places go from the sturdiest bits of I and Q to the weakest.
        for (int rank = 0; rank < bits; rank++, place += per_block) {
            const int bit = rank / 2 + (rank % 2 ? (bits + 1) / 2 : 0);
            const uint32_t plane = bit * mcs.rows * columns, mask = 1 << (bits - 1 - bit);
            std::transform(grid, grid + per_block, flips.data(), place, [=](int at, int flip) {
                return (plane + at) | (flip & mask ? codewords::inverted : 0);
            });
        }
    }
    // The core parity goes before the message. Behind it, where 5G has it, it shares the weak bits
    // with the other parity, and up to one block in 1,000 then fails well above the threshold.
    const int k = 8 * mcs.block_bytes(), n = per_block * bits;
    const auto core = ldpc_code(k, n).core_parity();
    for (auto block = places.begin(); block < places.end(); block += n)
        std::rotate(block, block + (core.end - core.begin), block + core.end);
    d_blocks_mcs = mcs;
    return d_blocks.emplace(k, n, std::move(places), bits * mcs.rows * columns);
}

bytes payload_codec::encode(const mcs& mcs, const bytes& payload)
{
    if (mcs.is_ldpc()) {
        const int plane = mcs.rows * columns;
        bytes planes(mcs.bits * plane), symbols(mcs.symbols());
        blocks(mcs).encode(unpack_bits(payload).data(), planes.data());
        for (int bit = 0; bit < mcs.bits; bit++)
            for_each_symbol(mcs, [out = symbols.data(), in = &planes[bit * plane]](
                                     int i, int at, int) { out[i] = out[i] << 1 | in[at]; });
        return symbols;
    }
    const bool coded = mcs.code == mcs::convolutional;
    const bytes words = coded ? code(mcs).encode(payload.data()) : payload;
    bytes symbols = regroup(words.data(), words.size(), coded ? 1 : 8, mcs.bits);
    for_each_symbol(mcs, [&](int i, int, int flips) { symbols[i] ^= flips; });
    return symbols;
}

bytes payload_codec::decode(const mcs& mcs, const uint8_t* symbols) const
{
    bytes plain(mcs.symbols());
    uint8_t* const out = plain.data();
    for_each_symbol(mcs, [=](int i, int at, int flips) { out[i] = symbols[at] ^ flips; });
    return regroup(out, plain.size(), mcs.bits, 8);
}

bytes payload_codec::decode(const mcs& mcs, const float* llrs, const float* noise)
{
    const int bits = mcs.bits, plane = mcs.rows * columns;
    if (mcs.is_ldpc()) {
        std::vector<float> planes(bits * plane);
        for_each_symbol(mcs, [&](int, int at, int) {
            for (int b = 0; b < bits; b++)
                planes[b * plane + at] = llrs[at * bits + b] / noise[at];
        });
        codewords& found = blocks(mcs);
        std::vector<int8_t> beliefs(planes.size());
        kernels::selected().ldpc_quantise(planes.data(), beliefs.data(), planes.size());
        thread_pool one_thread;
        found.reset();
        found.decode(beliefs.data(), decoding_effort().iterations, one_thread);
        return pack_bits(found.bits());
    }
    std::vector<float> plain(mcs.symbols() * bits);
    for_each_symbol(mcs, [&](int i, int at, int flips) {
        const float scale = 1 / noise[at], signs[2] = {scale, -scale};
        for (int b = 0; b < bits; b++)
            plain[i * bits + b] = llrs[at * bits + b] * signs[flips >> (bits - 1 - b) & 1];
    });
    return code(mcs).decode(plain.data());
}

} // namespace gr::zcnoma::phy
