/* A vector as wide as the tier allows, built on the GCC and Clang vector extensions. It holds
 * doubles, or floats in a source that is compiled with CK_SINGLE. Memory outside a kernel always
 * holds doubles. */
#ifndef CK_VECTOR_H
#define CK_VECTOR_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#ifdef CK_SINGLE
typedef float real;
typedef uint32_t real_bits;
#define BY_PRECISION(in_double, in_single) in_single
#define INTRINSIC(prefix, operation) prefix##operation##_ps
#else
typedef double real;
typedef uint64_t real_bits;
#define BY_PRECISION(in_double, in_single) in_double
#define INTRINSIC(prefix, operation) prefix##operation##_pd
#endif
#define REAL_MIN BY_PRECISION(DBL_MIN, FLT_MIN)
#define REAL_MAX BY_PRECISION(DBL_MAX, FLT_MAX)
#define REAL_EPSILON BY_PRECISION(DBL_EPSILON, FLT_EPSILON)

#if defined(__AVX512F__)
#define VECTOR_BYTES 64
#define X86(operation) INTRINSIC(_mm512_, operation)
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#define X86(operation) INTRINSIC(_mm256_, operation)
#elif defined(__SSE2__)
#define VECTOR_BYTES 16
#define X86(operation) INTRINSIC(_mm_, operation)
#else
#define VECTOR_BYTES 16
#endif
#define LANES (VECTOR_BYTES / BY_PRECISION(8, 4))

#ifdef X86
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

typedef real vec __attribute__((vector_size(VECTOR_BYTES)));
typedef real_bits vec_bits __attribute__((vector_size(VECTOR_BYTES)));
typedef double vec_of_doubles __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
/* A comparison's result: all ones in the lanes where it holds. */
typedef __typeof__((vec){0} < (vec){0}) vec_mask;

/* x - 0 is x for every x, so this compiles to a plain broadcast; x + 0 would not. */
INLINE vec splat(double x) { return (real)x - (vec){0}; }

INLINE vec pick(vec_mask mask, vec yes, vec no)
{
    return (vec)((mask & (vec_mask)yes) | (~mask & (vec_mask)no));
}
INLINE vec only(vec_mask mask, vec x) { return (vec)(mask & (vec_mask)x); }
INLINE vec_mask no_lanes(void) { return (vec_mask)(vec){0}; }
INLINE vec vabs(vec x) { return (vec)((vec_bits)x & ((real_bits)-1 >> 1)); }

/* vmax and vmin return b where a is NaN. */
#ifdef X86
INLINE vec vmax(vec a, vec b) { return X86(max)(a, b); }
INLINE vec vmin(vec a, vec b) { return X86(min)(a, b); }
INLINE vec vsqrt(vec x) { return X86(sqrt)(x); }
#else
INLINE vec vmax(vec a, vec b) { return pick(a > b, a, b); }
INLINE vec vmin(vec a, vec b) { return pick(a < b, a, b); }
INLINE vec vsqrt(vec x)
{
    UNROLL for (int i = 0; i < LANES; i++) x[i] = BY_PRECISION(sqrt, sqrtf)(x[i]);
    return x;
}
#endif

INLINE vec clamp(vec x, double low, double high) { return vmin(vmax(x, splat(low)), splat(high)); }

INLINE int any(vec_mask mask)
{
#if VECTOR_BYTES == 64
    return BY_PRECISION(_mm512_movepi64_mask, _mm512_movepi32_mask)((__m512i)mask) != 0;
#elif defined(X86)
    return X86(movemask)((vec)mask) != 0;
#else
    return (mask[0] | mask[1] | mask[LANES - 2] | mask[LANES - 1]) != 0;
#endif
}

INLINE double lane_sum(vec x)
{
#if VECTOR_BYTES == 64
    return X86(reduce_add)(x);
#elif LANES == 8
    const __m128 half = _mm256_castps256_ps128(x) + _mm256_extractf128_ps(x, 1);
    const __m128 quarter = half + _mm_movehl_ps(half, half);
    return quarter[0] + quarter[1];
#elif LANES == 4
    return (x[0] + x[2]) + (x[1] + x[3]);
#else
    return x[0] + x[1];
#endif
}

/* Loads up to LANES of the `available` values, and fills the other lanes with `padding`. */
INLINE vec load(const double *from, int64_t available, double padding)
{
    vec x = splat(padding);
    if (available >= LANES) x = __builtin_convertvector(*(const vec_of_doubles *)from, vec);
    else for (int64_t i = 0; i < available; i++) x[i] = (real)from[i];
    return x;
}

INLINE void store(double *to, int64_t available, vec x)
{
    if (available >= LANES) *(vec_of_doubles *)to = __builtin_convertvector(x, vec_of_doubles);
    else for (int64_t i = 0; i < available; i++) to[i] = x[i];
}

#ifndef CK_SINGLE
/* As load, for values that lie `stride` bytes apart, and need not be aligned. */
INLINE vec load_strided(const char *from, int64_t stride, int64_t available, double padding)
{
    vec x = splat(padding);
    double value;
    if (available >= LANES) {
        UNROLL for (int i = 0; i < LANES; i++) memcpy(&value, from + i * stride, 8), x[i] = value;
    } else {
        for (int64_t i = 0; i < available; i++) memcpy(&value, from + i * stride, 8), x[i] = value;
    }
    return x;
}

/* Lanes 0, 2, 4 ... of a and then of b, or with `odd` lanes 1, 3, 5 ... */
INLINE vec every_other(vec a, vec b, const int odd)
{
#if LANES == 8
    return _mm512_permutex2var_pd(a, _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0) + odd, b);
#elif LANES == 4
    return _mm256_permute4x64_pd(odd ? X86(unpackhi)(a, b) : X86(unpacklo)(a, b), 0xD8);
#else
    return (vec){a[odd], b[odd]};
#endif
}

/* 1 in the first `available` lanes, and 0 in the others. */
INLINE vec first_lanes(int64_t available)
{
    static const double ONES[8] = {1, 1, 1, 1, 1, 1, 1, 1};
    return load(ONES, available, 0);
}
#endif

#endif
