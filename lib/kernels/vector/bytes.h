// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd.h"
#ifdef __aarch64__
#include <arm_neon.h>
#endif

// Vectors of bytes, and the operations on them that the compiler does not find itself.
namespace gr::zcnoma::kernels::ZCNOMA_PATH
{

typedef int8_t i8v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef uint8_t u8v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));
typedef uint16_t u16v __attribute__((vector_size(ZCNOMA_VECTOR_BYTES)));

// plus() and minus() saturate.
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
inline i8v plus(i8v a, i8v b) { return (i8v)ZCNOMA_BYTES(adds_epi8, a, b); }
inline i8v minus(i8v a, i8v b) { return (i8v)ZCNOMA_BYTES(subs_epi8, a, b); }
inline u8v plus(u8v a, u8v b) { return (u8v)ZCNOMA_BYTES(adds_epu8, a, b); }
inline u8v minus(u8v a, u8v b) { return (u8v)ZCNOMA_BYTES(subs_epu8, a, b); }

#elif defined(__aarch64__)

inline i8v plus(i8v a, i8v b) { return vqaddq_s8(a, b); }
inline i8v minus(i8v a, i8v b) { return vqsubq_s8(a, b); }
inline u8v plus(u8v a, u8v b) { return vqaddq_u8(a, b); }
inline u8v minus(u8v a, u8v b) { return vqsubq_u8(a, b); }

#else

inline u8v plus(u8v a, u8v b) { return a + min(b, ~a); }
inline u8v minus(u8v a, u8v b) { return a - min(a, b); }

inline i8v plus(i8v a, i8v b)
{
    const i8v sum = (i8v)((u8v)a + (u8v)b);
    return ((a ^ sum) & (b ^ sum)) < 0 ? (a < 0) ^ 127 : sum;
}

inline i8v minus(i8v a, i8v b)
{
    const i8v difference = (i8v)((u8v)a - (u8v)b);
    return ((a ^ b) & (a ^ difference)) < 0 ? (a < 0) ^ 127 : difference;
}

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
#elif ZCNOMA_VECTOR_BYTES == 32
    return (i8v)ZCNOMA_BYTES(sign_epi8, size, sign | 1);
#else
    const u8v negative = (u8v)(sign < 0);
    return (i8v)((size ^ negative) - negative);
#endif
}

inline bool any(i8v x)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < lanes<u64v>; i++)
        bits |= ((u64v)x)[i];
    return bits;
}

} // namespace gr::zcnoma::kernels::ZCNOMA_PATH
