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
    static sptr make(int node);

    //! The last `status` of user 1's or user 2's stream.
    virtual pmt::pmt_t status(int user) const = 0;

    //! Says how many of a user's packets are safely stored, counted from this block's making.
    //! From the first call on, only those are acknowledged, so a reliable sender waits for the
    //! rest.
    virtual void confirm(int user, uint64_t packets) = 0;
};

} // namespace gr::zcnoma
