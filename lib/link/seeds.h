// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/zcnoma/api.h>

namespace gr::zcnoma
{

//! For a transmitter's session and a receiver's life, which must differ from start to start.
uint32_t fresh_seed();

//! For tests: makes this process's seeds from here on follow from `start`.
ZCNOMA_API void repeat_seeds(uint32_t start);

} // namespace gr::zcnoma
