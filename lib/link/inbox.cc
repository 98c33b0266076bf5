// SPDX-License-Identifier: GPL-3.0-or-later
#include "inbox.h"

namespace gr::zcnoma
{

//! Delivers what is in order, and gives up on the missing packets before `settled`.
void inbox::advance(int64_t settled, std::vector<phy::packet>& out)
{
    while (!d_held.empty() && d_held.begin()->first <= std::max(d_next, settled)) {
        auto held = d_held.extract(d_held.begin());
        d_lost += held.key() - d_next;
        d_next = held.key() + 1;
        out.push_back(std::move(held.mapped()));
        if (d_awaits_confirmation)
            d_unconfirmed.push_back(held.key());
    }
    if (settled > d_next) {
        d_lost += settled - d_next;
        d_next = settled;
    }
}

//! Decides whether a frame goes on with the packets so far.
void inbox::begin(const phy::header& fields, uint32_t settled, std::vector<phy::packet>& out)
{
    const bool same_session = d_session == fields.session;
    const bool restarted =
        d_session && fields.version > 1 && phy::header::same_sender(*d_session, fields.session);
    const bool onwards = unwrapped(settled) >= d_settled;
    if ((same_session && fields.reliable) || ((same_session || restarted) && onwards))
        return;
    if (!d_held.empty())
        advance(d_held.rbegin()->first, out);
    // A new transmitter's first packets were sent while this receiver listened. Nothing is owed
    // from before the receiver's own start, or from a recording that plays again.
    const bool replaces = d_session && !same_session && fields.version > 1;
    d_next = replaces ? 0 : settled;
    d_unconfirmed.clear();
}

std::vector<phy::packet> inbox::add(const phy::header& fields, std::vector<phy::packet> packets)
{
    std::vector<phy::packet> out;
    if (fields.version == 1 && packets.empty())
        return out;
    const uint32_t settled = fields.version == 1 ? packets[0].sequence : fields.settled;
    begin(fields, settled, out);
    d_session = fields.session;
    advance(d_settled = unwrapped(settled), out);

    for (phy::packet& p : packets) {
        const int64_t number = unwrapped(p.sequence);
        if (!fields.reliable) {
            d_lost += std::max<int64_t>(number - d_next, 0);
            d_next = number + 1;
            out.push_back(std::move(p));
        } else if (number >= d_next && number < d_next + phy::acknowledgement::window) {
            const size_t size = p.data.size();
            if (d_held.emplace(number, std::move(p)).second)
                d_taken++, d_bytes += size;
            advance(d_next, out);
        }
    }
    d_delivered += out.size();
    while (!d_unconfirmed.empty() && d_unconfirmed.front() < d_settled)
        d_unconfirmed.pop_front(); // The sender has gone on without this receiver.
    return out;
}

void inbox::confirm(uint64_t kept)
{
    d_awaits_confirmation = true;
    while (!d_unconfirmed.empty() && d_delivered - d_unconfirmed.size() < kept)
        d_unconfirmed.pop_front();
}

phy::acknowledgement inbox::acknowledge(const phy::header& fields) const
{
    const int64_t next = d_unconfirmed.empty() ? d_next : d_unconfirmed.front();
    phy::acknowledgement news{d_life, fields.session, fields.counter, uint32_t(next), d_taken};
    news.progress = d_bytes;
    const auto mark = [&](int64_t number) {
        if (const int64_t i = number - next; i < news.window)
            news.held[i / 8] |= 1 << i % 8;
    };
    for (const int64_t number : d_unconfirmed)
        mark(number);
    for (const auto& held : d_held)
        mark(held.first);
    return news;
}

} // namespace gr::zcnoma
