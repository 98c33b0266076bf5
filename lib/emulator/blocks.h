// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "path.h"
#include "radio.h"
#include <gnuradio/block.h>

// The emulator's parts as blocks, for flowgraphs.
namespace gr::zcnoma::emulator
{

ZCNOMA_API block_sptr radio_block(std::shared_ptr<radio> part);
ZCNOMA_API block_sptr path_block(std::shared_ptr<path> part);

/*!
 * A driver's queue, always full: a sample leaves once `depth` more have come, or the input has
 * ended. The samples stay as they are, but whatever the transmitter changes is heard that late.
 */
ZCNOMA_API block_sptr transmit_buffer(size_t depth);

} // namespace gr::zcnoma::emulator
