// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::zcnoma
{

using bytes = std::vector<uint8_t>;

//! Regroups a stream of `from`-bit words into `to`-bit words, most significant bit first.
inline bytes regroup(const uint8_t* words, size_t count, int from, int to)
{
    bytes out(count * from / to);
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

} // namespace gr::zcnoma
