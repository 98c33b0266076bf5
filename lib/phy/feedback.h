// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"

// The feedback messages; docs/formats.md describes them for users. The decoders also read version
// 1, and throw std::invalid_argument with the cause.
namespace gr::zcnoma::phy
{

//! What a receiver measured of one user's frame.
struct measurement {
    uint16_t session = 0, counter = 0;
    uint8_t epoch = 0, bits = 4;
    bool tdma = false;
    double arrival = 0;   //!< of the frame's first sample, on the receiver's sample count
    double frequency = 0; //!< offset, cycles per sample
    float noise = 1;      //!< power per subcarrier
    per_carrier gains{};
    uint8_t code = mode::uncoded;
    uint8_t blocks = 0, failed_blocks = 0; //!< of an LDPC payload

    //! With the fields that the header states.
    static measurement of(const header& fields);
};

//! From a receiver to the design block.
struct report {
    uint8_t receiver = 1; //!< 1 or 2
    double time = 0;      //!< on the receiver's sample count
    //! With both present, the users were aligned, and their gains share one phase reference.
    std::array<std::optional<measurement>, 2> users;
};

//! From the design block to a transmitter. Each command is complete, so any may be lost.
struct command {
    enum steer_kind : uint8_t { none, timing, timing_and_clock };

    uint8_t user = 1;        //!< 1 or 2
    bool heard = false;      //!< whether `session` and `counter` mean anything
    bool send = false;       //!< whether the payload may go out
    bool leave_gaps = false; //!< keep some frames empty, so that the other user can be found
    uint8_t steer = none;
    uint8_t epoch = 0;
    uint16_t session = 0, counter = 0;
    double lateness = 0; //!< of frame `counter`, samples
    double detuning = 0; //!< of frame `counter`, cycles per sample
    per_carrier scale{}; //!< w exp(j phase) / W
};

std::vector<uint8_t> encode(const report& message);
std::vector<uint8_t> encode(const command& message);
report decode_report(const std::vector<uint8_t>& message);
command decode_command(const std::vector<uint8_t>& message);

} // namespace gr::zcnoma::phy
