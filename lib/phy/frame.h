// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "harq_map.h"
#include <algorithm>
#include <array>
#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

// The air frame; docs/formats.md describes it for users. Users are 0 (S1) and 1 (S2).
// A row is one OFDM symbol, a column one subcarrier in use, and a slot one user's preamble.
namespace gr::zcnoma::phy
{

using sample = std::complex<float>;

constexpr double two_pi = 6.283185307179586;

//! What transmitters send. Receivers also read the earlier versions.
constexpr int frame_version = 3;

constexpr int fft_size = 128;
//! The FFT window starts in the middle of the prefix, so a path may come 16 samples early or late.
constexpr int prefix = 32;
constexpr int symbol_length = fft_size + prefix;

constexpr int data_columns = 88;
constexpr int pilots_per_user = 4;
constexpr int columns = data_columns + 2 * pilots_per_user;
constexpr int highest_carrier = columns / 2;

//! Each user has a slot of six rows to itself, S1 first.
enum slot_row { sync_row, sounding_row, header_row, slot_rows = 6 };
constexpr int first_payload_row = 2 * slot_rows;
constexpr int payload_rows = 100;
constexpr int frame_rows = first_payload_row + payload_rows;
constexpr int frame_length = frame_rows * symbol_length;

//! Slots and pilots spend the power that a user saves while the other has its turn.
constexpr float boost = 1.41421356f;

//! The rms of a user at full power, below the DAC's full scale. Peaks of 8 sigma fit on I and Q.
constexpr double default_backoff_db = 15;

using row = std::array<sample, columns>;
using per_carrier = std::array<sample, data_columns>;

//! The subcarrier (-48 to 48) of each column: data ascending, then S1's pilots, then S2's.
const std::array<int, columns>& carriers();

constexpr int pilot_column(int user, int pilot)
{
    return data_columns + user * pilots_per_user + pilot;
}

//! A user's pseudo-random bytes, [row][column]. They choose the known symbols and scramble data.
const uint8_t* sequence(int user);

//! The known QPSK symbols of unit power, indexed like sequence().
const sample* known(int user);

inline sample qpsk(bool on_i, bool on_q)
{
    return sample(on_i ? 1 : -1, on_q ? 1 : -1) * 0.70710678f;
}

inline float mean_power(const per_carrier& values)
{
    float sum = 0;
    for (const sample value : values)
        sum += std::norm(value);
    return sum / data_columns;
}

//! What one subcarrier of unit power contributes to each sample at this back-off.
float carrier_amplitude(double backoff_db);

//! The modulation and coding scheme (MCS) of a user's payload, and the rows that it takes.
struct mcs {
    //! Values of `code`. From `lowest_rate` on, it is the LDPC code's rate in `rate_unit`ths.
    enum : int { uncoded, convolutional, lowest_rate = 48, highest_rate = 220, rate_unit = 240 };

    int bits = 4; //!< per symbol, 1 to 8
    int code = uncoded;
    int skipped_rows = 0, rows = payload_rows; //!< the user's share of the payload

    //! The fixed time sharing in halves.
    static mcs half(int user, int bits, int code)
    {
        return {bits, code, user * payload_rows / 2, payload_rows / 2};
    }

    bool is_valid() const;
    bool is_ldpc() const { return code >= lowest_rate; }
    double code_rate() const
    {
        return is_ldpc() ? double(code) / rate_unit : code == uncoded ? 1 : 0.5;
    }
    double data_bits() const { return bits * code_rate(); } //!< of a symbol
    std::array<int, 2> pam() const { return {1 << (bits + 1) / 2, 1 << bits / 2}; }
    float full_scale() const; //!< W: the scale of the levels at unit power
    int first_row() const { return first_payload_row + skipped_rows; }
    int symbols() const { return rows * data_columns; }
    int blocks() const;      //!< of the code; 1 without LDPC
    int block_bytes() const; //!< the message of each
    int bytes() const { return blocks() * block_bytes(); }

    bool same_rows(const mcs& b) const { return skipped_rows == b.skipped_rows && rows == b.rows; }
    bool overlaps(const mcs& b) const
    {
        return skipped_rows < b.skipped_rows + b.rows && b.skipped_rows < skipped_rows + rows;
    }
    bool operator==(const mcs& b) const { return bits == b.bits && code == b.code && same_rows(b); }
};

struct header {
    static constexpr int counter_values = 1 << 12;
    static constexpr int length = 17, length_v1 = 10; //!< bytes

    int version = frame_version;
    phy::mcs mcs;
    bool has_payload = false;
    bool has_pointers =
        false;             //!< each block starts with the number of bytes that continue a packet
    bool tdma = false;     //!< the user takes turns, whatever the channel
    bool adaptive = false; //!< the user takes its MCS from the commands
    bool reliable = false; //!< the user sends packets again until they are acknowledged
    bool downlink = false; //!< one radio sends both users
    bool can_harq = false; //!< the user takes up HARQ if the commands say so
    bool harq = false;     //!< it has done so: the references carry a map
    uint16_t counter = 0;  //!< of frames, 12 bits
    uint16_t session = 0;  //!< new at each start
    uint8_t epoch = 0;     //!< of the last command
    uint8_t level = 0;     //!< the payload's power below the references', in steps of 1/4 dB
    uint32_t settled = 0;  //!< no packet with a lower sequence number will come any more
    std::optional<harq_map> map; //!< with `harq`, once it has been read

    //! A restart keeps a session's upper bits, and goes on numbering its packets.
    static constexpr int lives = 16;
    static bool same_sender(uint16_t one, uint16_t other) { return one / lives == other / lives; }

    float amplitude() const { return std::pow(10.f, -level / 80.f); }

    //! The references fill the slot from here on.
    int reference_row() const { return header_row + std::min(version, 2); }

    std::vector<uint8_t> pack(int user) const;
    //! Nothing if the check fails or a field is out of range.
    static std::optional<header> unpack(const std::vector<uint8_t>& bytes, int user);
};

} // namespace gr::zcnoma::phy
