// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "inbox.h"
#include "phy/demodulator.h"
#include <functional>
#include <pmt/pmt.h>

namespace gr::zcnoma
{

//! Whether the hosts at both ends keep up with their radios.
struct host_health {
    uint64_t overflows, underruns;
    double load; //!< of the receiver; see load_governor
    uint64_t hurried_frames;
};

//! What a receiver knows of one user's stream. Times are in samples.
class stream_status
{
public:
    explicit stream_status(uint32_t life) : d_inbox(life) {}

    //! Counts the frame, and returns the packets to deliver.
    //! \param examine gives all the frame's symptoms, which are only needed if it fails
    std::vector<phy::packet> add(const phy::user_frame& frame, bool collides,
                                 const std::function<phy::symptoms()>& examine);

    void add(const phy::near_miss& miss, double now);

    void confirm(uint64_t kept) { d_inbox.confirm(kept); }

    //! Of the last frame, with its acknowledgement.
    const phy::measurement& measured() const { return d_last; }

    //! Whether a frame came within the given number of frame lengths.
    bool seen_within(double frames, double now) const;

    pmt::pmt_t describe(const std::string& stream, double now, const host_health& host) const;

private:
    std::vector<phy::packet> unpack(const phy::user_frame& frame,
                                    const std::function<phy::symptoms()>& examine);
    void judge(bool gained, const std::function<phy::symptoms()>& examine);
    const char* outcome() const;
    const char* reason(bool heard, bool missed, double now) const;

    phy::unpacker d_unpacker;
    inbox d_inbox;

    // The last frame.
    phy::header d_fields;
    phy::measurement d_last;
    bool d_collides = false, d_damaged = false, d_in_a_fade = false;
    float d_evm = 0;
    int d_decoded = 0, d_pending = 0; //!< transport blocks, with HARQ

    std::optional<phy::near_miss> d_miss;
    double d_miss_time = 0, d_delivered_at = 0;
    uint64_t d_frames = 0, d_payloads = 0, d_packets = 0, d_bytes = 0;
    double d_snr_db_sum = 0, d_evm_squares = 0;
    uint64_t d_idle_frames = 0, d_failing_frames = 0; //!< in a row
    phy::symptoms d_symptoms;                         //!< of the failing ones
};

} // namespace gr::zcnoma
