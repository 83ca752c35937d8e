/* A standard normal variable held to an interval. Everything is divided by the kernel at the
 * interval's likeliest point, so a far tail loses no digit of its log-probability. */
#ifndef CK_TRUNCATED_NORMAL_H
#define CK_TRUNCATED_NORMAL_H

#include "../student.h"
#include "margin.h"

/* Sites that are sharper than this would cancel when they are taken out again. */
#define LEAST_VARIANCE 1e-6

typedef struct {
    vec log_scale, scaled; /* the probability is exp(log_scale) * scaled */
    vec mean, variance;
    vec by_lower, by_upper; /* the log-probability's derivatives */
} truncation;

/* The width comes apart from the edges, whose difference may have lost it. */
INLINE truncation truncate_normal(vec lower, vec upper, vec width)
{
    /* Mirrored, the near edge a and the far edge b have b >= |a|. */
    const vec_mask is_mirrored = lower + upper < 0;
    const vec near = pick(is_mirrored, -upper, lower), a = clamp(near, -40, 1e6);
    const vec span = pick(near < -40, splat(80), clamp(width, 1e-100, 80)), b = a + span;
    const vec middle = a + 0.5 * span;
    const vec_mask is_tail = a > 0;

    const vec at_a = exp_above(only(~is_tail, -0.5 * a * a), -200);
    const vec at_b = exp_above(pick(is_tail, -span * middle, -0.5 * b * b), -200);
    const vec beyond_a = at_a * normal_tail_factor(vabs(a));
    vec scaled = pick(is_tail, beyond_a, 1 - beyond_a) - at_b * normal_tail_factor(vabs(b));

    /* That difference cancels on a short interval, where a series takes its place. */
    const vec_mask is_short = span * (1 + middle) < 1e-3;
    const vec twelfth = span * span * (1.0 / 12);
    const vec trapezoid = (0.5 * NORMAL_PEAK) * span * (at_a + at_b);
    scaled = pick(is_short, trapezoid * (1 - twelfth * (middle * middle - 1)), scaled);

    const vec per_scaled = NORMAL_PEAK / scaled;
    const vec near_slope = at_a * per_scaled, far_slope = at_b * per_scaled;
    const vec mean = pick(is_short, middle * (1 - twelfth), near_slope - far_slope);
    const vec variance = pick(is_short, twelfth, 1 - mean * (mean - a) - span * far_slope);
    return (truncation){
        .log_scale = only(is_tail, -0.5 * a * a),
        .scaled = scaled,
        .mean = pick(is_mirrored, -mean, mean),
        .variance = clamp(variance, LEAST_VARIANCE, 1),
        .by_lower = -pick(is_mirrored, far_slope, near_slope),
        .by_upper = pick(is_mirrored, near_slope, far_slope),
    };
}

#endif
