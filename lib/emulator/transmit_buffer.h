// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

/*!
 * A driver's queue, always full: a sample leaves once `depth` more have come, or the input has
 * ended. The samples stay as they are, but whatever the transmitter changes is heard that late.
 */
ZCNOMA_API block_sptr make_transmit_buffer(size_t depth);

} // namespace gr::zcnoma
