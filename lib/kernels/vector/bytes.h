// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd.h"
#ifdef __aarch64__
#include <arm_neon.h>
#endif

// Vectors of small integers, and the operations on them that the compiler does not find itself.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

typedef int8_t i8v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef uint8_t u8v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef int16_t i16v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef uint16_t u16v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));

//! As many 16-bit numbers as a vector has bytes.
struct wide {
    i16v low, high;
};

// narrow() saturates to bytes, in an order of lanes that only widen() need know.
#if defined(__x86_64__)

#if ZCNOMA_VECTOR_BYTES == 64
#define ZCNOMA_BYTES(operation, a, b) _mm512_##operation((__m512i)(a), (__m512i)(b))
#elif ZCNOMA_VECTOR_BYTES == 32
#define ZCNOMA_BYTES(operation, a, b) _mm256_##operation((__m256i)(a), (__m256i)(b))
#else
#define ZCNOMA_BYTES(operation, a, b) _mm_##operation((__m128i)(a), (__m128i)(b))
#endif

inline u8v min(u8v a, u8v b) { return (u8v)ZCNOMA_BYTES(min_epu8, a, b); }
inline u8v max(u8v a, u8v b) { return (u8v)ZCNOMA_BYTES(max_epu8, a, b); }
inline i8v narrow(wide x) { return (i8v)ZCNOMA_BYTES(packs_epi16, x.low, x.high); }
inline wide widen(i8v x)
{
    const i8v sign = x < 0;
    return {(i16v)ZCNOMA_BYTES(unpacklo_epi8, x, sign), (i16v)ZCNOMA_BYTES(unpackhi_epi8, x, sign)};
}

#elif defined(__aarch64__)

inline i8v narrow(wide x) { return vqmovn_high_s16(vqmovn_s16(x.low), x.high); }
inline wide widen(i8v x) { return {vmovl_s8(vget_low_s8(x)), vmovl_high_s8(x)}; }

#else

inline i8v narrow(wide x)
{
    const auto clip = [](i16v v) { return (u16v)min(max(v, i16v{} - 128), i16v{} + 127); };
    return (i8v)((clip(x.low) & 0xff) | clip(x.high) << 8);
}
inline wide widen(i8v x) { return {(i16v)((u16v)x << 8) >> 8, (i16v)x >> 8}; }

#endif

//! 128 for -128.
inline u8v magnitude(i8v x)
{
#if ZCNOMA_VECTOR_BYTES == 64
    return (u8v)_mm512_abs_epi8((__m512i)x);
#elif ZCNOMA_VECTOR_BYTES == 32
    return (u8v)_mm256_abs_epi8((__m256i)x);
#elif defined(__aarch64__)
    return (u8v)vabsq_s8(x);
#else
    return min((u8v)x, -(u8v)x);
#endif
}

//! `size`, negated where `sign` is negative.
inline i8v with_sign(u8v size, i8v sign)
{
#if ZCNOMA_VECTOR_BYTES == 64
    return (i8v)(sign < 0 ? -size : size);
#else
    const u8v negative = (u8v)(sign < 0);
    return (i8v)((size ^ negative) - negative);
#endif
}

template <class V>
inline bool any(V x)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < lanes<u64v>; i++)
        bits |= ((u64v)x)[i];
    return bits;
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
