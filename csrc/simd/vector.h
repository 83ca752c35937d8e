/* A vector of doubles as wide as the tier allows, built on the GCC and Clang vector extensions. */
#ifndef CK_VECTOR_H
#define CK_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#define LANES 8
#define X86(operation) _mm512_##operation##_pd
#elif defined(__AVX2__)
#define LANES 4
#define X86(operation) _mm256_##operation##_pd
#elif defined(__SSE2__)
#define LANES 2
#define X86(operation) _mm_##operation##_pd
#else
#define LANES 2
#endif

#ifdef X86
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));
/* A comparison's result: all ones in the lanes where it holds. */
typedef __typeof__((vec){0} < (vec){0}) vec_mask;

/* x - 0 is x for every x, so this compiles to a plain broadcast; x + 0 would not. */
INLINE vec splat(double x) { return x - (vec){0}; }

INLINE vec pick(vec_mask mask, vec yes, vec no)
{
    return (vec)((mask & (vec_mask)yes) | (~mask & (vec_mask)no));
}
INLINE vec only(vec_mask mask, vec x) { return (vec)(mask & (vec_mask)x); }
INLINE vec_mask no_lanes(void) { return (vec_mask)(vec){0}; }
INLINE vec vabs(vec x) { return (vec)((vec_bits)x & (UINT64_MAX >> 1)); }

/* vmax and vmin return b where a is NaN. */
#ifdef X86
INLINE vec vmax(vec a, vec b) { return X86(max)(a, b); }
INLINE vec vmin(vec a, vec b) { return X86(min)(a, b); }
INLINE vec vsqrt(vec x) { return X86(sqrt)(x); }
#else
INLINE vec vmax(vec a, vec b) { return pick(a > b, a, b); }
INLINE vec vmin(vec a, vec b) { return pick(a < b, a, b); }
INLINE vec vsqrt(vec x) { return (vec){sqrt(x[0]), sqrt(x[1])}; }
#endif

INLINE vec clamp(vec x, double low, double high) { return vmin(vmax(x, splat(low)), splat(high)); }

INLINE int any(vec_mask mask)
{
#if LANES == 8
    return _mm512_movepi64_mask((__m512i)mask) != 0;
#elif defined(X86)
    return X86(movemask)((vec)mask) != 0;
#else
    return (mask[0] | mask[1]) != 0;
#endif
}

INLINE double lane_sum(vec x)
{
#if LANES == 8
    return _mm512_reduce_add_pd(x);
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
    if (available >= LANES) memcpy(&x, from, sizeof x);
    else for (int64_t i = 0; i < available; i++) x[i] = from[i];
    return x;
}

/* The same for values that lie `stride` bytes apart, and need not be aligned. */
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

INLINE void store(double *to, int64_t available, vec x)
{
    if (available >= LANES) memcpy(to, &x, sizeof x);
    else for (int64_t i = 0; i < available; i++) to[i] = x[i];
}

#endif
