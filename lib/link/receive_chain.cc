// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive_chain.h"
#include "pdus.h"
#include <algorithm>
#include <cfenv>

namespace gr::zcnoma
{

using namespace phy;

namespace
{

//! Samples taken in at a time, so that the work stays in the cache.
constexpr int most_per_step = 8192;

//! What is kept behind the search: a frame that waits for its end, with room to spare.
constexpr int look_back = frame_length + most_per_step + 2 * synchroniser::reads_before;

void plot(receive_chain::outputs& out, receive_chain::port port, const std::vector<sample>& points)
{
    if (!points.empty())
        out.publish(port, pmt::cons(pmt::PMT_NIL, pmt::init_c32vector(points.size(), points)));
}

} // namespace

receive_chain::receive_chain(int node, uint32_t life)
    : d_node(node),
      d_demodulator({node == 1, true}), d_streams{stream_status(life), stream_status(life)}
{
    require(node == 1 || node == 2, "node", "must be 1 or 2");
}

receive_chain::~receive_chain() = default;

void receive_chain::process(const sample* in, int count, outputs& out)
{
    d_demodulator.want_symbols(out.wants(symbols));
    // VOLK's ORC kernels leave the processor flushing subnormal numbers to zero. A stepped run is
    // on its caller's thread, whose arithmetic must not change.
    std::fenv_t environment;
    std::fegetenv(&environment);
    for (int at = 0; at < count; at += most_per_step)
        step(in + at, std::min(most_per_step, count - at), out);
    std::fesetenv(&environment);
}

void receive_chain::step(const sample* in, int count, outputs& out)
{
    if (d_samples.size() > 4 * look_back) {
        const int stale = d_samples.size() - look_back;
        d_samples.erase(d_samples.begin(), d_samples.begin() + stale);
        d_searched.erase(d_searched.begin(), d_searched.begin() + stale);
        d_excised -= stale;
        d_origin += stale;
        d_cursor -= stale;
    }
    d_samples.insert(d_samples.end(), in, in + count);
    d_front_end.clean(&d_samples.back() + 1 - count, count);
    // The search lags by ten rows. That delays nothing, since a frame ends long after its slots.
    d_searched.insert(d_searched.end(), d_samples.end() - count, d_samples.end());
    d_excised = d_exciser.run(d_samples.data(), d_searched.data(), d_excised, d_samples.size());

    std::vector<near_miss> missed;
    const int last = d_excised - exciser::look_back - synchroniser::reads_after;
    if (last > d_cursor)
        d_cursor =
            d_synchroniser.scan(d_searched.data(), d_origin, d_cursor, last, d_waiting, missed);
    for (const near_miss& miss : missed)
        d_streams[miss.user].add(miss, now());
    // D2 may overhear S1, which matters only beside S2.
    for (auto seen = next_complete(); seen[0] || seen[1]; seen = next_complete())
        if (seen[1] || d_node == 1)
            deliver(d_demodulator.read(d_samples.data(), d_origin, seen), out);
    // Silence is news too: the design block counts time by these reports.
    if (now() - d_last_report > frame_length * 3 / 2)
        deliver({}, out);
}

//! Takes the earliest frame and its partner off the list, if their last FFT window has come.
demodulator::sightings receive_chain::next_complete()
{
    std::sort(d_waiting.begin(), d_waiting.end(),
              [](const sighting& a, const sighting& b) { return a.arrival < b.arrival; });
    demodulator::sightings seen;
    const bool paired = d_waiting.size() > 1 && demodulator::aligned(d_waiting[0], d_waiting[1]);
    if (d_waiting.empty() || d_waiting[paired].arrival + frame_length - prefix / 2 + 1 > now())
        return seen;
    for (int i = 0; i <= paired; i++)
        seen[d_waiting[i].user] = d_waiting[i];
    d_waiting.erase(d_waiting.begin(), d_waiting.begin() + 1 + paired);
    return seen;
}

void receive_chain::deliver(const demodulator::frames& frames, outputs& out)
{
    report news{uint8_t(d_node), double(now()), {}};
    bool any_payload = false;
    for (const int user : {1, 0}) // S1's timing is judged against that of S2
        if (frames[user])
            d_timing.add(user, frames[user]->fields, frames[user]->measured.arrival);
    for (int user = 0; user < 2; user++) {
        if (!frames[user])
            continue;
        const user_frame& frame = *frames[user];
        if (user < first_user()) {
            news.users[user] = frame.measured;
            continue;
        }
        const bool collides = !frames[1 - user] && d_streams[1 - user].seen_within(1.99, now());
        for (const packet& p : d_streams[user].add(frame, collides, [&] { return examine(frame); }))
            out.publish(port(user),
                        make_pdu(p.data, dictionary({{"user", pmt::from_long(user + 1)},
                                                     {"sequence", pmt::from_uint64(p.sequence)}})));
        if (frame.fields.has_payload && out.wants(symbols))
            out.publish(symbols,
                        make_pdu(frame.symbols,
                                 dictionary({{"stream", pmt::intern(stream_name(user))},
                                             {"frame", pmt::from_long(frame.fields.counter)}})));
        news.users[user] = d_streams[user].measured();
        any_payload |= frame.fields.has_payload;
    }
    if (any_payload && out.wants(constellation))
        plot(out, constellation, d_demodulator.constellation());
    if (any_payload && out.wants(cancelled))
        plot(out, cancelled, d_demodulator.after_cancelling());
    out.publish(reports, make_pdu(encode(news)));
    d_last_report = now();
    for (int user = first_user(); user < 2; user++)
        out.publish(status, describe(user));
}

symptoms receive_chain::examine(const user_frame& frame) const
{
    // A row is left out at either end, where the other user may still be sending.
    const mcs& mcs = frame.fields.mcs;
    const int start = std::llround(frame.measured.arrival) - d_origin;
    symptoms seen = frame.seen;
    seen.kurtosis = kurtosis_of(&d_samples[start + (mcs.first_row() + 1) * symbol_length],
                                std::max(mcs.rows - 2, 0) * symbol_length);
    seen.notched = d_front_end.cancels_a_tone();
    return seen;
}

pmt::pmt_t receive_chain::describe(int user) const
{
    return d_streams[user].describe(stream_name(user), now(),
                                    std::max(d_overflows, d_timing.overflows()),
                                    d_timing.underruns(user));
}

std::string receive_chain::stream_name(int user) const
{
    return "s" + std::to_string(user + 1) + "_d" + std::to_string(d_node);
}

} // namespace gr::zcnoma
