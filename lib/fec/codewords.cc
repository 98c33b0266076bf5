// SPDX-License-Identifier: GPL-3.0-or-later
#include "codewords.h"
#include <algorithm>
#include <cmath>
#include <cstring>

namespace gr::zcnoma
{
namespace
{

//! Only blocks at the very threshold get this far: the decoder gives up on those that stall.
constexpr int most_iterations = 50;

constexpr float certain = 30;

float signed_for(uint32_t place, float llr)
{
    uint32_t word;
    std::memcpy(&word, &llr, sizeof word);
    word ^= place & codewords::inverted; // which is a float's sign bit
    std::memcpy(&llr, &word, sizeof word);
    return llr;
}

void gather(const uint32_t* places, const float* from, float* __restrict to, int n)
{
    for (int i = 0; i < n; i++)
        to[i] = signed_for(places[i], from[places[i] & ~codewords::inverted]);
}

void scatter(const uint32_t* places, const float* from, float* __restrict to, int n)
{
    for (int i = 0; i < n; i++)
        to[places[i] & ~codewords::inverted] = signed_for(places[i], from[i]);
}

} // namespace

codewords::codewords(int k, int n, std::vector<uint32_t> places)
    : d_code(k, n), d_places(std::move(places)), d_valid(d_places.size() / n),
      d_bits(d_valid.size() * k), d_word(n), d_llrs(d_places.size())
{
    reset();
}

void codewords::encode(const uint8_t* bits, uint8_t* out)
{
    const uint32_t* place = d_places.data();
    for (int block = 0; block < blocks(); block++) {
        d_code.encode(bits + block * d_code.k(), d_word.data());
        for (const uint8_t bit : d_word) {
            out[*place & ~inverted] = bit ^ (*place >> 31);
            place++;
        }
    }
}

void codewords::reset()
{
    d_valid.assign(blocks(), false);
    d_failed = blocks();
}

//! Calls visit(offset, count) on all bits of the blocks in d_open. The blocks share their cache
//! lines among the LLRs, so they advance together.
template <class Visit>
void codewords::for_open_blocks(Visit visit) const
{
    constexpr int run = 128;
    const int n = d_code.n();
    for (int at = 0; at < n; at += run)
        for (const int block : d_open)
            visit(block * n + at, std::min(run, n - at));
}

float codewords::decode(const float* llrs, float* priors)
{
    d_open.clear();
    for (int block = 0; block < blocks(); block++)
        if (!d_valid[block])
            d_open.push_back(block);
    for_open_blocks([&](int at, int count) { gather(&d_places[at], llrs, &d_llrs[at], count); });

    const int n = d_code.n();
    float sureness = 0;
    for (const int block : d_open) {
        float* const own = &d_llrs[block * n]; // in, and then out
        uint8_t* const message = &d_bits[block * d_code.k()];
        d_valid[block] = d_code.decode(own, most_iterations, message, priors ? own : nullptr).valid;
        d_failed -= d_valid[block];
        if (!priors)
            continue;
        if (d_valid[block]) {
            d_code.encode(message, d_word.data());
            std::transform(d_word.begin(), d_word.end(), own,
                           [](uint8_t bit) { return bit * 2 * certain - certain; });
        } else {
            int sum = 0; // of min(|LLR| / 4, 1) in 64ths, which is near to the bits' information
            for (int i = 0; i < n; i++)
                sum += int(std::min(64.f, 16 * std::abs(own[i])));
            sureness += sum / (64.f * n);
        }
    }
    if (priors)
        for_open_blocks(
            [&](int at, int count) { scatter(&d_places[at], &d_llrs[at], priors, count); });
    return (sureness + blocks() - d_failed) / blocks();
}

} // namespace gr::zcnoma
