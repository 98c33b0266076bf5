// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * \brief The decoder for ldpc_encoder: n LLRs in, ln P(1)/P(0); k bits out, one to a byte.
 *
 * NaN counts as 0. A block too weak to be decoded as true LLRs, such as one of +-1, is scaled up.
 * A block that fails gives the best guess. get_iterations() tells how many the last block took.
 */
class ZCNOMA_API ldpc_decoder : public fec::generic_decoder
{
public:
    using sptr = std::shared_ptr<ldpc_decoder>;

    //! \param iterations the most for one block; it stops early on success, and when it stalls
    static sptr make(int k, int n, int iterations = 40);

protected:
    using generic_decoder::generic_decoder;
};

} // namespace gr::zcnoma
