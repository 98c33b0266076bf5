// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding.h"
#include <algorithm>

namespace gr::zcnoma::phy
{

//! Calls visit(index among the symbols, index in the grid, scrambling bits).
template <class Visit>
void payload_codec::for_each_symbol(const mode& format, Visit visit) const
{
    const uint8_t* scrambler = sequence(d_user) + format.first_row() * columns;
    const int mask = (1 << format.bits) - 1, rows = format.rows;
    for (int r = 0; r < rows; r++)
        for (int c = 0; c < data_columns; c++)
            visit(r * data_columns + c, r * columns + c, scrambler[r * columns + c] & mask);
}

convolutional_code& payload_codec::code(const mode& format)
{
    if (!d_code || d_code->slots() != format.symbols() * format.bits)
        d_code.emplace(format.bytes(), format.symbols() * format.bits);
    return *d_code;
}

codewords& payload_codec::blocks(const mode& format)
{
    if (d_blocks && d_blocks_mode == format)
        return *d_blocks;
    const int bits = format.bits, per_block = format.symbols() / format.blocks();
    const uint8_t* scrambler = sequence(d_user) + format.first_row() * columns;
    std::vector<uint32_t> places(format.symbols() * bits);
    for (int symbol = 0; symbol < format.symbols(); symbol++) {
        const int spread = symbol * interleaving_stride % format.symbols();
        const int at = spread / data_columns * columns + spread % data_columns;
        uint32_t* place = &places[symbol / per_block * per_block * bits + symbol % per_block];
        // A block's places go from the sturdiest bits of I and Q to the weakest.
        for (int rank = 0; rank < bits; rank++) {
            const int bit = rank / 2 + (rank % 2 ? (bits + 1) / 2 : 0);
            const bool flip = scrambler[at] >> (bits - 1 - bit) & 1;
            place[rank * per_block] =
                (bit * format.rows * columns + at) | (flip ? codewords::inverted : 0);
        }
    }
    // The core parity goes before the message. Behind it, where 5G has it, it shares the weak bits
    // with the other parity, and up to one block in 1,000 then fails well above the threshold.
    const int k = 8 * format.block_bytes(), n = per_block * bits;
    const auto core = ldpc_code(k, n).core_parity();
    for (auto block = places.begin(); block < places.end(); block += n)
        std::rotate(block, block + (core.end - core.begin), block + core.end);
    d_blocks_mode = format;
    return d_blocks.emplace(k, n, std::move(places));
}

bytes payload_codec::encode(const mode& format, const bytes& payload)
{
    if (format.is_ldpc()) {
        const int plane = format.rows * columns;
        bytes planes(format.bits * plane), symbols(format.symbols());
        blocks(format).encode(regroup(payload.data(), payload.size(), 8, 1).data(), planes.data());
        for (int bit = 0; bit < format.bits; bit++)
            for_each_symbol(format, [out = symbols.data(), in = &planes[bit * plane]](
                                        int i, int at, int) { out[i] = out[i] << 1 | in[at]; });
        return symbols;
    }
    const bool coded = format.code == mode::convolutional;
    const bytes words = coded ? code(format).encode(payload.data()) : payload;
    bytes symbols = regroup(words.data(), words.size(), coded ? 1 : 8, format.bits);
    for_each_symbol(format, [&](int i, int, int flips) { symbols[i] ^= flips; });
    return symbols;
}

bytes payload_codec::decode(const mode& format, const uint8_t* symbols) const
{
    bytes plain(format.symbols());
    uint8_t* const out = plain.data();
    for_each_symbol(format, [=](int i, int at, int flips) { out[i] = symbols[at] ^ flips; });
    return regroup(out, plain.size(), format.bits, 8);
}

bytes payload_codec::decode(const mode& format, const float* llrs, const float* noise)
{
    const int bits = format.bits, plane = format.rows * columns;
    if (format.is_ldpc()) {
        std::vector<float> planes(bits * plane);
        for_each_symbol(format, [&](int, int at, int) {
            for (int b = 0; b < bits; b++)
                planes[b * plane + at] = llrs[at * bits + b] / noise[at];
        });
        codewords& found = blocks(format);
        found.reset();
        found.decode(planes.data(), nullptr);
        return pack_bits(found.bits());
    }
    std::vector<float> plain(format.symbols() * bits);
    for_each_symbol(format, [&](int i, int at, int flips) {
        const float scale = 1 / noise[at], signs[2] = {scale, -scale};
        for (int b = 0; b < bits; b++)
            plain[i * bits + b] = llrs[at * bits + b] * signs[flips >> (bits - 1 - b) & 1];
    });
    return code(format).decode(plain.data());
}

} // namespace gr::zcnoma::phy
