// SPDX-License-Identifier: GPL-3.0-or-later
#include "../threefry.h"
#include "functions.h"
#include "simd.h"

namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

/*!
 * Box-Muller: one CN(0, rms^2) sample per lane. The smallest uniform value is 2^-32, so the tail
 * ends at sqrt(2 ln 2^32) = 6.66 standard deviations per real dimension.
 */
inline void gaussian(u32v radius_word, u32v angle_word, float rms, float* re, float* im)
{
    const f32v uniform = (to_float((i32v)(radius_word >> 1)) + 0.5f) * 0x1p-31f;
    const f32v radius = rms * sqrt(max(-log(uniform), f32v{}));
    // The low 30 bits give an angle within pi/4 of zero, where short Taylor series are exact to a
    // float; the top two pick the quadrant.
    const f32v x = to_float((i32v)(angle_word << 2)) * (0.78539816f * 0x1p-31f), x2 = x * x;
    const f32v sin = x * (1 - x2 * (1.f / 6 - x2 * (1.f / 120 - x2 * (1.f / 5040))));
    const f32v cos = 1 - x2 * (0.5f - x2 * (1.f / 24 - x2 * (1.f / 720 - x2 * (1.f / 40320))));
    const f32v signed_radius = (f32v)((u32v)radius ^ (angle_word & 0x80000000));
    const auto quarter_turn = (i32v)(angle_word << 1) < 0;
    store(re, signed_radius * (quarter_turn ? -sin : cos));
    store(im, signed_radius * (quarter_turn ? cos : sin));
}

//! Calls take(index, words) with four random words for each sample, a vector of them at a time.
template <class Take>
inline void draw(uint64_t seed, uint64_t first, size_t n, Take take)
{
    u32v lane;
    for (size_t i = 0; i < lanes<u32v>; i++)
        lane[i] = i;
    // Each step of the generator waits for the last, so the words are all made before any is used.
    u32v words[chunk / lanes<u32v>][4];
    for (size_t i = 0; i < n; i += lanes<u32v>) {
        const u32v low = lane + uint32_t(first + i), carry = (u32v)(low < lane) & 1;
        u32v made[4] = {low, carry + uint32_t((first + i) >> 32), {}, {}};
        threefry(made, seed, noise_stream);
        for (int w = 0; w < 4; w++)
            words[i / lanes<u32v>][w] = made[w];
    }
    for (size_t i = 0; i < n; i += lanes<u32v>)
        take(i, words[i / lanes<u32v>]);
}

//! For both receivers.
struct added_noise {
    alignas(64) float re[2][chunk] = {}, im[2][chunk] = {};
};

void combine(const channel_state s, const added_noise& noise, const planes<float>& x1,
             const planes<float>& x2, float* __restrict z1, float* __restrict z2, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        z1[2 * i] = (s.h11[0] * x1.re[i] - s.h11[1] * x1.im[i]) +
                    (s.h21[0] * x2.re[i] - s.h21[1] * x2.im[i]) + noise.re[0][i];
        z1[2 * i + 1] = (s.h11[0] * x1.im[i] + s.h11[1] * x1.re[i]) +
                        (s.h21[0] * x2.im[i] + s.h21[1] * x2.re[i]) + noise.im[0][i];
        z2[2 * i] = s.h22[0] * x2.re[i] - s.h22[1] * x2.im[i] + noise.re[1][i];
        z2[2 * i + 1] = s.h22[0] * x2.im[i] + s.h22[1] * x2.re[i] + noise.im[1][i];
    }
}

} // namespace

void channel(const channel_state& state, uint64_t first, const float* x1, const float* x2,
             float* z1, float* z2, size_t n)
{
    added_noise added;
    for_chunks(n, [&](size_t at, size_t count) {
        if (state.noise_rms[0] > 0 || state.noise_rms[1] > 0)
            draw(state.seed, first + at, count, [&](size_t i, const u32v* words) {
                for (int d = 0; d < 2; d++)
                    gaussian(words[2 * d], words[2 * d + 1], state.noise_rms[d], added.re[d] + i,
                             added.im[d] + i);
            });
        combine(state, added, {x1 + 2 * at, count}, {x2 + 2 * at, count}, z1 + 2 * at, z2 + 2 * at,
                count);
    });
}

void noise(uint64_t seed, uint64_t first, float* out, size_t n)
{
    for_chunks(n, [&](size_t at, size_t count) {
        alignas(64) float re[chunk], im[chunk];
        draw(seed, first + at, count,
             [&](size_t i, const u32v* words) { gaussian(words[0], words[1], 1, re + i, im + i); });
        float* const to = out + 2 * at;
        for (size_t i = 0; i < count; i++)
            to[2 * i] = re[i], to[2 * i + 1] = im[i];
    });
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
