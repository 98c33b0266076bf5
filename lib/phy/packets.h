// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/bits.h"
#include "frame.h"

// Packets in payloads. A packet may run on through later blocks and frames.
namespace gr::zcnoma::phy
{

struct packet {
    static constexpr int overhead = 10; //!< length, sequence number and CRC

    uint32_t sequence;
    bytes data;
};

//! The bytes of a payload that packets can fill.
int packet_room(const mcs& mcs);

//! A packet with its length, its sequence number and its CRC.
bytes framed(const packet& p, uint16_t session);

//! The packets of a transport block; none unless all are intact, and only zeros follow them.
std::vector<packet> whole_packets(const bytes& block, uint16_t session);

//! Where a packer gets its packets.
class packet_supply
{
public:
    virtual ~packet_supply() = default;
    virtual const packet* next() = 0; //!< null if none waits
    virtual void begun() = 0;         //!< the packer has taken next()
    virtual void finished() = 0;      //!< the last byte of that packet is in a payload
};

class packer
{
public:
    //! Whether a packet is under way.
    bool busy() const { return !d_rest.empty(); }

    //! The payload for this header, whose has_pointers is set here.
    bytes fill(header& fields, packet_supply& supply);

    //! The bytes of the last payload that stayed empty because no packet waited.
    int unused() const { return d_unused; }

private:
    bytes d_rest;
    int d_unused = 0;
};

class unpacker
{
public:
    //! The packets that end in this payload and are intact.
    std::vector<packet> read(const header& fields, const bytes& payload);

    uint64_t damaged() const { return d_damaged; }

private:
    void read_block(const uint8_t* block, size_t size, size_t continued);
    void check(const uint8_t* start, size_t size);

    uint16_t d_session = 0;
    bytes d_begun;
    std::vector<packet> d_found;
    uint64_t d_damaged = 0;
};

} // namespace gr::zcnoma::phy
