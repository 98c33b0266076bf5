// SPDX-License-Identifier: GPL-3.0-or-later
#include "pdus.h"
#include "phy/front_end.h"
#include "stream_status.h"
#include <algorithm>
#include <gnuradio/zcnoma/receiver.h>
#include <mutex>

namespace gr::zcnoma
{
namespace
{

using namespace phy;

//! Samples taken in at a time, so that the work stays in the cache.
constexpr int most_per_step = 8192;

//! What is kept behind the search: a frame that waits for its end, with room to spare.
constexpr int look_back = frame_length + most_per_step + 2 * synchroniser::reads_before;

class receiver_impl : public receiver
{
public:
    explicit receiver_impl(int node)
        : sync_block("zcnoma_receiver", io_signature::make(1, 1, sizeof(sample)),
                     io_signature::make(0, 0, 0)),
          d_node(node), d_demodulator({node == 1, true})
    {
        for (int user = first_user(); user < 2; user++)
            message_port_register_out(d_packet_ports[user]);
        for (const auto& port :
             {d_reports_port, d_status_port, d_plot_port, d_cancelled_port, d_symbols_port})
            message_port_register_out(port);
        publish_status();
    }

    pmt::pmt_t status(int user) const override
    {
        require(user > first_user() && user <= 2, "user", "must be one that this receiver hears");
        const std::lock_guard lock(d_mutex);
        return d_described[user - 1];
    }

    int work(int available, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        // UHD tags the first sample with its time, and the first one after each overflow.
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, nitems_read(0) == 0, available, pmt::mp("rx_time"));
        d_overflows += tags.size();
        d_demodulator.want_symbols(is_wanted(d_symbols_port));
        for (int at = 0; at < available; at += most_per_step)
            step(static_cast<const sample*>(in[0]) + at, std::min(most_per_step, available - at));
        return available;
    }

private:
    int first_user() const { return d_node - 1; }
    int64_t now() const { return d_origin + d_samples.size(); }

    void step(const sample* in, int count)
    {
        if (d_samples.size() > 4 * look_back) {
            const int stale = d_samples.size() - look_back;
            d_samples.erase(d_samples.begin(), d_samples.begin() + stale);
            d_origin += stale;
            d_cursor -= stale;
        }
        d_samples.insert(d_samples.end(), in, in + count);
        d_front_end.clean(&d_samples.back() + 1 - count, count);

        std::vector<near_miss> missed;
        const int last = d_samples.size() - synchroniser::reads_after;
        if (last > d_cursor)
            d_cursor =
                d_synchroniser.scan(d_samples.data(), d_origin, d_cursor, last, d_waiting, missed);
        for (const near_miss& miss : missed)
            d_streams[miss.user].add(miss, now());
        // D2 may overhear S1, which matters only beside S2.
        for (auto seen = next_complete(); seen[0] || seen[1]; seen = next_complete())
            if (seen[1] || d_node == 1)
                deliver(d_demodulator.read(d_samples.data(), d_origin, seen));
        // Silence is news too: the design block counts time by these reports.
        if (now() - d_last_report > frame_length * 3 / 2)
            deliver({});
    }

    //! Takes the earliest frame and its partner off the list, if their last FFT window has come.
    demodulator::sightings next_complete()
    {
        std::sort(d_waiting.begin(), d_waiting.end(),
                  [](const sighting& a, const sighting& b) { return a.arrival < b.arrival; });
        demodulator::sightings seen;
        const bool paired =
            d_waiting.size() > 1 && demodulator::aligned(d_waiting[0], d_waiting[1]);
        if (d_waiting.empty() || d_waiting[paired].arrival + frame_length - prefix / 2 + 1 > now())
            return seen;
        for (int i = 0; i <= paired; i++)
            seen[d_waiting[i].user] = d_waiting[i];
        d_waiting.erase(d_waiting.begin(), d_waiting.begin() + 1 + paired);
        return seen;
    }

    void deliver(const demodulator::frames& frames)
    {
        report news{uint8_t(d_node), double(now()), {}};
        bool any_payload = false;
        for (int user = 0; user < 2; user++) {
            if (!frames[user])
                continue;
            const user_frame& frame = *frames[user];
            if (user < first_user()) {
                news.users[user] = frame.measured;
                continue;
            }
            const bool collides = !frames[1 - user] && d_streams[1 - user].seen_within(1.99, now());
            for (const packet& p :
                 d_streams[user].add(frame, collides, [&] { return examine(frame); }))
                message_port_pub(
                    d_packet_ports[user],
                    make_pdu(p.data, dictionary({{"user", pmt::from_long(user + 1)},
                                                 {"sequence", pmt::from_uint64(p.sequence)}})));
            if (frame.fields.has_payload && is_wanted(d_symbols_port))
                message_port_pub(
                    d_symbols_port,
                    make_pdu(frame.symbols,
                             dictionary({{"stream", pmt::intern(stream_name(user))},
                                         {"frame", pmt::from_long(frame.fields.counter)}})));
            news.users[user] = d_streams[user].measured();
            any_payload |= frame.fields.has_payload;
        }
        if (any_payload && is_wanted(d_plot_port))
            plot(d_plot_port, d_demodulator.constellation());
        if (any_payload && is_wanted(d_cancelled_port))
            plot(d_cancelled_port, d_demodulator.after_cancelling());
        message_port_pub(d_reports_port, make_pdu(encode(news)));
        d_last_report = now();
        publish_status();
    }

    symptoms examine(const user_frame& frame) const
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

    void plot(const pmt::pmt_t& port, const std::vector<sample>& points)
    {
        if (!points.empty())
            message_port_pub(port,
                             pmt::cons(pmt::PMT_NIL, pmt::init_c32vector(points.size(), points)));
    }

    void publish_status()
    {
        for (int user = first_user(); user < 2; user++) {
            const pmt::pmt_t described =
                d_streams[user].describe(stream_name(user), now(), d_overflows);
            message_port_pub(d_status_port, described);
            const std::lock_guard lock(d_mutex);
            d_described[user] = described;
        }
    }

    bool is_wanted(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    std::string stream_name(int user) const
    {
        return "s" + std::to_string(user + 1) + "_d" + std::to_string(d_node);
    }

    const pmt::pmt_t d_packet_ports[2] = {pmt::mp("s1"), pmt::mp("s2")};
    const pmt::pmt_t d_reports_port = pmt::mp("reports"), d_status_port = pmt::mp("status");
    const pmt::pmt_t d_plot_port = pmt::mp("constellation"), d_symbols_port = pmt::mp("symbols");
    const pmt::pmt_t d_cancelled_port = pmt::mp("cancelled");
    const int d_node;
    front_end d_front_end;
    synchroniser d_synchroniser;
    demodulator d_demodulator;

    // Zeros stand before the first sample, so that the search may look back from it.
    static constexpr int lead_in = synchroniser::reads_before + symbol_length;
    std::vector<sample> d_samples = std::vector<sample>(lead_in);
    int64_t d_origin = -lead_in; //!< the index of d_samples[0]
    int d_cursor = synchroniser::reads_before;
    std::vector<sighting> d_waiting;
    std::array<stream_status, 2> d_streams;
    int64_t d_last_report = 0;
    uint64_t d_overflows = 0;

    mutable std::mutex d_mutex; //!< guards d_described
    std::array<pmt::pmt_t, 2> d_described;
};

} // namespace

receiver::sptr receiver::make(int node)
{
    require(node == 1 || node == 2, "node", "must be 1 or 2");
    return gnuradio::make_block_sptr<receiver_impl>(node);
}

} // namespace gr::zcnoma
