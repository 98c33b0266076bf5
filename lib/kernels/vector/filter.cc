// SPDX-License-Identifier: GPL-3.0-or-later
#include "functions.h"
#include "simd.h"

namespace gr::zcnoma::kernels::ZCNOMA_PATH
{
namespace
{

//! Each sum waits for its last term, so several run side by side.
template <int Sums>
inline size_t filter_some(const float* taps, size_t count, const float* in, float* out, size_t at,
                          size_t end)
{
    for (; at + Sums * lanes<f32v> <= end; at += Sums * lanes<f32v>) {
        f32v sums[Sums] = {};
        for (size_t tap = 0; tap < count; tap++)
#pragma GCC unroll 8
            for (int s = 0; s < Sums; s++)
                sums[s] += taps[tap] * load<f32v>(in + at + 2 * tap + s * lanes<f32v>);
        for (int s = 0; s < Sums; s++)
            store(out + at + s * lanes<f32v>, sums[s]);
    }
    return at;
}

} // namespace

void filter(const float* taps, size_t count, const float* in, float* out, size_t n)
{
    size_t at = filter_some<8>(taps, count, in, out, 0, 2 * n);
    at = filter_some<2>(taps, count, in, out, at, 2 * n);
    at = filter_some<1>(taps, count, in, out, at, 2 * n);
    if (at < 2 * n && 2 * n >= lanes<f32v>) // once more over the end
        at = filter_some<1>(taps, count, in, out, 2 * n - lanes<f32v>, 2 * n);
    for (; at < 2 * n; at++) {
        float sum = 0;
        for (size_t tap = 0; tap < count; tap++)
            sum += taps[tap] * in[at + 2 * tap];
        out[at] = sum;
    }
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
