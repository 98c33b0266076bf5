// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "forecast.h"
#include "phy/feedback.h"
#include "phy/packets.h"
#include "transport_block.h"
#include <list>

namespace gr::zcnoma::harq
{

//! The packets' own ARQ, which lies above HARQ and knows which receivers count.
class packet_keeper : public phy::packet_supply
{
public:
    //! In place of finished(): the packet is in a transport block, and must not be sent again.
    virtual void entrusted() = 0;

    //! That block is no more. A receiver that still lacks the packet gets it in a new one.
    virtual void take_back(uint32_t sequence) = 0;

    virtual uint32_t settled() const = 0;
    virtual bool serves(int receiver) const = 0;
};

/*!
 * Incremental redundancy: sends each transport block in rounds, until no receiver lacks anything.
 *
 * | a block that is | becomes  | when                                                         |
 * |-----------------|----------|--------------------------------------------------------------|
 * | sending         | awaiting | the slots of its round have gone out                         |
 * | awaiting        | wanted   | a receiver has read all that was sent, and still lacks some  |
 * | wanted          | awaiting | cancellation has made up for that                            |
 * | wanted          | sending  | a frame has room for it                                      |
 *
 * A block ends when its packets are settled. Only one round is ever under way, so a deficit is
 * never made up twice, and every acknowledgement is complete, so any may be lost.
 */
class sender
{
public:
    explicit sender(int user) : d_user(user) {}

    //! \param age the frames that were begun after the one that it refers to
    void acknowledge(int receiver, const phy::acknowledgement& news, int age);

    //! Call before each frame, with or without a payload.
    void begin_frame(packet_keeper& packets);

    //! Whether a block needs slots. New packets are the keeper's to tell.
    bool has_work() const { return d_waiting > 0; }

    //! Fills in the header's map, and returns the payload's symbols by row and data column.
    bytes fill(phy::header& fields, packet_keeper& packets);

    //! Gives all blocks up.
    void forget(packet_keeper& packets);

    bool is_idle() const { return d_blocks.empty(); }
    double fullness() const { return d_fullness; } //!< of the last payload, from 0 to 1
    uint64_t resent() const { return d_resent; }   //!< packets, each time that they get more parity

private:
    enum class state { sending, awaiting, wanted };

    struct block {
        phy::block_name name;
        segmentation code;
        std::vector<uint32_t> sequences;
        bytes message;
        state now = state::sending;
        std::array<float, 2> owed{}; //!< bits of information, to each receiver
        int offset = 0, rounds = 0;
        int64_t last_frame = 0; //!< that held a piece of it
    };

    struct peer {
        phy::acknowledgement last;
        int64_t frame = -1; //!< that `last` refers to
        forecast worth;
    };

    void review(block& b, const packet_keeper& packets) const;
    block* next_block(const phy::header& fields, packet_keeper& packets);
    int give_slots(block& b, const phy::mcs& mcs, int most);
    float hoped_for(int receiver, const phy::mcs& mcs, int round) const;

    const int d_user;
    std::list<block> d_blocks; //!< the oldest first
    std::array<peer, 2> d_peers;
    std::array<float, phy::header::counter_values> d_expected{}; //!< of a symbol, by frame
    float d_usual_bytes = 0;                                     //!< that a frame carries
    float d_crowding = 0; //!< the share of the packets' window that is in use
    int d_round_trip = 0; //!< frames
    int d_waiting = 0;    //!< blocks that need slots
    int64_t d_frame = 0;
    double d_fullness = 0;
    uint64_t d_resent = 0;
};

} // namespace gr::zcnoma::harq
