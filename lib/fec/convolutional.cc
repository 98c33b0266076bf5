// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional.h"
#include <algorithm>
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

namespace gr::zcnoma
{
namespace
{

constexpr int constraint = 7;
const std::vector<int> polynomials = {79, 109};

} // namespace

convolutional_code::convolutional_code(int message_bytes, int slots)
    : d_bits(8 * message_bytes), d_slots(slots),
      d_encoder(fec::code::cc_encoder::make(d_bits, constraint, 2, polynomials, 0, CC_TERMINATED)),
      d_decoder(
          fec::code::cc_decoder::make(d_bits, constraint, 2, polynomials, 0, -1, CC_TERMINATED))
{
}

template <class Visit>
void convolutional_code::for_each_slot(Visit visit) const
{
    const int step = interleaving_stride % d_slots;
    for (int bit = 0, slot = 0; bit < 2 * (d_bits + constraint - 1); bit++) {
        visit(bit, slot);
        slot += slot + step < d_slots ? step : step - d_slots;
    }
}

bytes convolutional_code::encode(const uint8_t* message)
{
    bytes bits = regroup(message, d_bits / 8, 8, 1), word(d_slots), spread(d_slots);
    d_encoder->generic_work(bits.data(), word.data());
    for_each_slot([&](int bit, int slot) { spread[slot] = word[bit]; });
    return spread;
}

bytes convolutional_code::decode(const float* llrs)
{
    bytes soft(d_slots), bits(d_bits);
    for_each_slot([&](int bit, int slot) {
        // In this order of arguments, NaN becomes 0.
        soft[bit] = std::min(255.f, std::max(0.f, 128 + 12 * llrs[slot]));
    });
    d_decoder->generic_work(soft.data(), bits.data());
    return pack_bits(bits);
}

} // namespace gr::zcnoma
