// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_status.h"
#include "pdus.h"

namespace gr::zcnoma
{
namespace
{

//! Frames without a sign of the user, or without an intact packet, before that is a fault.
constexpr int patience = 4;

//! A slot that cannot be used explains the silence for this many frames. Under the other user's
//! payload it shows only in that user's gaps, and in some of those it lies under that user's slot.
constexpr int miss_memory = 64;

//! No more failing frames than these are held against a stream that delivers again.
constexpr uint64_t longest_fault = 32;

//! A user who vanished in a fade is taken to be in it for up to this many frames.
constexpr int longest_fade = 100;

//! Frames without a payload before that is worth telling.
constexpr uint64_t idle = 100;

double snr_db(const phy::measurement& m)
{
    return 10 * std::log10((phy::mean_power(m.gains) + 1e-30) / m.noise);
}

} // namespace

std::vector<phy::packet> stream_status::add(const phy::user_frame& frame, bool collides,
                                            const std::function<phy::symptoms()>& examine)
{
    d_fields = frame.fields;
    d_last = frame.measured;
    d_collides = collides;
    d_in_a_fade = frame.seen.in_a_fade();
    d_frames++;
    d_miss.reset();
    d_snr_db_sum += snr_db(d_last);
    d_idle_frames = d_fields.has_payload ? 0 : d_idle_frames + 1;
    auto packets = d_inbox.add(d_fields, unpack(frame, examine));
    if (d_fields.reliable)
        d_last.received = d_inbox.acknowledge(d_fields);
    if (frame.harq) // which is always reliable
        frame.harq->add_to(*d_last.received);
    for (const phy::packet& p : packets) {
        d_packets++;
        d_bytes += p.data.size();
        d_delivered_at = d_last.arrival + phy::frame_length;
    }
    return packets;
}

std::vector<phy::packet> stream_status::unpack(const phy::user_frame& frame,
                                               const std::function<phy::symptoms()>& examine)
{
    if (d_fields.has_payload && std::isfinite(d_evm = frame.evm)) {
        d_payloads++;
        d_evm_squares += d_evm * d_evm;
    }
    d_decoded = frame.harq ? frame.harq->decoded : 0;
    d_pending = frame.harq ? frame.harq->lacking.size() : 0;
    std::vector<phy::packet> packets;
    if (frame.harq) { // Cancellation may free a block even in a frame without a payload.
        packets = frame.harq->packets;
        d_damaged = frame.harq->in_trouble && d_fields.has_payload;
        d_last.blocks = d_fields.map->pieces.size();
    } else if (d_fields.has_payload) {
        const uint64_t before = d_unpacker.damaged();
        packets = d_unpacker.read(d_fields, frame.payload);
        d_damaged = d_last.blocks ? d_last.failed_blocks > 0 : d_unpacker.damaged() > before;
    } else {
        return packets;
    }
    judge(!packets.empty(), examine);
    return packets;
}

void stream_status::judge(bool gained, const std::function<phy::symptoms()>& examine)
{
    if (gained) // A lucky packet out of a damaged frame is no recovery yet.
        d_failing_frames = d_damaged ? std::min(d_failing_frames, longest_fault) / 2 : 0;
    else if (d_damaged)
        d_symptoms.approach(examine(), 1.f / std::min<uint64_t>(++d_failing_frames, 16));
}

const char* stream_status::outcome() const
{
    if (!d_fields.has_payload)
        return "idle";
    if (d_damaged)
        return "damaged";
    return d_pending && !d_decoded ? "pending" : "good";
}

void stream_status::add(const phy::near_miss& miss, double now)
{
    // A slot that the other user's overlaps tells its frequency badly, so the clearest one counts.
    if (d_miss && d_miss->match > miss.match && now - d_miss_time < miss_memory * phy::frame_length)
        d_miss->match -= 0.002f;
    else
        d_miss = miss;
    d_miss_time = now;
}

bool stream_status::seen_within(double frames, double now) const
{
    return d_frames && now - d_last.arrival < frames * phy::frame_length;
}

pmt::pmt_t stream_status::describe(const std::string& stream, double now,
                                   const host_health& host) const
{
    const bool heard = seen_within(patience, now);
    const bool missed = !heard && d_miss && now - d_miss_time < miss_memory * phy::frame_length;
    return dictionary(
        {{"stream", pmt::intern(stream)},
         {"locked", pmt::from_bool(heard && !d_collides)},
         {"reason", pmt::intern(reason(heard, missed, now))},
         {"snr_db", pmt::from_double(snr_db(d_last))},
         {"evm", pmt::from_double(d_evm)},
         {"frequency_offset", pmt::from_double(missed ? d_miss->frequency : d_last.frequency)},
         {"gains", pmt::init_c32vector(d_last.gains.size(), d_last.gains.data())},
         {"time", pmt::from_double(d_last.arrival)},
         {"frame", pmt::from_long(d_fields.counter)},
         {"qam", pmt::from_long(1 << d_fields.mcs.bits)},
         {"code_rate", pmt::from_double(d_fields.mcs.code_rate())},
         {"rows", pmt::from_long(d_fields.mcs.rows)},
         {"scale", pmt::from_double(d_fields.has_payload ? d_fields.amplitude() : 0)},
         {"outcome", pmt::intern(outcome())},
         {"harq", pmt::from_bool(d_fields.harq)},
         {"pending", pmt::from_long(d_pending)},
         {"frames", pmt::from_uint64(d_frames)},
         {"packets", pmt::from_uint64(d_packets)},
         {"bytes", pmt::from_uint64(d_bytes)},
         {"delivered_at", pmt::from_double(d_delivered_at)},
         {"lost", pmt::from_uint64(d_inbox.lost())},
         {"unsettled", pmt::from_uint64(d_fields.reliable ? d_inbox.unsettled() : 0)},
         {"damaged", pmt::from_uint64(d_unpacker.damaged())},
         {"mean_snr_db", pmt::from_double(d_frames ? d_snr_db_sum / d_frames : snr_db(d_last))},
         {"mean_evm", pmt::from_double(d_payloads ? std::sqrt(d_evm_squares / d_payloads) : 0)},
         {"overflows", pmt::from_uint64(host.overflows)},
         {"underruns", pmt::from_uint64(host.underruns)},
         {"load", pmt::from_double(host.load)},
         {"hurried", pmt::from_uint64(host.hurried_frames)}});
}

const char* stream_status::reason(bool heard, bool missed, double now) const
{
    if (heard && d_collides)
        return "the transmitters are not aligned";
    if (heard && d_failing_frames >= (d_packets ? patience : 1u))
        return d_symptoms.cause(d_fields.mcs);
    if (heard)
        return d_idle_frames == d_frames || d_idle_frames > idle
                   ? "the transmitter sends no packets"
                   : "";
    if (d_in_a_fade && seen_within(longest_fade, now))
        return "no signal: the channel is in a fade";
    if (!missed)
        return "no signal";
    return d_miss->why == phy::near_miss::off_frequency
               ? "the frequency offset is beyond 4.7 % of the sample rate"
               : "headers are unreadable: a weak signal, interference or another frame version";
}

} // namespace gr::zcnoma
