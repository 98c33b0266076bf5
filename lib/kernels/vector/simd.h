// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../kernels.h"
#ifdef __x86_64__
#include <immintrin.h>
#endif

// The compiler's portable vectors, ZCNOMA_VECTOR_BYTES wide. Everything here lives in a namespace
// named for the path and avoids the standard library, whose inline functions the linker would
// share between paths.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

typedef float f32v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef double f64v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef int32_t i32v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef uint32_t u32v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef uint64_t u64v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));

template <class V>
constexpr size_t lanes = sizeof(V) / sizeof(V{}[0]);

//! Samples staged at a time: a multiple of every vector length that stays in the L1 cache.
constexpr size_t chunk = 256;

template <class V, class T>
inline V load(const T* from)
{
    V v;
    __builtin_memcpy(&v, from, sizeof v);
    return v;
}

template <class V, class T>
inline void store(T* to, V v)
{
    __builtin_memcpy(to, &v, sizeof v);
}

//! `b` where `a` is NaN.
template <class V>
inline V min(V a, V b)
{
    return a < b ? a : b;
}

//! `b` where `a` is NaN.
template <class V>
inline V max(V a, V b)
{
    return a > b ? a : b;
}

#ifdef __x86_64__
// GCC makes a compare and a blend of the expressions above. These instructions mean the same.
#if ZCNOMA_VECTOR_BYTES == 64
// The unmasked forms draw a false warning from GCC 12.
#define ZCNOMA_X86(operation, a, b) _mm512_maskz_##operation(-1, a, b)
#elif ZCNOMA_VECTOR_BYTES == 32
#define ZCNOMA_X86(operation, a, b) _mm256_##operation(a, b)
#else
#define ZCNOMA_X86(operation, a, b) _mm_##operation(a, b)
#endif
inline f32v min(f32v a, f32v b) { return ZCNOMA_X86(min_ps, a, b); }
inline f32v max(f32v a, f32v b) { return ZCNOMA_X86(max_ps, a, b); }
inline f64v min(f64v a, f64v b) { return ZCNOMA_X86(min_pd, a, b); }
inline f64v max(f64v a, f64v b) { return ZCNOMA_X86(max_pd, a, b); }
#endif

//! Nearest integer, for |x| < 2^22: the sum has no bits left for a fraction.
inline f32v round(f32v x) { return (x + 0x1.8p23f) - 0x1.8p23f; }
inline f64v round(f64v x) { return (x + 0x1.8p52) - 0x1.8p52; }

inline f32v abs(f32v x) { return (f32v)((u32v)x & 0x7fffffff); }
inline f64v abs(f64v x) { return (f64v)((u64v)x << 1 >> 1); }

//! Whether a comparison holds in any lane.
inline bool any(i32v holds)
{
#if defined(__x86_64__) && ZCNOMA_VECTOR_BYTES == 64
    return _mm512_movepi32_mask((__m512i)holds);
#elif defined(__x86_64__) && ZCNOMA_VECTOR_BYTES == 32
    return _mm256_movemask_ps((f32v)holds);
#else
    return ((u64v)holds)[0] | ((u64v)holds)[1];
#endif
}

inline float total(f32v x)
{
    typedef float four __attribute__((vector_size(16)));
    four sum{};
    for (size_t i = 0; i < lanes<f32v>; i += 4)
        sum += four{x[i], x[i + 1], x[i + 2], x[i + 3]};
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

inline i32v to_int(f32v x) { return __builtin_convertvector(x, i32v); }
inline f32v to_float(i32v x) { return __builtin_convertvector(x, f32v); }

inline f32v sqrt(f32v x)
{
    for (size_t i = 0; i < lanes<f32v>; i++)
        x[i] = __builtin_sqrtf(x[i]);
    return x;
}

//! ln x for normal x > 0, to about 1e-7 relative.
inline f32v log(f32v x)
{
    // x = m 2^e with m in [sqrt(1/2), sqrt(2)); then ln m = 2 atanh((m - 1) / (m + 1)).
    const i32v e = ((i32v)x - 0x3f3504f3) >> 23;
    const f32v m = (f32v)((u32v)x - ((u32v)e << 23));
    const f32v t = (m - 1) / (m + 1), t2 = t * t;
    const f32v series = 2 + t2 * (2.f / 3 + t2 * (2.f / 5 + t2 * (2.f / 7 + t2 * (2.f / 9))));
    return to_float(e) * 0.69314718f + t * series;
}

//! The same, so only as precise as a float.
inline f64v log(f64v x)
{
    f32v narrow = f32v{} + 1;
    for (size_t i = 0; i < lanes<f64v>; i++)
        narrow[i] = x[i];
    narrow = log(narrow);
    for (size_t i = 0; i < lanes<f64v>; i++)
        x[i] = narrow[i];
    return x;
}

struct complex_lanes {
    f32v re, im;

    complex_lanes operator*(complex_lanes b) const
    {
        return {re * b.re - im * b.im, re * b.im + im * b.re};
    }
    complex_lanes operator*(f32v b) const { return {re * b, im * b}; }
    complex_lanes operator+(complex_lanes b) const { return {re + b.re, im + b.im}; }
    complex_lanes operator-(complex_lanes b) const { return {re - b.re, im - b.im}; }
    complex_lanes conj() const { return {re, -im}; }
    f32v norm() const { return re * re + im * im; }
};

//! Calls body(offset, count) on runs of at most `chunk` samples.
template <class Body>
inline void for_chunks(size_t n, Body body)
{
    for (size_t at = 0; at < n; at += chunk)
        body(at, min(chunk, n - at));
}

//! A chunk of complex samples, split into real and imaginary parts and padded with zeros.
template <class T>
struct planes {
    alignas(64) T re[chunk], im[chunk];

    planes(const float* __restrict z, size_t n)
    {
        for (size_t i = 0; i < n; i++) {
            re[i] = z[2 * i];
            im[i] = z[2 * i + 1];
        }
        for (size_t i = n; i % lanes<f32v>; i++)
            re[i] = im[i] = 0;
    }
};

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
