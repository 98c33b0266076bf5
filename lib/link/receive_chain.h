// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_timing.h"
#include "phy/exciser.h"
#include "phy/front_end.h"
#include "stream_status.h"
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * All of a receiver but its ports: samples in, messages out.
 *
 * The block drives one from its thread, and a repeatable run steps one by hand.
 */
class ZCNOMA_API receive_chain
{
public:
    //! The message outputs. The first two are indexed by user.
    enum port { s1, s2, reports, status, constellation, cancelled, symbols, port_count };

    //! Where the messages go. Those that nobody wants are not even made.
    class outputs
    {
    public:
        virtual ~outputs() = default;
        virtual bool wants(port which) = 0;
        virtual void publish(port which, const pmt::pmt_t& message) = 0;
    };

    //! \param node 1 for D1, 2 for D2
    //! \param life tells this start of the receiver from others, in its acknowledgements
    receive_chain(int node, uint32_t life);
    ~receive_chain();

    void process(const phy::sample* in, int count, outputs& out);
    void count_overflows(int count) { d_overflows += count; }

    //! See inbox::confirm().
    void confirm(int user, uint64_t kept) { d_streams[user].confirm(kept); }

    int first_user() const { return d_node - 1; }

    //! The `status` message of a user's stream.
    pmt::pmt_t describe(int user) const;

private:
    int64_t now() const { return d_origin + d_samples.size(); }
    void step(const phy::sample* in, int count, outputs& out);
    phy::demodulator::sightings next_complete();
    void deliver(const phy::demodulator::frames& frames, outputs& out);
    phy::symptoms examine(const phy::user_frame& frame) const;
    std::string stream_name(int user) const;

    const int d_node;
    phy::front_end d_front_end;
    phy::exciser d_exciser;
    phy::synchroniser d_synchroniser;
    phy::demodulator d_demodulator;

    // Zeros stand before the first sample, so that the search may look back from it.
    static constexpr int lead_in = phy::synchroniser::reads_before + phy::symbol_length;
    std::vector<phy::sample> d_samples = std::vector<phy::sample>(lead_in);
    std::vector<phy::sample> d_searched = d_samples; //!< the same, with interferers cut out
    int d_excised = lead_in;                         //!< how far that has come
    int64_t d_origin = -lead_in;                     //!< the index of d_samples[0]
    int d_cursor = phy::synchroniser::reads_before;
    std::vector<phy::sighting> d_waiting;
    std::array<stream_status, 2> d_streams;
    int64_t d_last_report = 0;
    frame_timing d_timing;
    uint64_t d_overflows = 0; //!< that the radio has reported
};

} // namespace gr::zcnoma
