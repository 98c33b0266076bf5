// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * \brief D1 or D2 of the packet link: samples in, packets out. Frames tell it all it needs.
 *
 * Message outputs: `s1` (D1 only) and `s2`, the packets that passed their CRC; `reports`, for the
 * design block; `status`, a dictionary per stream and frame; `constellation` and `cancelled`, for
 * plots of the sum before and after cancellation; and
 * `symbols`, each payload's hard decisions.
 */
class ZCNOMA_API receiver : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<receiver>;

    //! \param node 1 for D1, 2 for D2
    //! \param threads that share the work on each frame. The results do not depend on it. 0 takes
    //!        one for each core, up to four, at D1, and half as many at D2.
    //! \param radio_rate the sample rate of a radio that feeds this block, in Hz. While the host
    //!        cannot keep up with it, the decoders give up sooner. 0 is for a source that can wait.
    static sptr make(int node, int threads = 0, double radio_rate = 0);

    //! The last `status` of user 1's or user 2's stream.
    virtual pmt::pmt_t status(int user) const = 0;

    //! Says how many of a user's packets are safely stored, counted from this block's making.
    //! From the first call on, only those are acknowledged, so a reliable sender waits for the
    //! rest.
    virtual void confirm(int user, uint64_t packets) = 0;
};

} // namespace gr::zcnoma
