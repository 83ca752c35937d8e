/* Vectors that carry their derivative by a copula's parameter, so that each formula is written
 * once. Where the derivative is not used, the compiler drops it. */
#ifndef CK_DUAL_H
#define CK_DUAL_H

#include "../vector_math.h"

/* Factors below exp(-DECAY_LIMIT) count as 0, before their products can become subnormal. */
#define DECAY_LIMIT 300.0

typedef struct {
    vec value, slope;
} dual;

INLINE dual dual_of_dual(dual x) { return x; }
INLINE dual dual_of_vec(vec x) { return (dual){x, {0}}; }
INLINE dual dual_of_double(double x) { return dual_of_vec(splat(x)); }
INLINE dual dual_of_stored(ck_dual x) { return (dual){splat(x.value), splat(x.slope)}; }
INLINE ck_dual stored(dual x) { return (ck_dual){x.value[0], x.slope[0]}; }

#define DUAL(x)                                                                \
    _Generic((x), dual: dual_of_dual, vec: dual_of_vec, ck_dual: dual_of_stored, \
             default: dual_of_double)(x)

INLINE dual dual_add(dual a, dual b) { return (dual){a.value + b.value, a.slope + b.slope}; }
INLINE dual dual_sub(dual a, dual b) { return (dual){a.value - b.value, a.slope - b.slope}; }
INLINE dual dual_mul(dual a, dual b)
{
    return (dual){a.value * b.value, a.slope * b.value + a.value * b.slope};
}
INLINE dual dual_over(dual a, dual b)
{
    const vec quotient = a.value / b.value;
    return (dual){quotient, (a.slope - quotient * b.slope) / b.value};
}
INLINE dual dual_pick(vec_mask mask, dual yes, dual no)
{
    return (dual){pick(mask, yes.value, no.value), pick(mask, yes.slope, no.slope)};
}

/* These take duals, vectors and numbers alike. */
#define add(a, b) dual_add(DUAL(a), DUAL(b))
#define sub(a, b) dual_sub(DUAL(a), DUAL(b))
#define mul(a, b) dual_mul(DUAL(a), DUAL(b))
#define over(a, b) dual_over(DUAL(a), DUAL(b))
#define where(mask, yes, no) dual_pick(mask, DUAL(yes), DUAL(no))

/* The log of 0 is LOG_OF_ZERO. */
INLINE dual dlog(dual x)
{
    return (dual){vlog_from_zero(x.value), x.slope / vmax(x.value, splat(DBL_MIN))};
}

/* For x > -1. The second term restores what rounding took from the sum. */
INLINE dual dlog1p(dual x)
{
    const vec sum = 1 + x.value, reciprocal = 1 / sum;
    return (dual){vlog_from_zero(sum) + (x.value - (sum - 1)) * reciprocal, x.slope * reciprocal};
}

/* exp(-x) and 1 - exp(-x), each to full relative precision. */
typedef struct {
    dual left, gone;
} decay;

INLINE decay decay_by(dual x)
{
    vec minus_one;
    const vec power = exp_with_expm1(clamp(-x.value, -DECAY_LIMIT, EXP_LIMIT), &minus_one);
    const vec left = only(x.value < DECAY_LIMIT, power), slope = left * x.slope;
    return (decay){{left, -slope}, {-minus_one, slope}};
}

INLINE dual dexp_in_range(dual x)
{
    const vec power = exp_in_range(x.value);
    return (dual){power, power * x.slope};
}

INLINE dual dexp(dual x)
{
    const vec power = exp_above(vmin(x.value, splat(EXP_LIMIT)), -DECAY_LIMIT);
    return (dual){power, power * x.slope};
}

/* log(exp(a) + exp(b)) for finite a and b. */
INLINE dual log_sum(dual a, dual b)
{
    const vec_mask is_first = a.value > b.value;
    const dual larger = where(is_first, a, b), smaller = where(is_first, b, a);
    return add(larger, dlog1p(dexp(sub(smaller, larger))));
}

#endif
