// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

//! What a driver's block tells nobody but the terminal. It has no port or getter for any of it.
struct driver_notes {
    std::string fatal;      //!< the exception that ended its thread, in start() or later
    std::string warning;    //!< the last one that it logged
    uint64_t overflows = 0; //!< gr-soapy prints "sO" for each, and adds no tag
};

//! The first call starts to listen to GNU Radio's log and to std::cerr. Both still print.
ZCNOMA_API driver_notes notes_on(const basic_block_sptr& block);

} // namespace gr::zcnoma
