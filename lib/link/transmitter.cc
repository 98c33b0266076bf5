// SPDX-License-Identifier: GPL-3.0-or-later
#include "outbox.h"
#include "pdus.h"
#include "phy/coding.h"
#include "phy/modulator.h"
#include "phy/steering.h"
#include "seeds.h"
#include <algorithm>
#include <atomic>
#include <gnuradio/zcnoma/transmitter.h>
#include <random>
#include <utility>

namespace gr::zcnoma
{
namespace
{

using namespace phy;

//! Every MCS takes a packet of this many bytes, which holds an Ethernet frame with room to spare.
constexpr int packet_at_any_rate = 2048;
constexpr size_t longest_command = 4096;

//! A user whom nobody hears may sit on the other's slot, so it moves after this many frames. That
//! leaves time for one of the other's gaps, and for the answer.
constexpr int frames_per_hop = 16;
constexpr int frames_per_gap = 8;

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(int user, const header& fields)
        : sync_block("zcnoma_transmitter", io_signature::make(0, 0, 0),
                     io_signature::make(1, 1, sizeof(sample))),
          d_user(user), d_modulator(user), d_codec(user), d_header(fields),
          d_outbox(fields.reliable ? user + 1 : 0)
    {
        d_header.session = d_random();
        d_frame_bytes = packet_room(fields.mcs);
        d_max_packet = fields.adaptive
                           ? packet_at_any_rate
                           : std::max(d_frame_bytes - packet::overhead, packet_at_any_rate);
        listen("packets", d_dropped,
               [this](const pmt::pmt_t& pdu) { d_outbox.add(bytes_of(pdu, max_packet())); });
        listen("commands", d_rejected, [this](const pmt::pmt_t& pdu) { obey(pdu); });
        message_port_register_out(d_status_port);
        message_port_register_out(d_symbols_port);
    }

    int max_packet() const override { return d_max_packet; }

    int frame_bytes() const override { return d_frame_bytes; }

    void set_backoff_db(double backoff_db) override
    {
        require(backoff_db >= 0 && backoff_db <= 100, "backoff_db", "must be from 0 to 100");
        d_backoff_db = backoff_db;
    }

    void restart() override { d_restart = true; }

    bool start() override
    {
        forget();
        // The two users of a downlink keep their frames together by counting samples.
        const int into_frame = d_header.downlink ? nitems_written(0) % frame_length : 0;
        d_samples.assign(into_frame ? frame_length - into_frame : 0, 0);
        d_next = 0;
        return true;
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        if (d_next == d_samples.size())
            next_frame();
        const int count = std::min<size_t>(room, d_samples.size() - d_next);
        std::copy_n(&d_samples[d_next], count, static_cast<sample*>(out[0]));
        d_next += count;
        return count;
    }

private:
    template <class Handler>
    void listen(const std::string& port, uint64_t& failures, Handler handler)
    {
        message_port_register_in(pmt::mp(port));
        set_msg_handler(pmt::mp(port), [this, port, handler, &failures](const pmt::pmt_t& message) {
            try {
                handler(message);
            } catch (const std::invalid_argument& error) {
                if (worth_logging(++failures))
                    d_logger->warn("{:s}: dropped {:d} so far, this one because {:s}", port,
                                   failures, error.what());
            }
        });
    }

    void obey(const pmt::pmt_t& pdu)
    {
        const command order = decode_command(bytes_of(pdu, longest_command));
        if (order.user != d_user + 1 || (order.heard && order.session != d_header.session))
            return;
        d_order = order;
        if (order.heard && !d_header.downlink)
            d_steering.apply(order);
        for (int receiver = 0; receiver < 2; receiver++)
            if (const auto& news = order.received[receiver];
                news && news->session == d_header.session)
                d_outbox.acknowledge(receiver, *news,
                                     unsigned(d_header.counter - 1 - news->counter) %
                                         header::counter_values);
    }

    void forget()
    {
        const int life = d_header.session % header::lives;
        d_header.session += (life + 1) % header::lives - life;
        d_header.counter = 0;
        d_outbox.restart();
        d_packer = {};
        d_order = {};
        d_steering = {};
    }

    void next_frame()
    {
        if (d_restart.exchange(false))
            forget();
        if (!d_order.heard && !d_order.send && !d_header.downlink &&
            d_header.counter % frames_per_hop == frames_per_hop - 1)
            d_steering.hop(std::uniform_int_distribution<>(0, frame_length)(d_random));
        const bool is_gap = d_order.leave_gaps && d_header.counter % frames_per_gap == 0;
        d_header.epoch = d_order.epoch;
        const allotment& part = d_order.for_frame(d_header.counter);
        if (d_header.adaptive)
            d_frame_bytes = packet_room(d_header.mcs = part.mcs);
        d_outbox.begin_frame();
        d_header.has_payload = d_order.send && !is_gap && (d_packer.busy() || d_outbox.next());
        d_payloads += d_header.has_payload;
        d_header.has_pointers = false;
        d_header.settled = d_outbox.settled();
        const bytes symbols = d_header.has_payload ? take_payload() : bytes();

        const int gap = d_steering.next_frame(d_header.counter), silence = std::max(gap, 0);
        d_samples.assign(silence + frame_length, 0);
        d_modulator.write(d_header, part.scale, symbols, d_backoff_db, &d_samples[silence]);
        d_next = silence - gap;
        shift_and_limit();
        publish(symbols);
        d_header.counter = (d_header.counter + 1) % header::counter_values;
    }

    bytes take_payload()
    {
        const bytes payload = d_packer.fill(d_header, d_outbox);
        d_full_frames += 1 - double(d_packer.unused()) / std::max(frame_bytes(), 1);
        return d_codec.encode(d_header.mcs, payload);
    }

    //! The receivers measure each frame's phase anew, so the shift need not be continuous.
    void shift_and_limit()
    {
        if (d_steering.shift() != 0) {
            const std::complex<double> step = std::polar(1.0, two_pi * d_steering.shift());
            std::complex<double> turn = 1;
            for (sample& value : d_samples) {
                value *= sample(turn);
                turn *= step;
            }
        }
        float* values = reinterpret_cast<float*>(d_samples.data());
        uint32_t clipped = 0;
        for (size_t i = 0; i < 2 * d_samples.size(); i++) {
            clipped += std::abs(values[i]) > 1;
            values[i] = std::clamp(values[i], -1.f, 1.f);
        }
        d_clipped += clipped;
    }

    void publish(const bytes& symbols)
    {
        const std::string gone = d_outbox.is_gone(0) ? "d1" : d_outbox.is_gone(1) ? "d2" : "";
        if (std::exchange(d_gone, gone) != gone && !gone.empty())
            d_logger->warn("{:s} has stopped acknowledging S{:d}'s packets", gone, d_user + 1);
        if (d_header.has_payload && !pmt::is_null(message_subscribers(d_symbols_port)))
            message_port_pub(
                d_symbols_port,
                make_pdu(symbols, dictionary({{"user", pmt::from_long(d_user + 1)},
                                              {"qam", pmt::from_long(1 << d_header.mcs.bits)},
                                              {"frame", pmt::from_long(d_header.counter)}})));
        message_port_pub(
            d_status_port,
            dictionary({{"user", pmt::from_long(d_user + 1)},
                        {"sending", pmt::from_bool(d_order.send)},
                        {"max_packet", pmt::from_long(max_packet())},
                        {"frame_bytes", pmt::from_long(frame_bytes())},
                        {"adaptive", pmt::from_bool(d_header.adaptive)},
                        {"frames", pmt::from_uint64(d_payloads)},
                        {"full_frames", pmt::from_double(d_full_frames)},
                        {"unacknowledged", pmt::from_uint64(d_outbox.unacknowledged())},
                        {"resent", pmt::from_uint64(d_outbox.resent())},
                        {"gone", pmt::intern(gone)},
                        {"rejoins", pmt::from_uint64(d_outbox.rejoins())},
                        {"queued", pmt::from_uint64(d_outbox.queued())},
                        {"sent", pmt::from_uint64(d_outbox.sent())},
                        {"dropped", pmt::from_uint64(d_dropped)},
                        {"bad_feedback", pmt::from_uint64(d_rejected)},
                        {"clipped", pmt::from_uint64(d_clipped)}}));
    }

    const pmt::pmt_t d_status_port = pmt::mp("status"), d_symbols_port = pmt::mp("symbols");
    const int d_user;
    modulator d_modulator;
    payload_codec d_codec;
    std::mt19937 d_random{fresh_seed()};
    std::atomic<double> d_backoff_db = default_backoff_db;
    std::atomic<bool> d_restart = false;
    std::atomic<int> d_frame_bytes;
    int d_max_packet;

    // Only the block's own thread touches the rest.
    header d_header;
    command d_order;
    steering d_steering;
    outbox d_outbox;
    packer d_packer;
    std::vector<sample> d_samples;
    size_t d_next = 0;
    std::string d_gone;
    uint64_t d_payloads = 0, d_dropped = 0, d_rejected = 0, d_clipped = 0;
    double d_full_frames = 0;
};

} // namespace

transmitter::sptr transmitter::make(int user, int qam, bool coded, bool tdma, double backoff_db)
{
    settings given;
    given.user = user, given.qam = qam, given.tdma = tdma, given.backoff_db = backoff_db;
    given.fec = coded ? code::convolutional : code::none;
    return make(given);
}

transmitter::sptr transmitter::make(const settings& given)
{
    const int user = given.user - 1;
    require(user == 0 || user == 1, "user", "must be 1 or 2");
    header fields;
    fields.tdma = given.tdma, fields.adaptive = given.qam == automatic,
    fields.reliable = given.reliable;
    fields.downlink = given.downlink;
    require(!fields.adaptive || given.fec == code::ldpc, "qam",
            "can be automatic only with the LDPC code");
    const int qam = fields.adaptive ? 4 : given.qam;
    require(qam >= 2 && qam <= 256 && !(qam & (qam - 1)), "qam", "must be 2, 4, 8, ... 256");
    phy::mcs mcs{__builtin_ctz(qam), given.fec == code::none ? mcs::uncoded : mcs::convolutional};
    if (given.fec == code::ldpc) {
        const double rate = std::round(given.code_rate * double(mcs::rate_unit));
        require(rate >= int(mcs::lowest_rate) && rate <= int(mcs::highest_rate), "code_rate",
                "must be from 1/5 to 11/12");
        mcs.code = rate;
    }
    fields.mcs = given.tdma ? mcs::half(user, mcs.bits, mcs.code) : mcs;
    const auto made = gnuradio::make_block_sptr<transmitter_impl>(user, fields);
    made->set_backoff_db(given.backoff_db);
    return made;
}

} // namespace gr::zcnoma
