// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame.h"

// The feedback messages; docs/formats.md describes them for users. The decoders also read the
// earlier versions, and throw std::invalid_argument with the cause.
namespace gr::zcnoma::phy
{

//! What a receiver lacks of a transport block that it has begun to collect.
struct shortfall {
    static constexpr int unit = 128; //!< of `deficit`, which is the block's size

    uint16_t ahead = 0;  //!< the block's sequence number, less the packet that is awaited
    uint8_t deficit = 0; //!< mutual information; 0 if cancellation will free the block
    uint8_t offset = 0;  //!< where in the circular buffer further bits would help most
};

//! What a receiver has of a reliable stream, once it has read the frame `counter`.
struct acknowledgement {
    static constexpr int window = 4096; //!< packets that may be under way

    uint32_t life = 0; //!< new at each start of the receiver
    uint16_t session = 0, counter = 0;
    uint32_t next = 0;                      //!< the packet that it waits for
    uint32_t taken = 0;                     //!< counts the packets that it has had a use for
    std::array<uint8_t, window / 8> held{}; //!< bit i: it has packet next + i
    uint32_t progress = 0; //!< bytes: those taken, and the collected share of open blocks

    // With HARQ.
    float information = 0; //!< bits that each symbol of that frame was worth; 0 without a payload
    std::vector<shortfall> shortfalls{};

    bool has(uint32_t sequence) const
    {
        const uint32_t i = sequence - next;
        return i < window && held[i / 8] >> i % 8 & 1;
    }
};

//! What a receiver measured of one user's frame.
struct measurement {
    uint16_t session = 0, counter = 0;
    uint8_t epoch = 0, bits = 4;
    bool tdma = false;
    double arrival = 0;   //!< of the frame's first sample, on the receiver's sample count
    double frequency = 0; //!< offset, cycles per sample
    float noise = 1;      //!< power per subcarrier
    per_carrier gains{};
    uint8_t code = mcs::uncoded;
    uint8_t blocks = 0, failed_blocks = 0; //!< of an LDPC payload
    bool adaptive = false, downlink = false;
    bool can_harq = false, backlogged = false;
    std::optional<acknowledgement> received{};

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

//! One user's part of a design.
struct allotment {
    per_carrier scale{};                 //!< w exp(j phase) / W
    phy::mcs mcs{2, mcs::rate_unit / 2}; //!< for an adaptive transmitter
    bool harq = false;                   //!< for one that can
    bool decoded_first = false;          //!< with HARQ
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
    allotment now;
    //! Both users change to this on the same frame, so that neither need pause.
    std::optional<allotment> next;
    uint16_t next_counter = 0;                              //!< of that frame
    std::array<std::optional<acknowledgement>, 2> received; //!< at D1 and D2

    const allotment& for_frame(uint16_t frame) const
    {
        const int past = (frame - next_counter + header::counter_values) % header::counter_values;
        return next && past < header::counter_values / 2 ? *next : now;
    }
};

std::vector<uint8_t> encode(const report& message);
std::vector<uint8_t> encode(const command& message);
report decode_report(const std::vector<uint8_t>& message);
command decode_command(const std::vector<uint8_t>& message);

} // namespace gr::zcnoma::phy
