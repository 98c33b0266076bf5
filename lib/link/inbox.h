// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/feedback.h"
#include "phy/packets.h"
#include <deque>
#include <map>

namespace gr::zcnoma
{

//! One user's packets at a receiver: counts those that are lost, and orders reliable ones.
class inbox
{
public:
    //! \param life tells this start of the receiver from others
    explicit inbox(uint32_t life) : d_life(life) {}

    //! Takes a frame's intact packets, and returns those to deliver.
    std::vector<phy::packet> add(const phy::header& fields, std::vector<phy::packet> packets);

    //! After add() of this frame.
    phy::acknowledgement acknowledge(const phy::header& fields) const;

    //! From now on, acknowledges only so many of all the packets that it has delivered. It says
    //! that it holds the rest, so the sender waits and does not repeat them.
    void confirm(uint64_t kept);

    uint64_t lost() const { return d_lost; }

    //! The packets that it has, of which the sender's last header did not yet know.
    uint64_t unsettled() const { return d_next - d_settled; }

private:
    int64_t unwrapped(uint32_t sequence) const
    {
        return d_next + int32_t(sequence - uint32_t(d_next));
    }
    void begin(const phy::header& fields, uint32_t settled, std::vector<phy::packet>& out);
    void advance(int64_t settled, std::vector<phy::packet>& out);

    const uint32_t d_life;
    std::optional<uint16_t> d_session;
    int64_t d_next = 0, d_settled = 0;
    std::map<int64_t, phy::packet> d_held;
    uint32_t d_taken = 0, d_bytes = 0;
    uint64_t d_lost = 0, d_delivered = 0;
    bool d_awaits_confirmation = false;
    std::deque<int64_t> d_unconfirmed; //!< the numbers of the last packets that were delivered
};

} // namespace gr::zcnoma
