// SPDX-License-Identifier: GPL-3.0-or-later
#include "coding.h"
#include "fec/crc.h"

namespace gr::zcnoma::phy
{
namespace
{

void append_number(bytes& out, uint32_t value, int size)
{
    while (size--)
        out.push_back(value >> 8 * size);
}

uint32_t read_number(const uint8_t* in, int size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | *in++;
    return value;
}

//! The session enters the check, so that one user's packet cannot pass as the other's.
uint32_t check(const uint8_t* start, size_t size, uint16_t session)
{
    return crc32(start, size) ^ session;
}

} // namespace

//! Calls visit(index among the symbols, index in the grid, scrambling bits).
template <class Visit>
void payload_codec::for_each_symbol(const mode& format, Visit visit) const
{
    const uint8_t* scrambler = sequence(d_user) + format.first_row(d_user) * columns;
    const int mask = (1 << format.bits) - 1, rows = format.rows();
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

bytes payload_codec::encode(const mode& format, const bytes& payload)
{
    const bytes words = format.coded ? code(format).encode(payload.data()) : payload;
    bytes symbols = regroup(words.data(), words.size(), format.coded ? 1 : 8, format.bits);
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

bytes payload_codec::decode(const mode& format, const float* llrs, float scale)
{
    const int bits = format.bits;
    const float signs[2] = {scale, -scale};
    std::vector<float> plain(format.symbols() * bits);
    for_each_symbol(format, [&](int i, int at, int flips) {
        for (int b = 0; b < bits; b++)
            plain[i * bits + b] = llrs[at * bits + b] * signs[flips >> (bits - 1 - b) & 1];
    });
    return code(format).decode(plain.data());
}

void append_packet(bytes& payload, const packet& added, uint16_t session)
{
    const size_t start = payload.size();
    append_number(payload, added.data.size() + packet::overhead, 2);
    append_number(payload, added.sequence, 4);
    payload.insert(payload.end(), added.data.begin(), added.data.end());
    append_number(payload, check(&payload[start], payload.size() - start, session), 4);
}

std::vector<packet> split_packets(const bytes& payload, uint16_t session, uint64_t& damaged)
{
    std::vector<packet> found;
    for (size_t at = 0, size; at + packet::overhead <= payload.size(); at += size) {
        const uint8_t* start = &payload[at];
        size = read_number(start, 2);
        if (size < packet::overhead || at + size > payload.size()) {
            damaged += size != 0; // zeros fill the rest of a frame
            break;
        }
        if (read_number(start + size - 4, 4) == check(start, size - 4, session))
            found.push_back({read_number(start + 2, 4), bytes(start + 6, start + size - 4)});
        else
            damaged++;
    }
    return found;
}

} // namespace gr::zcnoma::phy
