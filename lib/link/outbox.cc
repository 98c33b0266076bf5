// SPDX-License-Identifier: GPL-3.0-or-later
#include "outbox.h"
#include "checks.h"
#include <algorithm>

namespace gr::zcnoma
{
namespace
{

constexpr size_t most_queued = 1024;

//! Frames for which a receiver may hold up the packets before it counts as gone. The first is 10 s
//! at 1 MS/s, which lets a program restart; the second is for one that was never heard of.
constexpr int patience = 560, patience_with_a_stranger = 112;

} // namespace

void outbox::add(bytes data)
{
    require(d_waiting.size() < most_queued, "the queue", "is full");
    d_waiting.push_back({0, std::move(data)});
}

void outbox::restart()
{
    if (d_packing && *d_packing >= d_first)
        d_due.insert(*d_packing);
    d_packing.reset();
}

void outbox::begin_frame()
{
    d_frame++;
    for (size_t r = 0; r < d_peers.size(); r++) {
        peer &p = d_peers[r], &other = d_peers[d_peers.size() - 1 - r];
        // If both wait, the fault is the transmitter's or the feedback's.
        const bool lags = p.delivered < (&p == &other ? d_sent : other.delivered);
        p.stalled = lags ? std::min(p.stalled + 1, patience) : 0;
        p.gone |= p.stalled >= (p.last || &p == &other ? patience : patience_with_a_stranger);
    }
    release();
}

void outbox::acknowledge(int receiver, const phy::acknowledgement& news, int age)
{
    const int64_t delivered = int64_t(d_first) + int32_t(news.next - uint32_t(d_first));
    if (size_t(receiver) >= d_peers.size() || delivered > int64_t(d_sent))
        return;
    peer& p = d_peers[receiver];
    const bool is_new = p.last && p.last->life != news.life;
    // A receiver with a slow reader takes nothing new, but it is still there.
    const bool holds = news.has(news.next);
    d_holds += holds;
    if (is_new || holds || news.taken != (p.last ? p.last->taken : 0)) {
        d_rejoins += is_new || (p.gone && d_peers.size() > 1);
        p.stalled = 0;
        p.gone = false;
    }
    p.last = news;
    p.delivered = std::max<int64_t>(p.delivered, delivered);
    release();
    if (p.gone && d_peers.size() > 1)
        return;
    for (uint64_t number = std::max(p.delivered, d_first); number < end(); number++)
        if (d_numbered[number - d_first].frame <= d_frame - age && !news.has(number))
            d_due.insert(number);
}

bool outbox::all_gone() const
{
    return std::all_of(d_peers.begin(), d_peers.end(), [](auto& p) { return p.gone; });
}

bool outbox::serves(int receiver) const
{
    return size_t(receiver) < d_peers.size() && (!d_peers[receiver].gone || all_gone());
}

//! Forgets what every receiver has delivered. One that is gone counts only if all are.
void outbox::release()
{
    uint64_t done = d_sent;
    for (const peer& p : d_peers)
        if (!p.gone || all_gone())
            done = std::min(done, p.delivered);
    for (; d_first < done; d_first++) {
        d_numbered.pop_front();
        d_abandoned += std::any_of(d_peers.begin(), d_peers.end(),
                                   [&](const peer& p) { return p.delivered <= d_first; });
    }
    d_due.erase(d_due.begin(), d_due.lower_bound(d_first));
}

const phy::packet* outbox::next()
{
    if (!d_due.empty())
        return &d_numbered[*d_due.begin() - d_first].content;
    if (d_waiting.empty() || d_numbered.size() >= phy::acknowledgement::window)
        return nullptr;
    d_waiting.front().sequence = end();
    return &d_waiting.front();
}

void outbox::begun()
{
    if (d_due.empty()) {
        d_packing = end();
        d_numbered.push_back({std::move(d_waiting.front())});
        d_waiting.pop_front();
    } else {
        d_packing = d_due.extract(d_due.begin()).value();
        d_numbered[*d_packing - d_first].frame = INT64_MAX;
    }
}

void outbox::entrusted()
{
    (*d_packing < d_sent ? d_resent : d_sent)++;
    d_packing.reset();
}

void outbox::take_back(uint32_t sequence)
{
    if (const uint32_t index = sequence - settled(); index < d_numbered.size())
        d_numbered[index].frame = d_frame;
}

void outbox::finished()
{
    take_back(*d_packing);
    entrusted();
    release();
}

} // namespace gr::zcnoma
