// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "harq/sender.h"
#include <deque>
#include <set>

namespace gr::zcnoma
{

/*!
 * The packets at a transmitter: those that wait and, if it is reliable, those that a receiver has
 * yet to acknowledge.
 *
 * It needs no timer. A packet is sent again when a receiver has read past its frame without it.
 */
class outbox : public harq::packet_keeper
{
public:
    //! \param receivers how many must acknowledge each packet: 0, 1 (D1) or 2
    explicit outbox(int receivers) : d_peers(receivers) {}

    //! Throws std::invalid_argument if there is no room.
    void add(bytes data);

    //! The packet that was being packed starts anew.
    void restart();

    //! Call before each frame is filled.
    void begin_frame();

    //! \param age the frames that were begun after the one that it refers to
    void acknowledge(int receiver, const phy::acknowledgement& news, int age);

    const phy::packet* next() override;
    void begun() override;
    void finished() override;
    void entrusted() override;
    void take_back(uint32_t sequence) override;
    bool serves(int receiver) const override;

    uint64_t sent() const { return d_sent; } //!< for the first time
    uint64_t resent() const { return d_resent; }
    uint64_t queued() const { return d_waiting.size() + end() - d_sent; }
    uint64_t unacknowledged() const { return d_sent - d_first; }
    uint32_t settled() const override { return d_first; }
    bool is_gone(size_t receiver) const
    {
        return receiver < d_peers.size() && d_peers[receiver].gone;
    }

    //! How often a receiver has started anew, or come back: it lacks earlier packets.
    uint64_t rejoins() const { return d_rejoins; }

    //! How often a receiver has said that it holds the next packet, but cannot yet keep it.
    uint64_t holds() const { return d_holds; }

    //! The packets that were given up although a receiver that is gone lacks them.
    uint64_t abandoned() const { return d_abandoned; }

private:
    struct numbered {
        phy::packet content;
        int64_t frame = INT64_MAX; //!< that last held its end; the largest while it is on its way
    };

    struct peer {
        std::optional<phy::acknowledgement> last;
        uint64_t delivered = 0; //!< all before this packet
        int stalled = 0;        //!< frames
        bool gone = false;
    };

    uint64_t end() const { return d_first + d_numbered.size(); }
    void release();
    bool all_gone() const;

    std::deque<phy::packet> d_waiting;
    std::deque<numbered> d_numbered;
    uint64_t d_first = 0;     //!< the number of d_numbered[0]
    std::set<uint64_t> d_due; //!< to be sent again
    std::optional<uint64_t> d_packing;
    std::vector<peer> d_peers;
    int64_t d_frame = 0;
    uint64_t d_sent = 0, d_resent = 0, d_rejoins = 0, d_holds = 0, d_abandoned = 0;
};

} // namespace gr::zcnoma
