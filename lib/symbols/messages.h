// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/zcnoma/schedule.h>

// The `csi` and `design` messages; docs/formats.md describes them for users. The decoders throw
// std::invalid_argument with the key at fault.
namespace gr::zcnoma
{

struct csi_message {
    std::array<std::vector<gain>, 3> gains; //!< h11, h21, h22: one per start, or empty if absent
    std::vector<uint64_t> starts;           //!< empty: one set of gains, as soon as possible
    std::optional<uint64_t> until;          //!< no gains are known yet from this sample on
};

struct design_message {
    std::vector<timed_design> changes;
    uint64_t schedule_id = 0; //!< the sender's schedule, for blocks in the same process to share
};

pmt::pmt_t encode(const csi_message& message);
ZCNOMA_API pmt::pmt_t encode(const design_message& message);
ZCNOMA_API csi_message decode_csi(const pmt::pmt_t& message);
design_message decode_design(const pmt::pmt_t& message);

} // namespace gr::zcnoma
