// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace gr::zcnoma
{

using bytes = std::vector<uint8_t>;

//! Successive code bits or symbols lie this many places apart. It is a prime that divides no number
//! of places, and at every order it moves on by a row or more and to a distant subcarrier.
constexpr int interleaving_stride = 1009;

//! Regroups a stream of `from`-bit words into `to`-bit words, most significant bit first.
inline bytes regroup(const uint8_t* words, size_t count, int from, int to)
{
    bytes out(count * from / to);
    if (from == 4 && to == 8) { // uncoded 16-QAM, in a loop that vectorises
        for (size_t i = 0; i < count / 2; i++)
            out[i] = words[2 * i] << 4 | words[2 * i + 1];
        return out;
    }
    uint32_t held = 0;
    int held_bits = 0;
    uint8_t* next = out.data();
    for (size_t i = 0; i < count; i++) {
        held = held << from | words[i];
        for (held_bits += from; held_bits >= to; held_bits -= to)
            *next++ = held >> (held_bits - to) & ((1 << to) - 1);
    }
    return out;
}

//! regroup(words, 8, 1), a whole byte at a time.
inline bytes unpack_bits(const bytes& words)
{
    bytes bits(8 * words.size());
    uint8_t* out = bits.data();
    for (const uint64_t word : words) {
        const uint64_t eight = (word * 0x8040201008040201 >> 7) & 0x0101010101010101;
        std::memcpy(out, &eight, sizeof eight);
        out += sizeof eight;
    }
    return bits;
}

//! regroup(bits, 1, 8), a whole byte at a time.
inline bytes pack_bits(const bytes& bits)
{
    bytes out(bits.size() / 8);
    for (size_t i = 0; i < out.size(); i++) {
        uint64_t eight;
        std::memcpy(&eight, &bits[8 * i], sizeof eight);
        out[i] = eight * 0x8040201008040201 >> 56; // gathers the bits of a little-endian word
    }
    return out;
}

} // namespace gr::zcnoma
