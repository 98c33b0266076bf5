// SPDX-License-Identifier: GPL-3.0-or-later
#include "packets.h"
#include "fec/crc.h"
#include <algorithm>
#include <utility>

namespace gr::zcnoma::phy
{
namespace
{

//! The size of a pointer, and of a packet's length, which is never split between blocks.
constexpr size_t number_size = 2;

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
uint32_t check_of(const uint8_t* start, size_t size, uint16_t session)
{
    return crc32(start, size) ^ session;
}

std::optional<packet> intact(const uint8_t* start, size_t size, uint16_t session)
{
    if (size != read_number(start, number_size) ||
        read_number(start + size - 4, 4) != check_of(start, size - 4, session))
        return std::nullopt;
    return packet{read_number(start + 2, 4), bytes(start + 6, start + size - 4)};
}

} // namespace

bytes framed(const packet& p, uint16_t session)
{
    bytes out;
    append_number(out, p.data.size() + packet::overhead, number_size);
    append_number(out, p.sequence, 4);
    out.insert(out.end(), p.data.begin(), p.data.end());
    append_number(out, check_of(out.data(), out.size(), session), 4);
    return out;
}

std::vector<packet> whole_packets(const bytes& block, uint16_t session)
{
    std::vector<packet> found;
    size_t at = 0;
    for (size_t length;
         at + number_size <= block.size() && (length = read_number(&block[at], number_size));
         at += length) {
        auto next = length >= packet::overhead && at + length <= block.size()
                        ? intact(&block[at], length, session)
                        : std::nullopt;
        if (!next)
            return {};
        found.push_back(std::move(*next));
    }
    const bool padded = std::all_of(block.begin() + at, block.end(), [](uint8_t b) { return !b; });
    return padded ? found : std::vector<packet>();
}

int packet_room(const mcs& mcs)
{
    return mcs.bytes() - (mcs.is_ldpc() ? mcs.blocks() * number_size : 0);
}

bytes packer::fill(header& fields, packet_supply& supply)
{
    const mcs& mcs = fields.mcs;
    const size_t size = mcs.block_bytes();
    fields.has_pointers = mcs.is_ldpc() || busy();
    bytes payload;
    d_unused = 0;
    for (size_t end = size; end <= size_t(mcs.bytes()); end += size) {
        if (fields.has_pointers)
            append_number(payload, std::min(d_rest.size(), size - number_size), number_size);
        for (size_t room; (room = end - payload.size()) > 0;) {
            if (!busy()) {
                const packet* p = room >= number_size ? supply.next() : nullptr;
                const size_t length = p ? p->data.size() + packet::overhead : 0;
                if (!p && room >= number_size)
                    d_unused += room;
                // Without LDPC, a packet that fits in one frame waits for one, at half the risk.
                if (!p || (!mcs.is_ldpc() && length > room && length <= size))
                    break;
                d_rest = framed(*p, fields.session);
                supply.begun();
            }
            const auto last = d_rest.begin() + std::min(room, d_rest.size());
            payload.insert(payload.end(), d_rest.begin(), last);
            d_rest.erase(d_rest.begin(), last);
            if (!busy())
                supply.finished();
        }
        payload.resize(end);
    }
    return payload;
}

std::vector<packet> unpacker::read(const header& fields, const bytes& payload)
{
    d_session = fields.session;
    const size_t size = fields.mcs.block_bytes(), skip = fields.has_pointers ? number_size : 0;
    for (size_t at = 0; at + size <= payload.size(); at += size)
        read_block(&payload[at] + skip, size - skip, read_number(&payload[at], skip));
    return std::exchange(d_found, {});
}

void unpacker::read_block(const uint8_t* block, size_t size, size_t continued)
{
    if (continued > size) {
        d_begun.clear();
        d_damaged++;
        return;
    }
    if (!d_begun.empty()) {
        d_begun.resize(d_begun.size() + continued); // GCC 14 warns falsely of insert() here
        std::copy_n(block, continued, d_begun.end() - continued);
        if (continued < size || d_begun.size() >= read_number(d_begun.data(), number_size)) {
            check(d_begun.data(), d_begun.size());
            d_begun.clear();
        }
    }
    for (size_t at = continued, length; at + number_size <= size; at += length) {
        length = read_number(block + at, number_size);
        if (length < packet::overhead) {
            d_damaged += length != 0; // zeros fill the rest of a block
            break;
        }
        if (at + length > size)
            d_begun.assign(block + at, block + size);
        else
            check(block + at, length);
    }
}

void unpacker::check(const uint8_t* start, size_t size)
{
    if (auto found = intact(start, size, d_session))
        d_found.push_back(std::move(*found));
    else
        d_damaged++;
}

} // namespace gr::zcnoma::phy
