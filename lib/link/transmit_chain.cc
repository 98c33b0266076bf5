// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit_chain.h"
#include "pdus.h"
#include "phy/ofdm.h"
#include <algorithm>
#include <utility>

namespace gr::zcnoma
{

using namespace phy;

namespace
{

//! Every MCS takes a packet of this many bytes, which holds an Ethernet frame with room to spare.
constexpr int packet_at_any_rate = 2048;
constexpr size_t longest_command = 65536;

constexpr int frames_per_gap = 8;

header first_header(const transmitter::settings& given)
{
    using code = transmitter::code;
    const int user = given.user - 1;
    require(user == 0 || user == 1, "user", "must be 1 or 2");
    header fields;
    fields.tdma = given.tdma, fields.adaptive = given.qam == transmitter::automatic,
    fields.reliable = given.reliable;
    fields.downlink = given.downlink;
    fields.can_harq = given.harq && fields.adaptive && fields.reliable;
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
    return fields;
}

} // namespace

transmit_chain::transmit_chain(const transmitter::settings& given, uint32_t seed, logger warn)
    : d_user(given.user - 1), d_warn(std::move(warn)), d_modulator(d_user), d_codec(d_user),
      d_random(seed), d_header(first_header(given)), d_outbox(given.reliable ? d_user + 1 : 0),
      d_harq(d_user)
{
    set_backoff_db(given.backoff_db);
    d_header.session = d_random();
    d_frame_bytes = packet_room(d_header.mcs);
    d_max_packet = d_header.adaptive
                       ? packet_at_any_rate
                       : std::max(d_frame_bytes - packet::overhead, packet_at_any_rate);
}

transmit_chain::~transmit_chain() = default;

void transmit_chain::set_backoff_db(double backoff_db)
{
    require(backoff_db >= 0 && backoff_db <= 100, "backoff_db", "must be from 0 to 100");
    d_backoff_db = backoff_db;
}

void transmit_chain::guarded(const char* port, uint64_t& failures,
                             const std::function<void()>& action)
{
    try {
        action();
    } catch (const std::invalid_argument& error) {
        if (worth_logging(++failures))
            d_warn(port + (": dropped " + std::to_string(failures)) + " so far, this one because " +
                   error.what());
    }
}

void transmit_chain::take_packet(const pmt::pmt_t& pdu)
{
    guarded("packets", d_dropped, [&] { d_outbox.add(bytes_of(pdu, max_packet())); });
}

void transmit_chain::take_command(const pmt::pmt_t& pdu)
{
    guarded("commands", d_rejected, [&] { obey(decode_command(bytes_of(pdu, longest_command))); });
}

void transmit_chain::obey(const command& order)
{
    if (order.user != d_user + 1 || (order.heard && order.session != d_header.session))
        return;
    d_order = order;
    if (order.heard && !d_header.downlink)
        d_steering.apply(order);
    for (int receiver = 0; receiver < 2; receiver++) {
        const auto& news = order.received[receiver];
        if (!news || news->session != d_header.session)
            continue;
        const int age = unsigned(d_header.counter - 1 - news->counter) % header::counter_values;
        d_outbox.acknowledge(receiver, *news, age);
        d_harq.acknowledge(receiver, *news, age);
    }
}

void transmit_chain::forget()
{
    const int life = d_header.session % header::lives;
    d_header.session += (life + 1) % header::lives - life;
    d_header.counter = 0;
    d_outbox.restart();
    d_harq.forget(d_outbox);
    d_packer = {};
    d_order = {};
    d_steering = {};
}

const std::vector<sample>& transmit_chain::next_frame()
{
    if (d_restart.exchange(false))
        forget();
    if (d_order.send)
        choose_harq(d_header.can_harq && d_order.for_frame(d_header.counter).harq);
    if (!d_order.heard && !d_order.send && !d_header.downlink &&
        d_header.counter % steering::frames_per_hop == steering::frames_per_hop - 1)
        d_steering.hop(std::uniform_int_distribution<>(0, frame_length)(d_random));
    const bool is_gap = d_order.leave_gaps && d_header.counter % frames_per_gap == 0;
    d_header.epoch = d_order.epoch;
    const allotment& part = d_order.for_frame(d_header.counter);
    if (d_header.adaptive && (part.harq || !d_header.harq))
        d_frame_bytes = packet_room(d_header.mcs = part.mcs);
    d_outbox.begin_frame();
    d_harq.begin_frame(d_outbox);
    d_header.map.reset();
    if (d_header.harq)
        d_header.map.emplace().decoded_first = part.decoded_first;
    const bool has_work = d_packer.busy() || d_harq.has_work() || d_outbox.next();
    d_header.has_payload = d_order.send && !is_gap && has_work;
    d_payloads += d_header.has_payload;
    d_header.has_pointers = false;
    d_header.settled = d_outbox.settled();
    d_symbols = d_header.has_payload ? take_payload() : bytes();

    const int gap = d_steering.next_frame(d_header.counter), silence = std::max(gap, 0);
    d_samples.assign(silence + frame_length, 0);
    d_modulator.write(d_header, part.scale, d_symbols, d_backoff_db, &d_samples[silence]);
    shift_and_limit();
    d_samples.erase(d_samples.begin(), d_samples.begin() + (silence - gap));
    notice_who_is_gone();
    d_header.counter = (d_header.counter + 1) % header::counter_values;
    return d_samples;
}

void transmit_chain::choose_harq(bool wanted)
{
    // A transport block's name must never stand for other packets, so a new session begins.
    if (!wanted && !d_harq.is_idle())
        forget();
    if (wanted && d_packer.busy()) {
        d_outbox.restart();
        d_packer = {};
    }
    d_header.harq = wanted;
}

bytes transmit_chain::take_payload()
{
    if (d_header.harq) {
        bytes symbols = d_harq.fill(d_header, d_outbox);
        d_full_frames += d_harq.fullness();
        return symbols;
    }
    const bytes payload = d_packer.fill(d_header, d_outbox);
    d_full_frames += 1 - double(d_packer.unused()) / std::max(frame_bytes(), 1);
    return d_codec.encode(d_header.mcs, payload);
}

//! The receivers measure each frame's phase anew, so the shift need not be continuous.
void transmit_chain::shift_and_limit()
{
    if (d_steering.shift() != 0)
        rotate(d_samples.data(), d_samples.size(), 0, d_steering.shift());
    float* values = reinterpret_cast<float*>(d_samples.data());
    uint32_t clipped = 0;
    for (size_t i = 0; i < 2 * d_samples.size(); i++)
        clipped += std::abs(values[i]) > 1;
    for (size_t i = 0; clipped && i < 2 * d_samples.size(); i++)
        values[i] = std::clamp(values[i], -1.f, 1.f);
    d_clipped += clipped;
}

void transmit_chain::notice_who_is_gone()
{
    const std::string gone = d_outbox.is_gone(0) ? "d1" : d_outbox.is_gone(1) ? "d2" : "";
    if (std::exchange(d_gone, gone) != gone && !gone.empty())
        d_warn(gone + " has stopped acknowledging S" + std::to_string(d_user + 1) + "'s packets");
}

pmt::pmt_t transmit_chain::symbols() const
{
    if (!d_header.has_payload)
        return pmt::PMT_NIL;
    const int counter = (d_header.counter + header::counter_values - 1) % header::counter_values;
    return make_pdu(d_symbols, dictionary({{"user", pmt::from_long(d_user + 1)},
                                           {"qam", pmt::from_long(1 << d_header.mcs.bits)},
                                           {"frame", pmt::from_long(counter)}}));
}

pmt::pmt_t transmit_chain::status() const
{
    return dictionary({{"user", pmt::from_long(d_user + 1)},
                       {"sending", pmt::from_bool(d_order.send)},
                       {"max_packet", pmt::from_long(max_packet())},
                       {"frame_bytes", pmt::from_long(frame_bytes())},
                       {"adaptive", pmt::from_bool(d_header.adaptive)},
                       {"frames", pmt::from_uint64(d_payloads)},
                       {"full_frames", pmt::from_double(d_full_frames)},
                       {"unacknowledged", pmt::from_uint64(d_outbox.unacknowledged())},
                       {"resent", pmt::from_uint64(d_outbox.resent() + d_harq.resent())},
                       {"harq", pmt::from_bool(d_header.harq)},
                       {"gone", pmt::intern(d_gone)},
                       {"rejoins", pmt::from_uint64(d_outbox.rejoins())},
                       {"holds", pmt::from_uint64(d_outbox.holds())},
                       {"abandoned", pmt::from_uint64(d_outbox.abandoned())},
                       {"queued", pmt::from_uint64(d_outbox.queued())},
                       {"sent", pmt::from_uint64(d_outbox.sent())},
                       {"dropped", pmt::from_uint64(d_dropped)},
                       {"bad_feedback", pmt::from_uint64(d_rejected)},
                       {"clipped", pmt::from_uint64(d_clipped)}});
}

} // namespace gr::zcnoma
