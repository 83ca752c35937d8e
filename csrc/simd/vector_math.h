/* The elementary functions that the kernels need. The errors are the worst on any tier, as
 * measured by scripts/measure_accuracy.py in double precision. */
#ifndef CK_VECTOR_MATH_H
#define CK_VECTOR_MATH_H

#include "coefficients.h"
#include "vector.h"

/* LN2_HIGH has few enough significant bits for its product with an exponent to be exact. */
#define LN2_HIGH BY_PRECISION(0x1.62e42feep-1, 0x1.62e4p-1f)
#define LN2_LOW BY_PRECISION(0x1.a39ef35793c76p-33, 0x1.7f7d1cp-20f)
#define LOG2_E ((real)1.4426950408889634)
#define SQRT_HALF_BITS BY_PRECISION(0x3FE6A09E667F3BCDu, 0x3F3504F3u)
#define ONE_BITS BY_PRECISION(0x3FF0000000000000u, 0x3F800000u)
#define MANTISSA_BITS BY_PRECISION(52, 23)
#define EXPONENT_BIAS BY_PRECISION(1023, 127)
#define LEAST_WHOLE BY_PRECISION(0x1p52, 0x1p23f) /* from here on, every number is an integer */
#define EXP_LIMIT BY_PRECISION(708.0, 87.0f)
#if VECTOR_BYTES == 64 && !defined(CK_SINGLE)
#define USES_TABLES
#endif

#define TERMS(coefficients) ((int)(sizeof(coefficients) / sizeof(double)))

/* Even and odd terms run as two Horner chains, which halves the latency. */
INLINE vec polynomial(vec x, const double *coefficients, const int terms)
{
    const vec square = x * x;
    vec leading = splat(coefficients[terms - 1]), other = splat(coefficients[terms - 2]);
    UNROLL for (int i = terms - 3; i >= 0; i -= 2) {
        leading = leading * square + (real)coefficients[i];
        if (i > 0) other = other * square + (real)coefficients[i - 1];
    }
    return terms % 2 ? leading + x * other : other + x * leading;
}

#define POLYNOMIAL(x, in_double, in_single) \
    polynomial(x, BY_PRECISION(in_double, in_single), TERMS(BY_PRECISION(in_double, in_single)))

/* exp(x) = 2^n (1 + rest). The low bits of `rounded` hold n. */
typedef struct {
    vec rounded, n, rest;
} reduction;

#ifdef USES_TABLES
/* Two registers hold a table of 16 steps, so n can move in sixteenths and the rest stay small. */
#define ROUNDER 0x1.8p48
#define REMAINDER EXP_SHORT_REMAINDER

INLINE vec look_up(const double *table, vec rounded)
{
    return _mm512_permutex2var_pd(_mm512_loadu_pd(table), (__m512i)rounded,
                                  _mm512_loadu_pd(table + 8));
}
#else
/* Adding this rounds to an integer. */
#define ROUNDER (LEAST_WHOLE + LEAST_WHOLE / 2)
#define REMAINDER BY_PRECISION(EXP_REMAINDER, EXP_SINGLE_REMAINDER)
#endif

INLINE reduction reduce(vec x)
{
    const vec rounded = x * LOG2_E + ROUNDER, n = rounded - ROUNDER;
    const vec r = x - n * LN2_HIGH - n * LN2_LOW;
    return (reduction){rounded, n, r + r * r * polynomial(r, REMAINDER, TERMS(REMAINDER))};
}

/* exp(x) for |x| <= EXP_LIMIT. Error: 1.1 ULP, at x = -369.5. */
INLINE vec exp_in_range(vec x)
{
    const reduction parts = reduce(x);
#ifdef USES_TABLES
    const vec step = look_up(EXP_STEPS, parts.rounded);
    return _mm512_scalef_pd(step + step * parts.rest, parts.n);
#else
    return (vec)((vec_bits)(1 + parts.rest) + ((vec_bits)parts.rounded << MANTISSA_BITS));
#endif
}

/* exp(x) for |x| <= EXP_LIMIT, with exp(x) - 1 from the same reduction.
 * Error of the latter: 10 ULP, at x = 0.0217. */
INLINE vec exp_with_expm1(vec x, vec *minus_one)
{
    const reduction parts = reduce(x);
#ifdef USES_TABLES
    const vec power = _mm512_scalef_pd(look_up(EXP_STEPS, parts.rounded), parts.n);
    const vec rest = parts.rest + look_up(EXP_STEP_ERRORS, parts.rounded);
#else
    const vec power = (vec)(ONE_BITS + ((vec_bits)parts.rounded << MANTISSA_BITS)),
              rest = parts.rest;
#endif
    *minus_one = (power - 1) + power * rest;
    return power + power * rest;
}

/* exp(x) for x <= EXP_LIMIT, and 0 where x is below `cutoff`, which is at least -EXP_LIMIT. */
INLINE vec exp_above(vec x, double cutoff)
{
    return only(x >= (real)cutoff, exp_in_range(vmax(x, splat(cutoff))));
}

INLINE vec vexp(vec x) { return exp_above(x, -EXP_LIMIT); }

/* log(x) for finite x >= REAL_MIN: x = 2^n (1 + f), and log(1 + f) = 2 atanh(f / (2 + f)).
 * Error: 0.8 ULP, at x = 0.6323. */
INLINE vec vlog(vec x)
{
    const vec_bits biased = ((vec_bits)x + (ONE_BITS - SQRT_HALF_BITS)) >> MANTISSA_BITS;
    const vec n = (vec)(biased | (vec_bits)splat(LEAST_WHOLE)) - (LEAST_WHOLE + EXPONENT_BIAS);
    const vec f = (vec)((vec_bits)x - (biased << MANTISSA_BITS) + ONE_BITS) - 1;
    const vec s = f / (2 + f), square = s * s;
    const vec remainder = square * POLYNOMIAL(square, LOG_REMAINDER, LOG_SINGLE_REMAINDER);
    return n * LN2_HIGH + (f - (s * (f - remainder) - n * LN2_LOW));
}

#ifndef CK_SINGLE
/* Finite, and below the log of every positive double. */
#define LOG_OF_ZERO (-800.0)

/* log(x) for finite x >= 0, with LOG_OF_ZERO at 0. Error: 1.8 ULP, at x = 0.9736. */
INLINE vec vlog_from_zero(vec x)
{
#ifdef USES_TABLES
    /* x = 2^n m with m from 3/4 to 3/2. A table's 1 / m, to a twentieth, spares the division. */
    const vec m = _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_zero);
    const vec n = _mm512_getexp_pd(x) - _mm512_getexp_pd(m), rounded = m * 20 + 0x1.8p52;
    const vec r = _mm512_fmsub_pd(m, look_up(LOG_RECIPROCALS, rounded), splat(1));
    const vec coarse = vmax(n * (LN2_HIGH + LN2_LOW) + look_up(LOG_STEPS, rounded),
                            splat(LOG_OF_ZERO));
    return coarse + (r + r * r * polynomial(r, LOG_SHORT_REMAINDER, TERMS(LOG_SHORT_REMAINDER)));
#else
    const vec_mask is_tiny = x < DBL_MIN;
    if (__builtin_expect(!any(is_tiny), 1)) return vlog(x);
    const vec shift = only(is_tiny, splat(64 * LN2_HIGH + 64 * LN2_LOW));
    return pick(x > 0, vlog(pick(is_tiny, x * 0x1p64, x)) - shift, splat(LOG_OF_ZERO));
#endif
}
#endif

/* log(1 + x) for finite x > -1: the log of the rounded sum, corrected for that rounding.
 * Callers need 1 / (1 + x) too, so it is handed back. Error: 1.2 ULP, at x = 0.3612. */
INLINE vec vlog1p(vec x, vec *reciprocal)
{
    const vec sum = 1 + x;
    *reciprocal = 1 / sum;
    return vlog(sum) + (x - (sum - 1)) * *reciprocal;
}

#endif
