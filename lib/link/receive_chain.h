// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_reader.h"
#include "load_governor.h"
#include "phy/exciser.h"
#include "phy/front_end.h"
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * All of a receiver but its ports: samples in, messages out.
 *
 * The block drives one from its thread, and a repeatable run steps one by hand. That thread cleans
 * the samples and searches them. A frame goes to the frame_reader as soon as it is whole, and is
 * read on another thread while the search goes on, so no frame waits for the next.
 */
class ZCNOMA_API receive_chain
{
public:
    using port = frame_reader::port;
    using outputs = frame_reader::outputs;

    //! \param node 1 for D1, 2 for D2
    //! \param life tells this start of the receiver from others, in its acknowledgements
    //! \param threads that share the work on each frame, the caller's included
    receive_chain(int node, uint32_t life, int threads);
    ~receive_chain();

    //! `out` may be called from another thread, until threads().finish().
    void process(const phy::sample* in, int count, outputs& out);
    thread_pool& threads() { return d_threads; }

    void count_overflows(int count) { d_overflows += count; }

    //! For a radio, which does not wait. Unless it is told of the load, the effort stays full.
    load_governor& governor() { return d_governor; }

    //! See inbox::confirm().
    void confirm(int user, uint64_t kept) { d_kept[user] = kept; }

    int first_user() const { return d_reader.first_user(); }

    //! The `status` message of a user's stream. No frame may be in hand.
    pmt::pmt_t describe(int user) const;

private:
    int64_t now() const { return d_origin + d_held; }
    void step(const phy::sample* in, int count, outputs& out);
    phy::demodulator::sightings next_complete();
    void hand_over(const phy::demodulator::sightings& seen, outputs& out);
    frame_reader::situation situation() const;

    thread_pool d_threads;
    frame_reader d_reader;
    phy::front_end d_front_end;
    phy::exciser d_exciser;
    phy::synchroniser d_synchroniser;

    // Zeros stand before the first sample, so that the search may look back from it.
    static constexpr int lead_in = phy::synchroniser::reads_before + phy::symbol_length;
    std::vector<phy::sample> d_samples;
    std::vector<phy::sample> d_searched; //!< the same, with interferers cut out
    int d_held = lead_in;                //!< of either
    int d_excised = lead_in;             //!< how far that has come
    int64_t d_origin = -lead_in;         //!< the index of d_samples[0]
    int d_cursor = phy::synchroniser::reads_before;
    std::vector<phy::sighting> d_waiting;
    std::array<std::optional<uint64_t>, 2> d_kept;
    int64_t d_last_report = 0;
    load_governor d_governor;
    uint64_t d_overflows = 0; //!< that the radio has reported
};

} // namespace gr::zcnoma
