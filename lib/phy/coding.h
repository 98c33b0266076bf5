// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/convolutional.h"
#include "frame.h"

// From packets to symbols and back.
namespace gr::zcnoma::phy
{

//! One user's payload: bytes to scrambled symbols, in the order of rows and data columns.
class payload_codec
{
public:
    explicit payload_codec(int user) : d_user(user) {}

    //! \param payload format.bytes() long
    bytes encode(const mode& format, const bytes& payload);

    //! For an uncoded payload. The input is [row][column], over all columns.
    bytes decode(const mode& format, const uint8_t* symbols) const;

    //! For a coded payload. The input is [row][column][bit], and `scale` turns it into LLRs.
    bytes decode(const mode& format, const float* llrs, float scale);

private:
    template <class Visit>
    void for_each_symbol(const mode& format, Visit visit) const;
    convolutional_code& code(const mode& format);

    const int d_user;
    std::optional<convolutional_code> d_code;
};

struct packet {
    static constexpr int overhead = 10; //!< length, sequence number and CRC

    uint32_t sequence;
    bytes data;
};

//! Appends a packet to a payload that has room for it.
void append_packet(bytes& payload, const packet& added, uint16_t session);

//! The intact packets of a payload. Adds those that fail their check to `damaged`.
std::vector<packet> split_packets(const bytes& payload, uint16_t session, uint64_t& damaged);

} // namespace gr::zcnoma::phy
