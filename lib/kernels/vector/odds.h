// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd.h"

// What the decoders' soft inputs share, for QAM and for tables of points.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

constexpr float log2_e = 1.44269504f;

//! No likelihood on an axis falls below 2^-this. That keeps LLRs within about +-17, which a decoder
//! takes as certain, and turns a sample that is far from every point into an erasure.
constexpr float deepest = 24;

//! 2^x to 0.2 %, for x <= 0; the floor for NaN.
inline f32v likelihood(f32v x, float depth = deepest)
{
    x = max(x, f32v{} - depth);
#if ZCNOMA_VECTOR_BYTES == 64
    const f32v fraction = _mm512_maskz_reduce_ps(-1, x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    return _mm512_maskz_scalef_ps(-1, 1.001725f + fraction * (0.657636f + fraction * 0.337189f), x);
#else
    const f32v shifted = 0x1.8p23f + x; // its low bits now hold the nearest integer
    const f32v rest = x - (shifted - 0x1.8p23f);
    const f32v series = 1.000444f + rest * (0.703448f + rest * 0.238429f); // minimax for 2^rest
    return (f32v)((u32v)series + ((u32v)shifted << 23));
#endif
}

//! 2^x to 0.02 %, and exact at 0, for x from -126 to 126. It can be raised to a high power.
inline f32v power_of_two(f32v x)
{
    const f32v shifted = 0x1.8p23f + x, rest = x - (shifted - 0x1.8p23f);
    const f32v series = 1 + rest * (0.693147f + rest * (0.242246f + rest * 0.055504f));
    return (f32v)((u32v)series + ((u32v)shifted << 23));
}

//! ln(one / zero) to 0.001, which is far finer than a decoder's steps.
inline f32v log_odds(f32v one, f32v zero)
{
    const f32v x = one / zero;
    const i32v e = ((i32v)x - 0x3f3504f3) >> 23; // x = (1 + t) 2^e, with t from -0.3 to 0.42
    const f32v t = (f32v)((u32v)x - ((u32v)e << 23)) - 1;
    return to_float(e) * 0.69314718f + t * (1.001703f + t * (-0.522696f + t * 0.308507f));
}

inline complex_lanes load_pair(const float* re, const float* im, size_t at)
{
    return {load<f32v>(re + at), load<f32v>(im + at)};
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
