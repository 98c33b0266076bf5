// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"
#include "pdus.h"

namespace gr::zcnoma
{

using namespace phy;

namespace
{

void plot(frame_reader::outputs& out, frame_reader::port port, const std::vector<sample>& points)
{
    if (!points.empty())
        out.publish(port, pmt::cons(pmt::PMT_NIL, pmt::init_c32vector(points.size(), points)));
}

symptoms examine(const user_frame& frame, const sample* x, int64_t origin, bool notched)
{
    // A row is left out at either end, where the other user may still be sending.
    const mcs& mcs = frame.fields.mcs;
    const sample* start = x + (std::llround(frame.measured.arrival) - origin);
    symptoms seen = frame.seen;
    seen.kurtosis = kurtosis_of(start + (mcs.first_row() + 1) * symbol_length,
                                std::max(mcs.rows - 2, 0) * symbol_length);
    seen.notched = notched;
    return seen;
}

} // namespace

frame_reader::frame_reader(int node, uint32_t life, thread_pool& threads)
    : d_node(node),
      d_demodulator({node == 1, true}, threads), d_streams{stream_status(life), stream_status(life)}
{
    require(node == 1 || node == 2, "node", "must be 1 or 2");
}

void frame_reader::read(const sample* x, int64_t origin, const demodulator::sightings& seen,
                        const situation& given, outputs& out)
{
    for (int user = 0; user < 2; user++)
        if (given.kept[user])
            d_streams[user].confirm(*given.kept[user]);
    d_demodulator.want(out.wants(symbols), out.wants(cancelled));
    d_demodulator.set_effort(given.effort);
    const auto frames =
        seen[0] || seen[1] ? d_demodulator.read(x, origin, seen) : demodulator::frames();

    report news{uint8_t(d_node), double(given.now), {}};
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
        const bool collides = !frames[1 - user] && d_streams[1 - user].seen_within(1.99, given.now);
        const auto examined = [&] { return examine(frame, x, origin, given.notched); };
        for (const packet& p : d_streams[user].add(frame, collides, examined))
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
    for (int user = first_user(); user < 2; user++)
        out.publish(status, describe(user, given));
}

pmt::pmt_t frame_reader::describe(int user, const situation& given) const
{
    host_health host = given.host;
    host.overflows = std::max(host.overflows, d_timing.overflows());
    host.underruns = d_timing.underruns(user);
    return d_streams[user].describe(stream_name(user), given.now, host);
}

std::string frame_reader::stream_name(int user) const
{
    return "s" + std::to_string(user + 1) + "_d" + std::to_string(d_node);
}

} // namespace gr::zcnoma
