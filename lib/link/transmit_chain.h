// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "outbox.h"
#include "phy/coding.h"
#include "phy/modulator.h"
#include "phy/steering.h"
#include <atomic>
#include <functional>
#include <gnuradio/zcnoma/transmitter.h>
#include <random>

namespace gr::zcnoma
{

/*!
 * All of a transmitter but its ports: packets and commands in, frames out.
 *
 * The block drives one from its thread, and a repeatable run steps one by hand. Only
 * set_backoff_db(), restart() and the sizes may be called from other threads.
 */
class ZCNOMA_API transmit_chain
{
public:
    using logger = std::function<void(const std::string&)>;

    //! \param seed for the session and the hops
    transmit_chain(const transmitter::settings& given, uint32_t seed, logger warn);
    ~transmit_chain();

    // A message that cannot be used is counted and logged.
    void take_packet(const pmt::pmt_t& pdu);
    void take_command(const pmt::pmt_t& pdu);

    //! The next frame, after any silence that steering puts before it. Valid until the next call.
    const std::vector<phy::sample>& next_frame();

    // Of that frame.
    pmt::pmt_t status() const;
    pmt::pmt_t symbols() const; //!< nil without a payload

    int max_packet() const { return d_max_packet; }
    int frame_bytes() const { return d_frame_bytes; }
    bool is_downlink() const { return d_header.downlink; }
    void set_backoff_db(double backoff_db);

    //! From the next frame on, acts as if it had just been switched on.
    void restart() { d_restart = true; }

    //! The same, at once.
    void forget();

private:
    void guarded(const char* port, uint64_t& failures, const std::function<void()>& action);
    void obey(const phy::command& order);
    void choose_harq(bool wanted);
    bytes take_payload();
    void shift_and_limit();
    void notice_who_is_gone();

    const int d_user;
    const logger d_warn;
    phy::modulator d_modulator;
    phy::payload_codec d_codec;
    std::mt19937 d_random;
    std::atomic<double> d_backoff_db;
    std::atomic<bool> d_restart = false;
    std::atomic<int> d_frame_bytes;
    int d_max_packet;

    phy::header d_header; //!< with the counter of the next frame
    phy::command d_order;
    phy::steering d_steering;
    outbox d_outbox;
    phy::packer d_packer;
    harq::sender d_harq;
    bytes d_symbols;
    std::vector<phy::sample> d_samples;
    std::string d_gone;
    uint64_t d_payloads = 0, d_dropped = 0, d_rejected = 0, d_clipped = 0;
    double d_full_frames = 0;
};

} // namespace gr::zcnoma
