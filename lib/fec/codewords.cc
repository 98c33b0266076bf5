// SPDX-License-Identifier: GPL-3.0-or-later
#include "codewords.h"
#include <algorithm>
#include <numeric>

namespace gr::zcnoma
{
namespace
{

void flip(int8_t* __restrict beliefs, const int8_t* __restrict flips, int n)
{
    for (int i = 0; i < n; i++)
        beliefs[i] = (beliefs[i] ^ flips[i]) - flips[i];
}

void gather(const uint32_t* __restrict places, const int8_t* __restrict from, int8_t* __restrict to,
            size_t n)
{
#pragma GCC unroll 8
    for (size_t i = 0; i < n; i++)
        to[i] = from[places[i]];
}

} // namespace

codewords::codewords(int k, int n, std::vector<uint32_t> places, size_t size)
    : d_code(k, n), d_size(size), d_places(std::move(places)), d_flips(d_places.size()),
      d_words(d_places.size() + 1), d_sureness(d_places.size() / n), d_bits(blocks() * k)
{
    std::transform(d_places.begin(), d_places.end(), d_flips.begin(),
                   [](uint32_t place) { return place & inverted ? -1 : 0; });
    for (uint32_t& place : d_places)
        place &= ~inverted;
    reset();
}

void codewords::encode(const uint8_t* bits, uint8_t* out)
{
    uint8_t* const words = reinterpret_cast<uint8_t*>(d_words.data());
    for (int block = 0; block < blocks(); block++)
        d_code.encode(bits + block * d_code.k(), words + block * d_code.n());
    std::transform(d_flips.begin(), d_flips.end(), words, words,
                   [](int8_t flip, uint8_t bit) { return bit ^ (flip & 1); });
    const uint8_t* bit = words;
    for (const uint32_t place : d_places)
        out[place] = *bit++;
}

void codewords::reset()
{
    d_valid.assign(blocks(), false);
    d_failed = blocks();
}

void codewords::decode_block(int block, const int8_t* beliefs, int most_iterations)
{
    const int n = d_code.n();
    int8_t* const word = &d_words[block * n];
    gather(&d_places[block * n], beliefs, word, n);
    flip(word, &d_flips[block * n], n);
    d_valid[block] = d_code.decode_soft(word, most_iterations, &d_bits[block * d_code.k()]).valid;
    flip(word, &d_flips[block * n], n);

    // min(|LLR| / 4, 1) is near to a bit's information.
    constexpr int sure = -4 / ldpc_code::extrinsic_unit + 0.5f;
    const auto add = [](int sum, int8_t belief) { return sum + std::min(std::abs(belief), +sure); };
    d_sureness[block] =
        d_valid[block] ? 1 : std::accumulate(word, word + n, 0, add) / float(sure * n);
}

float codewords::decode(const int8_t* beliefs, int most_iterations, thread_pool& threads)
{
    const bool is_first = d_indices.empty();
    threads.run(blocks() + is_first, [&](int block) {
        if (block == blocks()) {
            d_indices.assign(d_size, d_places.size());
            for (size_t i = 0; i < d_places.size(); i++)
                d_indices[d_places[i]] = i;
        } else if (!d_valid[block]) {
            decode_block(block, beliefs, most_iterations);
        }
    });
    d_failed = std::count(d_valid.begin(), d_valid.end(), false);
    return std::accumulate(d_sureness.begin(), d_sureness.end(), 0.f) / blocks();
}

void codewords::priors(size_t first, size_t count, float* out) const
{
    constexpr size_t run = 512;
    for (int8_t found[run]; count > 0;) {
        const size_t n = std::min(count, run);
        gather(&d_indices[first], d_words.data(), found, n);
        std::transform(found, found + n, out,
                       [](int8_t belief) { return belief * ldpc_code::extrinsic_unit; });
        first += n, out += n, count -= n;
    }
}

} // namespace gr::zcnoma
