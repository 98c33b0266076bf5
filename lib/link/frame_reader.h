// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_timing.h"
#include "stream_status.h"
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

//! The second stage of a receiver: frames that have been found in, messages out.
class frame_reader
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

    //! What the first stage knew when it handed a frame over.
    struct situation {
        int64_t now = 0;      //!< the samples that have come
        bool notched = false; //!< whether the front end cancels a tone
        decoding_effort effort;
        host_health host{};
        std::array<std::optional<uint64_t>, 2> kept; //!< by user; see inbox::confirm()
    };

    frame_reader(int node, uint32_t life, thread_pool& threads);

    //! Without a sighting, it reports the silence.
    //! \param x the stream, whose first sample has the index `origin`
    void read(const phy::sample* x, int64_t origin, const phy::demodulator::sightings& seen,
              const situation& given, outputs& out);

    void add(const phy::near_miss& miss, int64_t now) { d_streams[miss.user].add(miss, now); }

    int first_user() const { return d_node - 1; }

    //! The `status` message of a user's stream.
    pmt::pmt_t describe(int user, const situation& given) const;

private:
    std::string stream_name(int user) const;

    const int d_node;
    phy::demodulator d_demodulator;
    std::array<stream_status, 2> d_streams;
    frame_timing d_timing;
};

} // namespace gr::zcnoma
