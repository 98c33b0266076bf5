// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pdus.h"
#include "phy/demodulator.h"
#include "phy/packets.h"

namespace gr::zcnoma
{

//! What a receiver knows of one user's stream.
class stream_status
{
public:
    //! Counts the frame, and returns its intact packets.
    //! \param examine () gives all the frame's symptoms, which are only needed if it fails
    template <class Examine>
    std::vector<phy::packet> add(const phy::user_frame& frame, bool collides, Examine examine)
    {
        d_last = frame.measured;
        d_collides = collides;
        d_frames++;
        d_idle_frames = frame.fields.has_payload ? 0 : d_idle_frames + 1;
        if (!frame.fields.has_payload)
            return {};
        const uint64_t damaged = d_unpacker.damaged();
        d_evm = frame.evm;
        auto packets = d_unpacker.read(frame.fields, frame.payload);
        for (const phy::packet& p : packets) {
            const uint32_t skipped = p.sequence - d_next_sequence;
            // Nothing is owed from before the first packet of a session, or from a replay.
            if (d_session == frame.fields.session && skipped < 1u << 31)
                d_lost += skipped;
            d_session = frame.fields.session;
            d_next_sequence = p.sequence + 1;
        }
        d_packets += packets.size();
        if (!packets.empty()) {
            d_failing_frames = 0;
        } else if (d_unpacker.damaged() > damaged || frame.measured.failed_blocks) {
            d_symptoms.approach(examine(), 1.f / std::min<uint64_t>(++d_failing_frames, 16));
            d_format = frame.fields.format;
        }
        return packets;
    }

    void add(const phy::near_miss& miss, double now)
    {
        // A slot that the other user's overlaps tells its frequency badly, so the clearest one
        // counts.
        if (d_miss && d_miss->match > miss.match &&
            now - d_miss_time < patience * phy::frame_length)
            d_miss->match -= 0.002f;
        else
            d_miss = miss;
        d_miss_time = now;
    }

    //! Whether a frame came within the given number of frame lengths.
    bool seen_within(double frames, double now) const
    {
        return d_last && now - d_last->arrival < frames * phy::frame_length;
    }

    pmt::pmt_t describe(const std::string& stream, double now, uint64_t overflows) const
    {
        const bool heard = seen_within(patience, now);
        const bool missed = !heard && d_miss && now - d_miss_time < patience * phy::frame_length;
        const phy::measurement m = d_last.value_or(phy::measurement());
        const double power = phy::mean_power(m.gains) + 1e-30;
        return dictionary(
            {{"stream", pmt::intern(stream)},
             {"locked", pmt::from_bool(heard && !d_collides)},
             {"reason", pmt::intern(reason(heard, missed))},
             {"snr_db", pmt::from_double(10 * std::log10(power / m.noise))},
             {"evm", pmt::from_double(d_evm)},
             {"frequency_offset", pmt::from_double(missed ? d_miss->frequency : m.frequency)},
             {"gains", pmt::init_c32vector(m.gains.size(), m.gains.data())},
             {"frames", pmt::from_uint64(d_frames)},
             {"packets", pmt::from_uint64(d_packets)},
             {"lost", pmt::from_uint64(d_lost)},
             {"damaged", pmt::from_uint64(d_unpacker.damaged())},
             {"overflows", pmt::from_uint64(overflows)}});
    }

private:
    static constexpr double patience = 4; //!< frames
    static constexpr uint64_t idle = 100; //!< frames without a payload

    const char* reason(bool heard, bool missed) const
    {
        if (heard && d_collides)
            return "the transmitters are not aligned";
        if (heard && d_failing_frames >= (d_packets ? patience : 1))
            return d_symptoms.cause(d_format);
        if (heard)
            return d_idle_frames == d_frames || d_idle_frames > idle
                       ? "the transmitter sends no packets"
                       : "";
        if (!missed)
            return "no signal";
        return d_miss->why == phy::near_miss::off_frequency
                   ? "the frequency offset is beyond 4.7 % of the sample rate"
                   : "headers are unreadable: a weak signal, interference or another frame version";
    }

    std::optional<phy::measurement> d_last;
    std::optional<phy::near_miss> d_miss;
    std::optional<uint16_t> d_session;
    double d_miss_time = 0;
    bool d_collides = false;
    float d_evm = 0;
    uint32_t d_next_sequence = 0;
    uint64_t d_frames = 0, d_packets = 0, d_lost = 0;
    uint64_t d_idle_frames = 0, d_failing_frames = 0; //!< in a row
    phy::symptoms d_symptoms;                         //!< of the failing ones
    phy::mode d_format;
    phy::unpacker d_unpacker;
};

} // namespace gr::zcnoma
