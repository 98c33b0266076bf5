// SPDX-License-Identifier: GPL-3.0-or-later
#include "sender.h"
#include "fec/thresholds.h"
#include <utility>

namespace gr::zcnoma::harq
{

using namespace phy;

namespace
{

//! A transport block takes this many frames in all, over the entries that a map has. A
//! longer one spans more of a fade, and
//! leaves the map's few entries to fewer blocks; a shorter one is delivered sooner.
constexpr float frames_times_entries = 7.5f;

//! Whatever a round sends beyond the need is lost, whereas too little only costs a round trip. So
//! the first round is sized for a channel this many standard deviations better than predicted.
//! Each further round is warier by a step, down to a limit, which keeps the delay short.
constexpr float first_hope = 1.8f, hope_step = 0.4f, least_hope = -0.8f;

//! On a steady channel this much to spare lets most blocks through in one round.
constexpr float spare = 0.035f;

//! A round trip of this many frames or more makes each round so dear that it gets this much more
//! to spare, and this many standard deviations less hope.
constexpr float long_trip = 150, long_spare = 0.03f, long_hope = 1.5f;

//! Errors of up to this share of the prediction are those of measuring, and no reason for hope.
constexpr float measuring = 0.015f;

//! Once this share of the window is in use, rounds grow, by up to so many standard deviations.
constexpr float crowded = 0.5f, crowded_hope = 3;

//! The blocks that may wait for an entry of the map. From half as many on, each further one makes
//! all rounds warier by a step, so that fewer are needed.
constexpr int longest_queue = 12;
constexpr float queue_step = 0.2f;

//! No symbol is planned with as if it held fewer bits than this.
constexpr float least_information = 0.1f;

//! Below this rate the first base graph would soon repeat its bits.
constexpr double lowest_rate_of_first_graph = 0.34;

//! What the design expects a symbol to be worth.
float expected(const mcs& mcs) { return mcs.data_bits() * ldpc_overhead(mcs.code_rate()); }

} // namespace

void sender::acknowledge(int receiver, const acknowledgement& news, int age)
{
    peer& p = d_peers.at(receiver);
    const int64_t frame = d_frame - age;
    if (frame <= p.frame)
        return;
    p.last = news, p.frame = frame;
    d_round_trip = age;
    if (news.information > 0)
        p.worth.add(frame, news.information - d_expected[frame % d_expected.size()], age + 1);
}

void sender::begin_frame(packet_keeper& packets)
{
    d_frame++;
    const uint32_t settled = packets.settled();
    d_blocks.remove_if([&](const block& b) {
        const bool is_over = int32_t(b.name.sequence - settled) < 0;
        for (size_t i = 0; is_over && i < b.sequences.size(); i++)
            packets.take_back(b.sequences[i]);
        return is_over;
    });
    for (block& b : d_blocks)
        if (b.now != state::sending)
            review(b, packets);
    d_waiting = std::count_if(d_blocks.begin(), d_blocks.end(),
                              [](const block& b) { return b.now != state::awaiting; });
    d_crowding = d_blocks.empty()
                     ? 0
                     : float(d_blocks.back().sequences.back() - settled) / acknowledgement::window;
}

//! Finds what each receiver is owed. The one that is owed most says where to go on.
void sender::review(block& b, const packet_keeper& packets) const
{
    b.owed = {};
    for (int receiver = 0; receiver < 2; receiver++) {
        const peer& p = d_peers[receiver];
        const uint32_t ahead = b.name.sequence - p.last.next;
        if (!packets.serves(receiver) || p.frame < b.last_frame || int32_t(ahead) < 0 ||
            p.last.has(b.name.sequence))
            continue;
        const auto& all = p.last.shortfalls;
        const auto found =
            std::lower_bound(all.begin(), all.end(), ahead,
                             [](const shortfall& s, uint32_t at) { return s.ahead < at; });
        // A receiver that does not name the block has lost all its frames.
        const bool knows_it = found != all.end() && found->ahead == ahead;
        const float deficit =
            knows_it ? float(found->deficit) / shortfall::unit : ldpc_overhead(0.5);
        b.owed[receiver] = deficit * b.code.blocks * b.code.k;
        if (b.owed[receiver] > b.owed[1 - receiver])
            b.offset = knows_it ? found->offset : 0;
    }
    b.now = b.owed[0] > 0 || b.owed[1] > 0 ? state::wanted : state::awaiting;
}

void sender::forget(packet_keeper& packets)
{
    for (const block& b : d_blocks)
        for (const uint32_t sequence : b.sequences)
            packets.take_back(sequence);
    d_blocks.clear();
}

//! Null if no packet waits.
sender::block* sender::next_block(const header& fields, packet_keeper& packets)
{
    const float size = d_usual_bytes * frames_times_entries /
                       harq_map::shape::for_bits(fields.mcs.bits).most_pieces;
    bytes message;
    std::vector<uint32_t> sequences;
    while (const packet* p = packets.next()) {
        const size_t length = p->data.size() + packet::overhead;
        const bool is_full =
            message.size() + length / 2 > size || message.size() + length > block_name::longest;
        if (is_full && !message.empty())
            break;
        const bytes more = framed(*p, fields.session);
        message.insert(message.end(), more.begin(), more.end());
        sequences.push_back(p->sequence);
        packets.begun();
        packets.entrusted();
    }
    if (message.empty())
        return nullptr;
    constexpr int unit = block_name::size_unit;
    message.resize((message.size() + unit - 1) / unit * unit);
    const double rate = 8 * d_usual_bytes / (fields.mcs.symbols() * fields.mcs.bits);
    const bool second_graph = rate < lowest_rate_of_first_graph ||
                              ldpc_code::prefers_second_graph(8 * message.size(), rate);
    const block_name name{sequences[0], int(message.size()), second_graph};
    block& b =
        d_blocks.emplace_back(block{name, segmentation(name), sequences, std::move(message)});
    for (int receiver = 0; receiver < 2; receiver++)
        if (packets.serves(receiver))
            b.owed[receiver] = b.code.blocks * b.code.k * ldpc_overhead(fields.mcs.code_rate());
    return &b;
}

float sender::hoped_for(int receiver, const mcs& mcs, int round) const
{
    const float slowness = std::min(d_round_trip / long_trip, 1.f);
    const float wariness = round * hope_step + long_hope * slowness +
                           std::max(d_waiting - longest_queue / 2, 0) * queue_step +
                           crowded_hope * std::max(d_crowding - crowded, 0.f) / (1 - crowded);
    const forecast& worth = d_peers[receiver].worth;
    const float likely = std::max(expected(mcs) + worth.surprise(), least_information);
    const float error =
        std::sqrt(std::max(std::pow(worth.error(), 2.f) - std::pow(measuring * likely, 2.f), 0.f));
    // Being wary must not go so far that a block takes up frames without end.
    const float hoped =
        std::max(likely + std::max(first_hope - wariness, least_hope) * error, likely / 2);
    return std::min<float>(hoped, most_information * mcs.bits) *
           (1 - spare - long_spare * slowness);
}

//! Returns how many the block takes, and ends its round if that is all that it needs.
int sender::give_slots(block& b, const mcs& mcs, int most)
{
    std::array<float, 2> per_slot;
    int wanted = 1;
    for (int receiver = 0; receiver < 2; receiver++) {
        per_slot[receiver] = hoped_for(receiver, mcs, b.rounds) * mcs.symbols() / harq_map::slots;
        wanted = std::max<int>(wanted, std::ceil(b.owed[receiver] / per_slot[receiver]));
    }
    const int slots = std::min(wanted, most);
    for (int receiver = 0; receiver < 2; receiver++)
        b.owed[receiver] -= slots * per_slot[receiver];
    if (b.now == state::wanted)
        d_resent += b.sequences.size();
    b.now = slots == wanted ? state::awaiting : state::sending;
    b.rounds += slots == wanted;
    b.last_frame = d_frame;
    return slots;
}

bytes sender::fill(header& fields, packet_keeper& packets)
{
    const mcs& mcs = fields.mcs;
    d_expected[d_frame % d_expected.size()] = expected(mcs);
    const float bytes_now = mcs.data_bits() * mcs.symbols() / 8;
    d_usual_bytes =
        d_usual_bytes > 0 ? d_usual_bytes + (bytes_now - d_usual_bytes) / 32 : bytes_now;

    // Old blocks come first. The last entry is kept for a new one, which can take all the slots
    // that are left, unless too many old ones are waiting for an entry.
    std::vector<std::pair<block*, int>> shares;
    const size_t most_pieces = harq_map::shape::for_bits(mcs.bits).most_pieces;
    const size_t for_old = d_waiting > longest_queue ? most_pieces : most_pieces - 1;
    int left = harq_map::slots;
    const auto share_with = [&](block& b) {
        left -= shares.emplace_back(&b, give_slots(b, mcs, left)).second;
    };
    for (block& b : d_blocks)
        if (b.now != state::awaiting && left > 0 && shares.size() < for_old)
            share_with(b);
    for (block* b; left > 0 && shares.size() < most_pieces && (b = next_block(fields, packets));)
        share_with(*b);
    // Slots that nobody has asked for go to the same blocks, which makes them all the safer.
    const int asked_for = harq_map::slots - left;
    d_fullness = double(asked_for) / harq_map::slots;
    const int unasked = left;
    for (auto& [b, slots] : shares) {
        const int more = b == shares.back().first ? left : unasked * slots / asked_for;
        slots += more, left -= more;
    }

    bytes symbols(mcs.symbols());
    const auto& places = grid_places(mcs.rows);
    int first_slot = 0;
    for (const auto& [b, slots] : shares) {
        const extent where = extent_of(mcs, std::exchange(first_slot, first_slot + slots), slots);
        const bytes own = symbols_of(b->code, b->message, b->offset, d_user, mcs, where);
        for (int i = 0; i < where.size(); i++) {
            const int at = places[where.begin + i];
            symbols[at / columns * data_columns + at % columns] = own[i];
        }
        fields.map->pieces.push_back({b->name, b->offset, slots});
        b->offset = b->code.offset_from(b->code.position(b->offset) +
                                        where.size() / b->code.blocks * mcs.bits);
    }
    fields.map->backlogged = packets.next() != nullptr || d_crowding > crowded;
    return symbols;
}

} // namespace gr::zcnoma::harq
