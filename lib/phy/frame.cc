// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame.h"
#include "fec/crc.h"
#include <algorithm>

namespace gr::zcnoma::phy
{
namespace
{

struct sequences {
    uint8_t bytes[2][frame_rows * columns];
    sample symbols[2][frame_rows * columns];

    sequences()
    {
        uint32_t state = 0x5A434E4D; // Marsaglia's xorshift32, from "ZCNM"
        for (int user = 0; user < 2; user++)
            for (int i = 0; i < frame_rows * columns; i++) {
                state ^= state << 13;
                state ^= state >> 17;
                state ^= state << 5;
                bytes[user][i] = state >> 24;
                symbols[user][i] = qpsk(bytes[user][i] & 2, bytes[user][i] & 1);
            }
    }
};

const sequences& all_sequences()
{
    static const sequences made;
    return made;
}

constexpr int header_fields = 7; //!< bytes before the check

} // namespace

const std::array<int, columns>& carriers()
{
    static const auto made = [] {
        std::array<int, columns> all{};
        const int pilots[] = {-42, -18, 6, 30, -30, -6, 18, 42};
        auto next = all.begin();
        for (int k = -highest_carrier; k <= highest_carrier; k++)
            if (k != 0 && !std::count(std::begin(pilots), std::end(pilots), k))
                *next++ = k;
        std::copy(std::begin(pilots), std::end(pilots), next);
        return all;
    }();
    return made;
}

const uint8_t* sequence(int user) { return all_sequences().bytes[user]; }

const sample* known(int user) { return all_sequences().symbols[user]; }

float carrier_amplitude(double backoff_db)
{
    return std::pow(10, -backoff_db / 20) / std::sqrt(columns);
}

float mode::full_scale() const
{
    const auto [on_i, on_q] = pam();
    return std::sqrt(3.f / (on_i * on_i + on_q * on_q - 2));
}

std::array<uint8_t, header::length> header::pack(int user) const
{
    std::array<uint8_t, length> bytes = {
        uint8_t(frame_version << 4 | user << 3 | (format.bits - 1)),
        uint8_t(format.coded << 6 | format.tdma << 5 | has_payload << 4 | counter >> 8),
        uint8_t(counter),
        uint8_t(session >> 8),
        uint8_t(session),
        epoch,
        level};
    const uint32_t check = crc32(bytes.data(), header_fields);
    for (int i = header_fields; i < length; i++)
        bytes[i] = check >> 8 * (length - 1 - i);
    return bytes;
}

std::optional<header> header::unpack(const std::array<uint8_t, length>& bytes, int user)
{
    const header found{{(bytes[0] & 7) + 1, bool(bytes[1] & 0x40), bool(bytes[1] & 0x20)},
                       bool(bytes[1] & 0x10),
                       uint16_t((bytes[1] & 0xf) << 8 | bytes[2]),
                       uint16_t(bytes[3] << 8 | bytes[4]),
                       bytes[5],
                       bytes[6]};
    // Packing again checks the version, the user, the spare bit and the CRC at once.
    return found.pack(user) == bytes ? std::optional(found) : std::nullopt;
}

} // namespace gr::zcnoma::phy
