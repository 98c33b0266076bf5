// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver.h"
#include "fec/thresholds.h"
#include <utility>

namespace gr::zcnoma::harq
{

using namespace phy;
using state = received_block::state;

namespace
{

//! 110 MB at most. A round trip of 1.25 s at 2 MS/s keeps about 500.
constexpr size_t most_frames = 2048;

//! The symbols that may be demapped and decoded for each frame that comes. In the long run each
//! user's symbols are needed about 1.3 times; what exceeds the budget waits for the next frame.
constexpr int budget_per_frame = 4 * payload_rows * data_columns;

constexpr int most_iterations = 40;

//! A block is tried from this share of what it should need on, and again once it has gained this
//! share of its size.
constexpr float worth_a_try = 0.98f, worth_another = 0.01f;

//! After a failure, a block asks for at least this share of its size. Each further one doubles it.
constexpr float least_request = 0.015f;

//! A block that fails with this many times what it should need holds wrong LLRs, and starts anew.
constexpr float poisoned = 1.8f;

//! Steps of the caution. With these, one try in three fails that should have succeeded.
constexpr float caution_up = 0.004f, caution_down = 0.002f, least_caution = 0.97f,
                most_caution = 2.5f;

//! Nothing is expected of a user who has sent no payload for this many frames.
constexpr int longest_silence = 16;

//! One frame's noise is right to about 5 %, so it is averaged unless it changes by this factor.
constexpr float noise_step = 1.2f, noise_memory = 8;

//! A symbol that brings fewer bits than this keeps a stream from making headway.
constexpr float hopeless_information = 0.1f;

constexpr size_t shown_points = 3520;

} // namespace

void receiver::begin(int user, const header& fields)
{
    stream& s = d_streams[user];
    const bool goes_on = fields.harq && fields.session == s.last.session &&
                         !earlier()(fields.settled, s.last.settled);
    const auto end = goes_on ? s.processes.lower_bound(fields.settled) : s.processes.end();
    for (auto old = s.processes.begin(); old != end; ++old)
        if (received_block& block = *old->second.block; block.now == state::collecting)
            block.now = state::abandoned;
    s.processes.erase(s.processes.begin(), end);
    if (!goes_on)
        s.outcome = {};
    s.last = fields;
    s.information = 0;
    if (fields.harq && fields.has_payload)
        s.silent_frames = 0;
}

void receiver::keep(payload_area area)
{
    const bool steady = area.noise < noise_step * d_noise && d_noise < noise_step * area.noise;
    area.noise = d_noise = steady ? d_noise + (area.noise - d_noise) / noise_memory : area.noise;

    std::array<std::vector<kept_frame::part>, 2> parts;
    for (int user = 0; user < 2; user++) {
        if (!area.users[user].frame)
            continue;
        const header& fields = area.users[user].frame->fields;
        int slot = 0;
        for (const harq_piece& each : fields.map->pieces) {
            process& p = d_streams[user].processes[each.block.sequence];
            if (!p.block || !(p.block->name == each.block)) {
                if (p.block && p.block->now == state::collecting)
                    p.block->now = state::abandoned;
                p = {std::make_shared<received_block>(each.block)};
            }
            parts[user].push_back({p.block, each.offset, extent_of(fields.mcs, slot, each.slots)});
            slot += each.slots;
        }
    }

    const auto frame = std::make_shared<const kept_frame>(area, parts, d_threads);
    for (int user = 0; user < 2; user++) {
        stream& s = d_streams[user];
        for (size_t index = 0; index < parts[user].size(); index++) {
            process& p = s.processes.at(parts[user][index].block->name.sequence);
            if (p.block == parts[user][index].block && p.block->now == state::collecting) {
                p.pieces.push_back({frame, int(index)});
                p.has_news = true;
            }
        }
        if (parts[user].empty())
            continue;
        const float per_bit = frame->per_symbol(user, expects_cancelling(user)) / frame->bits(user);
        s.information = std::min<float>(per_bit, most_information) * frame->bits(user) / s.caution;
        s.usual_bit += (per_bit - s.usual_bit) / 16;
        s.outcome.in_trouble |= s.information < hopeless_information;
    }
    const auto is_gone = [](const auto& kept) { return kept.expired(); };
    d_frames.erase(std::remove_if(d_frames.begin(), d_frames.end(), is_gone), d_frames.end());
    d_frames.push_back(frame);
    if (d_frames.size() > most_frames)
        forget_oldest_frame();
}

//! Its blocks then lack more, and ask for it.
void receiver::forget_oldest_frame()
{
    const auto oldest = d_frames.front().lock();
    d_frames.pop_front();
    const auto lies_there = [&](const stored_piece& each) { return each.frame == oldest; };
    for (stream& s : d_streams)
        for (auto& [_, p] : s.processes)
            p.pieces.erase(std::remove_if(p.pieces.begin(), p.pieces.end(), lies_there),
                           p.pieces.end());
}

size_t receiver::frames_kept() const
{
    return std::count_if(d_frames.begin(), d_frames.end(),
                         [](auto& kept) { return !kept.expired(); });
}

//! Only one user may count on the other, or both would wait for ever.
bool receiver::expects_cancelling(int user) const
{
    const stream &own = d_streams[user], &other = d_streams[1 - user];
    const auto is_first = [](const stream& s) { return s.last.map && s.last.map->decoded_first; };
    // In a downlink the first user's sender serves the far receiver, which usually needs more.
    const bool will_come = d_wanted[1 - user] || other.last.downlink;
    return is_first(other) && !is_first(own) && will_come && other.silent_frames < longest_silence;
}

coverage receiver::coverage_of(int user, const process& p, bool hopeful) const
{
    coverage found(p.block->code);
    for (const auto& [frame, index] : p.pieces) {
        const kept_frame::part& part = frame->part_of(user, index);
        found.add(part.offset, part.where.size(), frame->bits(user),
                  frame->information(user, index, hopeful));
    }
    return found;
}

void receiver::decode(decoding_effort effort, bool shows)
{
    d_combiner.show(shows ? shown_points : 0);
    d_iterations = std::min(effort.iterations, most_iterations);
    d_budget = std::min(d_budget, 0) + budget_per_frame;
    for (stream& s : d_streams)
        s.silent_frames = std::min(s.silent_frames + 1, longest_silence);
    const int first = expects_cancelling(0);
    for (bool progress = true; std::exchange(progress, false);)
        for (const int user : {first, 1 - first})
            for (auto& [_, p] : d_streams[user].processes) {
                if (p.block->now != state::collecting || d_budget <= 0)
                    continue;
                const coverage::tally has = coverage_of(user, p, false).total();
                const bool has_more = has.known > p.failed_at + worth_another ||
                                      (p.has_news && has.known >= has.needed);
                if (has_more &&
                    has.known >= worth_a_try * has.needed * std::min(d_streams[user].caution, 1.f))
                    progress |= attempt(user, p, has);
            }
}

bool receiver::attempt(int user, process& p, const coverage::tally& has)
{
    stream& s = d_streams[user];
    const bool was_due = has.known >= has.needed * s.caution;
    p.has_news = false;
    if (solve(user, p, has.used)) {
        s.caution =
            std::max(s.caution - caution_down * std::max(1.f, 20 * (s.caution - 1)), least_caution);
        s.outcome.decoded++;
        p = {p.block};
        return true;
    }
    p.failed_at = has.known;
    if (was_due) {
        s.caution = std::min(s.caution + caution_up * (1 << std::clamp(p.failures++ - 1, 0, 4)),
                             most_caution);
        s.outcome.in_trouble |= p.failures > 2;
    }
    if (has.known > poisoned * has.needed)
        p = {p.block};
    return false;
}

//! \param used the bits at the start of each circular buffer among which all pieces lie
bool receiver::solve(int user, process& p, int used)
{
    received_block& block = *p.block;
    for (const auto& [frame, index] : p.pieces)
        d_budget -= frame->part_of(user, index).where.size();
    d_combiner.decode(user, p.pieces, block.code, used, d_iterations, p.solved);
    if (int(p.solved.size()) < block.code.blocks)
        return false;

    bytes message;
    for (const bytes& each : std::exchange(p.solved, {}))
        message.insert(message.end(), each.begin(), each.end());
    stream& s = d_streams[user];
    std::vector<packet> packets = whole_packets(message, s.last.session);
    if (packets.empty() || packets[0].sequence != block.name.sequence)
        return false; // The checks hold, but it is another codeword.
    block.message = std::move(message);
    block.now = state::decoded;
    std::move(packets.begin(), packets.end(), std::back_inserter(s.outcome.packets));
    return true;
}

void receiver::report(int user, user_frame& frame)
{
    stream& s = d_streams[user];
    harq_outcome& outcome = frame.harq.emplace(std::exchange(s.outcome, {}));
    outcome.information = s.information;
    const bool hopeful = expects_cancelling(user);
    for (const auto& [sequence, p] : s.processes) {
        if (p.block->now != state::collecting || !d_wanted[user])
            continue;
        coverage known = coverage_of(user, p, hopeful);
        const coverage::tally will_have = known.total();
        const int k = p.block->code.k;
        // More bits lower the code's rate, and so raise its overhead a little.
        const float more_bits =
            std::max(will_have.needed - will_have.known, 0.f) * k / std::max(s.usual_bit, 0.2f);
        float target = ldpc_overhead(k / (will_have.used + more_bits)) * s.caution;
        if (p.failed_at > 0)
            target = std::max(target, p.failed_at +
                                          least_request * (1 << std::clamp(p.failures - 1, 0, 5)));
        const float deficit = std::max(target - will_have.known, 0.f);
        outcome.collected += p.block->name.size * (1 - deficit / target);
        outcome.lacking.push_back(
            {sequence, deficit / s.caution,
             deficit > 0 ? known.best_offset(deficit * k / std::max(s.usual_bit, 0.2f)) : 0});
    }
}

} // namespace gr::zcnoma::harq
