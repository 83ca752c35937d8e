/* The elementary functions that the kernels need. The errors are the worst on any tier, as
 * measured by scripts/measure_accuracy.py. */
#ifndef CK_VECTOR_MATH_H
#define CK_VECTOR_MATH_H

#include <float.h>

#include "coefficients.h"
#include "vector.h"

/* LN2_HIGH has 32 significant bits, so its product with an exponent is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LOG2_E 1.4426950408889634
#define SQRT_HALF_BITS 0x3FE6A09E667F3BCDu
#define ONE_BITS 0x3FF0000000000000u
#define EXP_LIMIT 708.0

#define TERMS(coefficients) ((int)(sizeof(coefficients) / sizeof(double)))

/* Even and odd terms run as two Horner chains, which halves the latency. */
INLINE vec polynomial(vec x, const double *coefficients, const int terms)
{
    const vec square = x * x;
    vec leading = splat(coefficients[terms - 1]), other = splat(coefficients[terms - 2]);
    UNROLL for (int i = terms - 3; i >= 0; i -= 2) {
        leading = leading * square + coefficients[i];
        if (i > 0) other = other * square + coefficients[i - 1];
    }
    return terms % 2 ? leading + x * other : other + x * leading;
}

/* exp(x) for |x| <= EXP_LIMIT, as 2^n exp(r) with |r| <= log(2)/2.
 * Error: 1.1 ULP, at x = -369.5. */
INLINE vec exp_in_range(vec x)
{
#if LANES == 8
    /* Two registers hold a table of 16 steps, so n can move in sixteenths and r stay small. */
    const vec rounded = x * LOG2_E + 0x1.8p48;
    const vec n = rounded - 0x1.8p48;
    const vec r = x - n * LN2_HIGH - n * LN2_LOW;
    const vec step = _mm512_permutex2var_pd(_mm512_loadu_pd(EXP_STEPS), (__m512i)rounded,
                                            _mm512_loadu_pd(EXP_STEPS + 8));
    const vec rest = r + r * r * polynomial(r, EXP_SHORT_REMAINDER, TERMS(EXP_SHORT_REMAINDER));
    return _mm512_scalef_pd(step + step * rest, n);
#else
    /* Adding 1.5 * 2^52 rounds to an integer and leaves it in the low bits. */
    const vec rounded = x * LOG2_E + 0x1.8p52;
    const vec n = rounded - 0x1.8p52;
    const vec r = x - n * LN2_HIGH - n * LN2_LOW;
    const vec near_one = 1 + (r + r * r * polynomial(r, EXP_REMAINDER, TERMS(EXP_REMAINDER)));
    return (vec)((vec_bits)near_one + ((vec_bits)rounded << 52));
#endif
}

/* exp(x) for x <= EXP_LIMIT, and 0 where x is below `cutoff`, which is at least -EXP_LIMIT. */
INLINE vec exp_above(vec x, double cutoff)
{
    return only(x >= cutoff, exp_in_range(vmax(x, splat(cutoff))));
}

INLINE vec vexp(vec x) { return exp_above(x, -EXP_LIMIT); }

/* log(x) for finite x >= DBL_MIN: x = 2^n (1 + f), and log(1 + f) = 2 atanh(f / (2 + f)).
 * Error: 0.8 ULP, at x = 0.6323. */
INLINE vec vlog(vec x)
{
    const vec_bits biased = ((vec_bits)x + (ONE_BITS - SQRT_HALF_BITS)) >> 52;
    const vec n = (vec)(biased | (vec_bits)splat(0x1p52)) - (0x1p52 + 1023);
    const vec f = (vec)((vec_bits)x - (biased << 52) + ONE_BITS) - 1;
    const vec s = f / (2 + f), square = s * s;
    const vec remainder = square * polynomial(square, LOG_REMAINDER, TERMS(LOG_REMAINDER));
    return n * LN2_HIGH + (f - (s * (f - remainder) - n * LN2_LOW));
}

/* log(1 + x) for finite x > -1: the log of the rounded sum, corrected for that rounding.
 * Callers need 1 / (1 + x) too, so it is handed back. Error: 1.2 ULP, at x = 0.3612. */
INLINE vec vlog1p(vec x, vec *reciprocal)
{
    const vec sum = 1 + x;
    *reciprocal = 1 / sum;
    return vlog(sum) + (x - (sum - 1)) * *reciprocal;
}

#endif
