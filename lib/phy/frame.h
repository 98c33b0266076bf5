// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

// The air frame, version 1; docs/formats.md describes it for users. Users are 0 (S1) and 1 (S2).
// A row is one OFDM symbol, and a column one subcarrier in use.
namespace gr::zcnoma::phy
{

using sample = std::complex<float>;

constexpr double two_pi = 6.283185307179586;

constexpr int frame_version = 1;

constexpr int fft_size = 128;
//! The FFT window starts in the middle of the prefix, so a path may come 16 samples early or late.
constexpr int prefix = 32;
constexpr int symbol_length = fft_size + prefix;

constexpr int data_columns = 88;
constexpr int pilots_per_user = 4;
constexpr int columns = data_columns + 2 * pilots_per_user;
constexpr int highest_carrier = columns / 2;

//! Each user has a slot of six rows to itself, S1 first.
enum slot_row { sync_row, sounding_row, header_row, reference_row, slot_rows = reference_row + 3 };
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

//! What one subcarrier of unit power contributes to each sample at this back-off.
float carrier_amplitude(double backoff_db);

//! What a user's payload looks like.
struct mode {
    int bits = 4; //!< per symbol, 1 to 8
    bool coded = false;
    bool tdma = false;

    std::array<int, 2> pam() const { return {1 << (bits + 1) / 2, 1 << bits / 2}; }
    float full_scale() const; //!< W: the scale of the levels at unit power
    int rows() const { return tdma ? payload_rows / 2 : payload_rows; }
    int first_row(int user) const { return first_payload_row + (tdma ? user * rows() : 0); }
    int symbols() const { return rows() * data_columns; }
    int bytes() const { return coded ? symbols() * bits / 16 - 1 : symbols() * bits / 8; }
};

struct header {
    static constexpr int counter_values = 1 << 12;
    static constexpr int length = 10; //!< bytes

    mode format;
    bool has_payload = false;
    uint16_t counter = 0; //!< of frames, 12 bits
    uint16_t session = 0; //!< new at each start, 16 bits
    uint8_t epoch = 0;    //!< of the last command
    uint8_t level = 0;    //!< the payload's power below the references', in steps of 1/4 dB

    float amplitude() const { return std::pow(10.f, -level / 80.f); }

    std::array<uint8_t, length> pack(int user) const;
    //! Nothing if the check fails or the version is another.
    static std::optional<header> unpack(const std::array<uint8_t, length>& bytes, int user);
};

} // namespace gr::zcnoma::phy
