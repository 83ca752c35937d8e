/* One column of a mixture, evaluated component by component at a vector of latent values.
 *
 * Each component reports its smaller tail, never its CDF, and everything is divided by the
 * largest component's kernel. So no digit is lost in a tail or in a gap between components. */
#ifndef CK_MARGIN_H
#define CK_MARGIN_H

#include "../copulakit.h"
#include "vector_math.h"

/* Latent values stay within this bound, so that their squares are finite. */
#define LATENT_LIMIT BY_PRECISION(1e150, 1e15f)
#define STANDARD_LIMIT BY_PRECISION(1e153, 1e18f)
/* Terms this far below the largest are dropped before their products can become subnormal. */
#define NEGLIGIBLE_LOG BY_PRECISION(-500.0, -50.0f)

typedef struct {
    real weight, log_weight, mean, spread, inverse_spread, peak, df, inverse_root_df;
    const ck_shape *shape;

    /* Set by evaluate_kernels. */
    vec t;          /* the standardised value */
    vec log_kernel; /* log of the weight times exp(-t^2/2), or times (1 + t^2/df)^(-df/2) */
    vec log_excess; /* Student: log(1 + t^2/df) */
    vec cosine;     /* Student: (1 + t^2/df)^(-1/2) */
} margin_component;

typedef struct {
    int64_t n_components;
    int student;
    margin_component *components;
} margin;

INLINE int64_t margin_bytes(const ck_mixture *mixture)
{
    return mixture->n_components * (int64_t)sizeof(margin_component);
}

/* A probability and its complement, which keeps its digits in single precision too. */
typedef struct {
    vec below, above;
} ranks;

INLINE ranks load_ranks(const double *u, int64_t available)
{
    double above[LANES];
    UNROLL for (int i = 0; i < LANES; i++) above[i] = 1 - u[i < available ? i : 0];
    return (ranks){load(u, available, u[0]), load(above, LANES, 0)};
}

/* `scratch` must hold margin_bytes(mixture). */
static inline margin margin_of(const ck_mixture *mixture, int64_t column, void *scratch)
{
    const margin m = {mixture->n_components, mixture->df != NULL, scratch};
    for (int64_t k = 0; k < m.n_components; k++) {
        margin_component *c = m.components + k;
        c->weight = (real)mixture->weights[k];
        c->log_weight = (real)mixture->log_weights[k];
        c->mean = (real)mixture->means[k * mixture->dim + column];
        c->spread = (real)mixture->spreads[k * mixture->dim + column];
        c->inverse_spread = 1 / c->spread;
        c->peak = (real)mixture->shapes[k].peak * c->inverse_spread;
        c->df = m.student ? (real)mixture->df[k] : 0;
        c->inverse_root_df = m.student ? (real)(1 / sqrt(mixture->df[k])) : 0;
        c->shape = mixture->shapes + k;
    }
    return m;
}

/* Moves every component to z, and returns the largest log-kernel: the common scale. */
INLINE vec evaluate_kernels(const margin *m, vec z)
{
    vec log_scale = splat(-REAL_MAX);
    for (int64_t k = 0; k < m->n_components; k++) {
        margin_component *c = m->components + k;
        c->t = clamp((z - c->mean) * c->inverse_spread, -STANDARD_LIMIT, STANDARD_LIMIT);
        if (m->student) {
            const vec tangent = c->t * c->inverse_root_df;
            vec reciprocal;
            c->log_excess = vlog1p(tangent * tangent, &reciprocal);
            c->cosine = vsqrt(reciprocal);
            c->log_kernel = c->log_weight - c->df / 2 * c->log_excess;
        } else {
            c->log_kernel = c->log_weight - 0.5 * c->t * c->t;
        }
        log_scale = vmax(log_scale, c->log_kernel);
    }
    return log_scale;
}

INLINE vec scaled_kernel(const margin_component *c, vec log_scale)
{
    return exp_above(c->log_kernel - log_scale, NEGLIGIBLE_LOG);
}

/* The component's density in z over its kernel. */
INLINE vec density_factor(const margin *m, const margin_component *c)
{
    return m->student ? c->peak * c->cosine : splat(c->peak);
}

/* Minus the derivative of the component's log-density by t. */
INLINE vec score(const margin *m, const margin_component *c)
{
    if (!m->student) return c->t;
    return (1 + c->inverse_root_df * c->inverse_root_df) * (c->t * c->cosine) * c->cosine;
}

/* Evaluates ck_shape's `tail` or `tail_slope`; student.c explains the variable. */
INLINE vec student_tail_polynomial(const margin_component *c, const double *coefficients)
{
    const real pivot = (real)c->shape->pivot;
    const vec sine = vabs(c->t) * c->inverse_root_df * c->cosine;
    const vec reciprocal = 1 / (sine + pivot);
    const vec x = (sine * (1 + 2 * pivot) - pivot) * reciprocal;
    return reciprocal * polynomial(x, coefficients, CK_TAIL_TERMS);
}

/* The normal tail beyond a distance, over exp(-distance^2 / 2). */
INLINE vec normal_tail_factor(vec distance)
{
    const vec reciprocal = 1 / (distance + TAIL_PIVOT);
    const vec x = (distance - TAIL_PIVOT) * reciprocal;
    return reciprocal * POLYNOMIAL(x, NORMAL_TAIL, NORMAL_SINGLE_TAIL);
}

/* The component's smaller tail over its kernel. */
INLINE vec tail_factor(const margin *m, const margin_component *c)
{
    if (m->student) return student_tail_polynomial(c, c->shape->tail);
    return normal_tail_factor(vabs(c->t));
}

/* The components on one side of z. All but `weight` are divided by the common scale. */
typedef struct {
    vec weight;
    vec tail; /* their probability on the other side of z */
    vec density, density_slope;
} side;

typedef struct {
    vec log_scale;
    side left, right;
} position;

INLINE void add_to_side(side *s, vec_mask belongs, real weight, vec tail, vec density, vec slope)
{
    s->weight += only(belongs, splat(weight));
    s->tail += only(belongs, tail);
    s->density += only(belongs, density);
    s->density_slope += only(belongs, slope);
}

INLINE position locate(const margin *m, vec z)
{
    position p = {.log_scale = evaluate_kernels(m, z)};
    for (int64_t k = 0; k < m->n_components; k++) {
        const margin_component *c = m->components + k;
        const vec kernel = scaled_kernel(c, p.log_scale);
        const vec tail = kernel * tail_factor(m, c), density = kernel * density_factor(m, c);
        const vec slope = density * score(m, c) * -c->inverse_spread;
        add_to_side(&p.left, c->t > 0, c->weight, tail, density, slope);
        add_to_side(&p.right, c->t <= 0, c->weight, tail, density, slope);
    }
    return p;
}

/* The probability on the `near` side of z: pass (left, right) for the CDF. */
INLINE vec probability(const position *p, const side *near, const side *far)
{
    /* The scale is applied in halves, so that the result can be subnormal. */
    const vec root_scale = vexp(0.5 * p->log_scale);
    return near->weight + (far->tail - near->tail) * root_scale * root_scale;
}

/* The mixture's density over the common scale, after evaluate_kernels. */
INLINE vec scaled_density(const margin *m, vec log_scale)
{
    vec density = splat(REAL_MIN);
    for (int64_t k = 0; k < m->n_components; k++) {
        const margin_component *c = m->components + k;
        density += scaled_kernel(c, log_scale) * density_factor(m, c);
    }
    return density;
}

#endif
