/* The chain rule from latent values to one column's parameters, lane by lane.
 * `sums` holds CK_MARGIN_PARAMETERS vectors for each component. */
#ifndef CK_MARGIN_GRADIENT_H
#define CK_MARGIN_GRADIENT_H

#include "margin.h"

/* An interval level's derivative by its width, through its variance and count * log(width).
 * A macro, because it serves both scalars and vectors. */
#define WIDTH_SLOPE(width, by_variance, count) \
    ((by_variance) * (width) * (1.0 / 6) + (count) / (width))

/* Adds the gradient of -count * log f(z) at fixed z, and returns its derivative by z. */
INLINE vec add_density_gradient(const margin *m, vec log_scale, vec per_density, vec count,
                                vec *sums)
{
    vec by_latent = {0};
    for (int64_t k = 0; k < m->n_components; k++, sums += CK_MARGIN_PARAMETERS) {
        const margin_component *c = m->components + k;
        const vec share = count * scaled_kernel(c, log_scale) * density_factor(m, c) * per_density;
        const vec by_t = share * score(m, c);
        by_latent += by_t * c->inverse_spread;
        sums[CK_BY_LOGIT] -= share - count * c->weight;
        sums[CK_BY_MEAN] -= by_t * c->inverse_spread;
        sums[CK_BY_LOG_SPREAD] -= by_t * c->t - share;
        if (m->student) {
            sums[CK_BY_DF] -= share * ((real)c->shape->log_peak_slope - 0.5 * c->log_excess) +
                              by_t * c->t * (1 / (2 * c->df));
        }
    }
    return by_latent;
}

/* Adds by_latent * dz/d(parameter), where dz = -dF / f keeps F(z) at u. */
INLINE void add_quantile_gradient(const margin *m, vec log_scale, vec per_density, ranks u,
                                  vec by_latent, vec *sums)
{
    const vec by_cdf = -by_latent * per_density;
    const vec unscale = exp_in_range(vmin(-log_scale, splat(-NEGLIGIBLE_LOG)));
    for (int64_t k = 0; k < m->n_components; k++, sums += CK_MARGIN_PARAMETERS) {
        const margin_component *c = m->components + k;
        const vec_mask left = c->t > 0;
        const vec kernel = by_cdf * scaled_kernel(c, log_scale);
        const vec signed_kernel = pick(left, -kernel, kernel);
        const vec tail = signed_kernel * tail_factor(m, c);
        const vec density = kernel * density_factor(m, c), moment = density * c->t * c->spread;
        sums[CK_BY_LOGIT] += tail + by_cdf * unscale * c->weight * pick(left, u.above, -u.below);
        sums[CK_BY_MEAN] -= density;
        sums[CK_BY_LOG_SPREAD] -= moment;
        if (m->student) {
            sums[CK_BY_DF] += signed_kernel * student_tail_polynomial(c, c->shape->tail_slope) -
                              0.5 * tail * c->log_excess - moment * (1 / (2 * c->df));
        }
    }
}

#endif
