/* Each family's formulas for one level of a nested copula; nested.c explains the terms. */
#ifndef CK_NESTED_LEVELS_H
#define CK_NESTED_LEVELS_H

#include "family.h"

/* The log of a coefficient that is 0. Sums of many stay finite. */
#define NOTHING (-1e30)

INLINE vec log_add(vec a, vec b) { return log_sum(DUAL(a), DUAL(b)).value; }
INLINE vec one_minus_exp(vec x) { return decay_by(DUAL(-x)).gone.value; }
INLINE vec log_one_minus_exp(vec x) { return vlog_from_zero(one_minus_exp(x)); }
INLINE vec log_one_plus(vec x) { return dlog1p(DUAL(x)).value; }

/* What joining a coordinate u does: y = A(u) + B(u) s. All four are logs. */
typedef struct {
    vec y;
    vec share; /* B s / y */
    vec rise;  /* |dy/du| / y */
    vec stay;  /* |dB/du| / B */
} junction;

/* y = 1 + t, so that A = u^-theta - 1. */
INLINE junction join_clayton(double theta, vec s, vec x)
{
    const vec own = theta * x, high = vmax(s, own), low = vmin(s, own);
    const vec excess = log_one_plus(vexp(low - high) * one_minus_exp(-low));
    const vec rise = log(theta) + x + (own - high) - excess;
    return (junction){high + excess, (s - high) - excess, rise, splat(NOTHING)};
}

/* y = t. */
INLINE junction join_gumbel(double theta, vec s, vec x)
{
    const vec log_x = vlog_from_zero(x), own = theta * log_x, high = vmax(s, own);
    const vec excess = log_one_plus(vexp(vmin(s, own) - high));
    const vec rise = log(theta) + x - log_x + (own - high) - excess;
    return (junction){high + excess, (s - high) - excess, rise, splat(NOTHING)};
}

/* y = 1 - z of product.h, so that B = 1 - A. The arguments are the logs of A and |dB/du|. */
INLINE junction join_product(vec s, vec b, vec log_a, vec log_slope)
{
    const vec log_b = vlog_from_zero(b), open = one_minus_exp(s), z = b * open;
    const vec y = pick(z < 0.5, log_one_plus(-vmin(z, splat(0.5))), log_add(log_a, log_b + s));
    const vec rise = (log_slope - y) + vlog_from_zero(open);
    return (junction){y, log_b + (s - y), rise, log_slope - log_b};
}

INLINE junction join_frank(double theta, vec s, vec u)
{
    const double p = -expm1(-theta);
    const vec log_a = vlog_from_zero(one_minus_exp(theta * (u - 1)) / p) - theta * u;
    return join_product(s, one_minus_exp(-theta * u) / p, log_a, log(theta / p) - theta * u);
}

INLINE junction join_joe(double theta, vec s, vec x)
{
    return join_product(s, one_minus_exp(-theta * x), -theta * x, log(theta) - (theta - 1) * x);
}

/* y = exp(-t), so that A = 0. */
INLINE junction join_ali_mikhail_haq(double theta, vec s, vec x)
{
    const vec log_b = -log_add(splat(0), log1p(-theta) + x + log_one_minus_exp(-x));
    const vec slope = log1p(-theta) + 2 * x + log_b;
    return (junction){s + log_b, splat(0), slope, slope};
}

INLINE junction join(ck_family family, double theta, vec s, vec u, int flipped)
{
    if (family == CK_FRANK) return join_frank(theta, s, on_scale(u, PLAIN, flipped));
    if (family == CK_JOE) return join_joe(theta, s, on_scale(u, MINUS_LOG_COMPLEMENT, flipped));
    const vec x = on_scale(u, MINUS_LOG, flipped);
    if (family == CK_CLAYTON) return join_clayton(theta, s, x);
    return family == CK_GUMBEL ? join_gumbel(theta, s, x) : join_ali_mikhail_haq(theta, s, x);
}

/* log y before any coordinate has joined, where t = 0. */
INLINE vec empty_level(ck_family family, double theta)
{
    if (family == CK_FRANK) return splat(-theta);
    return splat(family == CK_CLAYTON || family == CK_ALI_MIKHAIL_HAQ ? 0 : NOTHING);
}

/* From one level's y to the next one's s = y^power. Each further derivative multiplies the
 * coefficient of order k, after n derivatives, by n - k + gap k, or raises its order by `rise`. */
typedef struct {
    double power, gap, rise;
} passage;

INLINE passage passage_between(ck_family family, double inner, double outer)
{
    /* Ali-Mikhail-Haq's map is a Moebius one. Its coefficients are the Lah numbers. */
    if (family == CK_ALI_MIKHAIL_HAQ) return (passage){-1, 2, 1};
    return (passage){outer / inner, (inner - outer) / inner, outer / inner};
}

/* The passage from the last level to C itself, or for Gumbel to -log C. */
INLINE passage last_passage(ck_family family, double theta)
{
    if (family == CK_CLAYTON) return (passage){-1 / theta, 1 + 1 / theta, 1 / theta};
    if (family == CK_FRANK) return (passage){0, 1, 1 / theta};
    return passage_between(family, theta, 1);
}

#endif
