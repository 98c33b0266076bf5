// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot.h"

namespace gr::zcnoma::phy
{

constexpr int most_iterations = 30;

slot slot_codec::write(const header& fields, int user)
{
    const bytes packed = fields.pack(user);
    bytes coded(d_code.n());
    if (fields.version == 1)
        coded = d_code_v1.encode(packed.data());
    else
        d_code.encode(regroup(packed.data(), packed.size(), 8, 1).data(), coded.data());
    if (fields.map) {
        const bytes map =
            fields.map->pack(harq_map::shape::for_bits(fields.mcs.bits), fields.settled);
        coded.resize(2 * d_code.n());
        ldpc_code(8 * map.size(), d_code.n())
            .encode(regroup(map.data(), map.size(), 8, 1).data(), &coded[d_code.n()]);
    }
    const int end_of_bits = fields.map ? slot_rows : fields.reference_row();

    slot values;
    const uint8_t* bit = coded.data();
    for (int kind = 0; kind < slot_rows; kind++)
        for (int c = 0; c < columns; c++) {
            sample& value = values[kind][c];
            value = boost * known(user)[(user * slot_rows + kind) * columns + c];
            if (kind == sync_row) { // even subcarriers only, so that its two halves are equal
                value *= carriers()[c] % 2 ? 0 : boost;
            } else if (kind >= header_row && kind < end_of_bits && c < data_columns) {
                value *= qpsk(bit[0], bit[1]);
                bit += 2;
            }
        }
    return values;
}

std::optional<header> slot_codec::read(const std::array<float, 4 * data_columns>& llrs, int user)
{
    std::array<uint8_t, 8 * header::length> bits;
    d_code.decode(llrs.data(), most_iterations, bits.data());
    if (const auto found = header::unpack(regroup(bits.data(), bits.size(), 1, 8), user))
        return found;

    // The Viterbi decoder has a narrow range, which LLRs of about 4 fill best.
    std::array<float, 2 * data_columns> scaled;
    float mean = 1e-30f;
    for (size_t i = 0; i < scaled.size(); i++)
        mean += std::abs(llrs[i]) / scaled.size();
    for (size_t i = 0; i < scaled.size(); i++)
        scaled[i] = llrs[i] * 4 / mean;
    return header::unpack(d_code_v1.decode(scaled.data()), user);
}

std::optional<harq_map> slot_codec::read_map(const std::array<float, 4 * data_columns>& llrs,
                                             const header& fields)
{
    const auto form = harq_map::shape::for_bits(fields.mcs.bits);
    bytes bits(8 * form.length);
    ldpc_code(bits.size(), d_code.n()).decode(llrs.data(), most_iterations, bits.data());
    auto map = harq_map::unpack(pack_bits(bits), form, fields.settled);
    return map && map->pieces.empty() != fields.has_payload ? map : std::nullopt;
}

} // namespace gr::zcnoma::phy
