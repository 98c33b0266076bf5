// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "checks.h"
#include "phy/packets.h"
#include <deque>

namespace gr::zcnoma
{

//! The packets that wait at a transmitter.
class outbox : public phy::packet_supply
{
public:
    //! Throws std::invalid_argument if there is no room.
    void add(bytes data)
    {
        require(d_waiting.size() < most_queued, "the queue", "is full");
        d_waiting.push_back({0, std::move(data)});
    }

    //! Numbers the packets from 0 again. One that was under way starts anew.
    void restart() { d_sequence = 0; }

    size_t queued() const { return d_waiting.size(); }
    uint64_t sent() const { return d_sent; }
    uint32_t settled() const { return d_sequence; }

    const phy::packet* next() override
    {
        if (d_waiting.empty())
            return nullptr;
        d_waiting.front().sequence = d_sequence;
        return &d_waiting.front();
    }

    void begun() override {}

    void finished() override
    {
        d_waiting.pop_front();
        d_sequence++;
        d_sent++;
    }

private:
    static constexpr size_t most_queued = 1024;

    std::deque<phy::packet> d_waiting;
    uint32_t d_sequence = 0;
    uint64_t d_sent = 0;
};

} // namespace gr::zcnoma
