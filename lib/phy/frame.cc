// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame.h"
#include "bit_fields.h"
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

//! The one definition of the header's layouts. Calls code(field, bits) for each field in turn.
template <class Coder>
void layout(Coder& code, header& h, int& user)
{
    int bits = h.mcs.bits - 1, spare = 0;
    code(h.version, 4), code(user, 1), code(bits, 3);
    h.mcs.bits = bits + 1;
    if (h.version == 1) {
        code(spare, 1), code(h.mcs.code, 1), code(h.tdma, 1), code(h.has_payload, 1);
        if (h.tdma)
            h.mcs = mcs::half(user, h.mcs.bits, h.mcs.code);
    } else {
        code(h.mcs.code, 8), code(h.mcs.skipped_rows, 7), code(h.mcs.rows, 7);
        for (bool* flag :
             {&h.has_payload, &h.has_pointers, &h.tdma, &h.adaptive, &h.reliable, &h.downlink})
            code(*flag, 1);
    }
    code(h.counter, 12), code(h.session, 16), code(h.epoch, 8), code(h.level, 8);
    if (h.version > 1)
        code(h.settled, 32);
    if (h.version > 2)
        code(h.can_harq, 1), code(h.harq, 1);
}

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

float mcs::full_scale() const
{
    const auto [on_i, on_q] = pam();
    return std::sqrt(3.f / (on_i * on_i + on_q * on_q - 2));
}

bool mcs::is_valid() const
{
    const bool known_code =
        code == uncoded || code == convolutional || (is_ldpc() && code <= highest_rate);
    return known_code && bits >= 1 && bits <= 8 && skipped_rows >= 0 && rows >= 1 &&
           skipped_rows + rows <= payload_rows;
}

int mcs::blocks() const
{
    if (!is_ldpc())
        return 1;
    // Below a rate of 1/3 only the second base graph does without repeating bits.
    const int longest = 3 * code < rate_unit ? 3824 : 8448;
    int count = 1;
    while (symbols() % count || symbols() / count * bits * code > longest * rate_unit)
        count++;
    return count;
}

int mcs::block_bytes() const
{
    const int n = symbols() / blocks() * bits;
    if (!is_ldpc())
        return code == uncoded ? n / 8 : n / 16 - 1;
    constexpr int unit = 8 * rate_unit;
    return std::max(n * code / unit, (n * lowest_rate + unit - 1) / unit);
}

bytes header::pack(int user) const
{
    header copy = *this;
    field_writer writer;
    layout(writer, copy, user);
    return writer.checked(version == 1 ? length_v1 : length);
}

std::optional<header> header::unpack(const bytes& packed, int user)
{
    const int version = packed.empty() ? 0 : packed[0] >> 4;
    if (version < 1 || version > frame_version ||
        int(packed.size()) != (version == 1 ? length_v1 : length))
        return std::nullopt;
    header found;
    int named_user = 0;
    field_reader reader(packed);
    layout(reader, found, named_user);
    const bool fits_harq = found.reliable && found.mcs.is_ldpc() && found.mcs.bits % 2 == 0;
    // Packing again checks the user, the spare bit and the CRC at once.
    const bool sound =
        found.mcs.is_valid() && (fits_harq || !found.harq) && found.pack(user) == packed;
    return sound ? std::optional(found) : std::nullopt;
}

} // namespace gr::zcnoma::phy
