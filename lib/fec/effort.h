// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::zcnoma
{

//! The most work that a receiver spends on a frame that does not decode at once.
struct decoding_effort {
    int rounds = 5;      //!< over both users' decoders
    int iterations = 50; //!< The LDPC decoder gives up sooner on a block that stalls.
};

} // namespace gr::zcnoma
