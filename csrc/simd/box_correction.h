/* Corrects expectation propagation for the skewness and kurtosis that its normal sites lack
 * (Opper, Paquet and Winther 2013). Without this, a correlation of 0.9 between two-valued columns
 * comes out as 0.85. With Q the approximation's correlations and c the sides' standard cumulants,
 *
 *     R = sum over pairs of c3 c3' Q^3 / 3! + c4 c4' Q^4 / 4!.
 *
 * R is not stationary in the sites, so its gradient solves the adjoint of their fixed point. That
 * is written in each side's standardised value x, where x and x^2 - 1 span the sites, and their
 * covariances between two sides are Q and 2 Q^2. */
#ifndef CK_BOX_CORRECTION_H
#define CK_BOX_CORRECTION_H

#include "box_propagation.h"

/* With more wide sides, each has little sway over another and R is small beside its cost. */
#define MOST_CORRECTED_SIDES 16
/* Likewise for a side that leaves less of its cavity's variance, whose moments would cancel. */
#define LEAST_CORRECTED_SHARE 2e-3
#define LEAST_CORRECTED_RELEVANCE 1e-5

typedef struct {
    vec per_spread, lower, upper; /* the edges are values of x */
    vec c3, c4, m5, m6;           /* cumulants and moments of x */
    vec by_c3, by_c4;             /* R's own derivatives */
    vec own_linear, own_square, through_q;
    vec cavity_linear, cavity_square, site_linear, site_square; /* the adjoints */
} side_shape;

typedef struct {
    side_shape *sides;
    vec *q, *form, *product; /* square, with MOST_CORRECTED_SIDES columns */
} correction;

#define AT(i, j) ((i) * MOST_CORRECTED_SIDES + (j))

static inline correction correction_in(arena *a, int64_t most_open)
{
    const int64_t w = min_index(most_open, MOST_CORRECTED_SIDES);
    correction c = {.q = take(a, most_open * MOST_CORRECTED_SIDES)};
    c.product = take(a, most_open * MOST_CORRECTED_SIDES);
    c.form = take(a, w * MOST_CORRECTED_SIDES);
    c.sides = (side_shape *)take(a, w * (int64_t)(sizeof(side_shape) / sizeof(vec)));
    return c;
}

/* The density of x is exp(linear x - share x^2 / 2) between the edges. Integrating by parts gives
 * each moment from the two before. */
INLINE side_shape shape_of(const site *own, vec variance, vec lower, vec upper, vec_mask counts)
{
    const vec spread = vsqrt(own->variance), linear = -own->slope * spread;
    const vec per_share = only(counts, 1 / own->share);
    side_shape s = {.per_spread = only(counts, 1 / vsqrt(variance))};
    s.lower = clamp((lower - own->center) / spread, -1e3, 1e3);
    s.upper = clamp((upper - own->center) / spread, -1e3, 1e3);
    vec at_lower = own->by_lower * spread * s.lower, at_upper = own->by_upper * spread * s.upper;
    vec moments[7] = {splat(1), splat(0), splat(1)};
    UNROLL for (int k = 2; k < 6; k++) {
        at_lower *= s.lower, at_upper *= s.upper;
        const vec sum = (double)k * moments[k - 1] + linear * moments[k] - at_lower - at_upper;
        moments[k + 1] = only(counts, sum * per_share);
    }
    s.c3 = moments[3], s.c4 = only(counts, moments[4] - 3), s.m5 = moments[5], s.m6 = moments[6];
    return s;
}

/* Returns R, and fills the sides' own derivatives and the quadratic form that gives R's by Q. */
INLINE vec sum_pairs(const correction *c, int64_t w)
{
    vec total = {0};
    for (int64_t i = 0; i < w; i++) {
        side_shape *one = c->sides + i;
        c->form[AT(i, i)] = splat(0);
        for (int64_t j = 0; j < i; j++) {
            side_shape *other = c->sides + j;
            const vec q = c->q[AT(i, j)], cube = q * q * q * (1.0 / 6), fourth = cube * q * 0.25;
            const vec skew = one->c3 * other->c3, flat = one->c4 * other->c4;
            const vec half_slope = 0.25 * skew * q * q + 0.5 * flat * cube;
            total += skew * cube + flat * fourth;
            one->by_c3 += other->c3 * cube, other->by_c3 += one->c3 * cube;
            one->by_c4 += other->c4 * fourth, other->by_c4 += one->c4 * fourth;
            c->form[AT(i, j)] = c->form[AT(j, i)] = half_slope;
            c->form[AT(i, i)] -= half_slope * q, c->form[AT(j, j)] -= half_slope * q;
        }
    }
    return total;
}

INLINE void multiply_by_form(const correction *c, int64_t n_rows, int64_t w)
{
    for (int64_t i = 0; i < n_rows; i++) {
        for (int64_t j = 0; j < w; j++) {
            vec sum = {0};
            for (int64_t k = 0; k < w; k++) sum += c->q[AT(i, k)] * c->form[AT(j, k)];
            c->product[AT(i, j)] = sum;
        }
    }
}

INLINE void solve_adjoints(const correction *c, int64_t w, vec_mask is_moving, double tolerance)
{
    for (int64_t i = 0; i < w; i++) {
        side_shape *s = c->sides + i;
        const vec c3 = s->c3, m4 = s->c4 + 3;
        s->own_linear = s->by_c3 * (s->c4 - 1.5 * c3 * c3) + s->by_c4 * (s->m5 - c3 * (4 + 2 * m4));
        s->own_square = s->by_c3 * (s->m5 - c3 * (2.5 + 1.5 * m4)) +
                        s->by_c4 * (s->m6 - 4 * c3 * c3 + m4 * (1 - 2 * m4));
        for (int64_t j = 0; j < w; j++) s->through_q += 2 * c->product[AT(i, j)] * c->q[AT(i, j)];
    }
    for (int sweep = 0; sweep < MOST_SWEEPS && any(is_moving); sweep++) {
        vec change = {0};
        for (int64_t i = 0; i < w; i++) {
            side_shape *s = c->sides + i;
            vec linear = {0}, square = s->through_q;
            for (int64_t j = 0; j < w; j++) {
                const vec q = i == j ? splat(0) : c->q[AT(i, j)];
                linear += q * c->sides[j].cavity_linear;
                square += q * q * c->sides[j].cavity_square;
            }
            const vec to_linear = s->own_linear + 0.5 * square * s->c3;
            const vec to_square = s->own_square + linear * s->c3 + 0.5 * square * s->c4;
            change += vabs(to_linear - s->cavity_linear) + vabs(to_square - s->cavity_square);
            s->site_linear = pick(is_moving, linear, s->site_linear);
            s->site_square = pick(is_moving, square, s->site_square);
            s->cavity_linear = pick(is_moving, to_linear, s->cavity_linear);
            s->cavity_square = pick(is_moving, to_square, s->cavity_square);
        }
        is_moving &= change > 0.1 * tolerance;
    }
}

/* What R gains from probability that is moved to x on one side. */
INLINE vec influence(const side_shape *s, vec x)
{
    const vec square = x * x - 1, m4 = s->c4 + 3;
    return s->by_c3 * (x * (square - 2) - s->c3 * (1.5 * square + 1)) +
           s->by_c4 * (x * x * x * x - 4 * s->c3 * x - m4 * (2 * square + 1)) +
           s->site_linear * x + 0.5 * s->site_square * square;
}

/* Call this after `propagate`, with its arguments. Returns R. With `slopes`, it adds R's gradient
 * to the propagation's first and second moments and to its sides' slopes. */
static inline vec correct(const correction *c, const propagation *p, const box_lanes *at,
                          const vec *origin, vec stretch, double tolerance, int slopes)
{
    const vec_mask matters = p->relevance > LEAST_CORRECTED_RELEVANCE;
    const vec_mask applies = matters & (at->wide > 1) & (at->wide <= MOST_CORRECTED_SIDES);
    if (p->diagonal || !any(applies)) return splat(0);
    const int64_t m = at->n_open, w = min_index(at->n_wide, MOST_CORRECTED_SIDES);
    for (int64_t s = 0; s < w; s++) {
        const site *own = p->sites + s;
        const vec_mask counts =
            applies & (at->wide > (double)s) & (own->share > LEAST_CORRECTED_SHARE);
        c->sides[s] =
            shape_of(own, p->covariance[triangle(s) + s], (at->lower[s] - origin[s]) * stretch,
                     (at->upper[s] - origin[s]) * stretch, counts);
    }
    for (int64_t i = 0; i < w; i++) {
        for (int64_t j = 0; j < w; j++) {
            c->q[AT(i, j)] =
                p->covariance[symmetric(i, j)] * c->sides[i].per_spread * c->sides[j].per_spread;
        }
    }
    const vec sum = sum_pairs(c, w), total = only(vabs(sum) < 1e3, sum);
    if (!slopes) return total;
    multiply_by_form(c, w, w);
    solve_adjoints(c, w, applies, tolerance);

    /* From here on, q holds every open column's covariance with each side's x. */
    for (int64_t j = 0; j < w; j++) {
        const side_shape *s = c->sides + j;
        c->form[AT(j, j)] += 0.5 * s->cavity_square;
        p->sites[j].by_lower *= 1 + only(s->per_spread > 0, influence(s, s->lower));
        p->sites[j].by_upper *= 1 + only(s->per_spread > 0, influence(s, s->upper));
        for (int64_t i = 0; i < m; i++) {
            c->q[AT(i, j)] = p->covariance[symmetric(i, j)] * s->per_spread;
        }
    }
    multiply_by_form(c, m, w);
    for (int64_t i = 0; i < m; i++) {
        vec shift = {0};
        for (int64_t j = 0; j < w; j++) shift += c->q[AT(i, j)] * c->sides[j].cavity_linear;
        p->first[i] += p->pending.column[i] = shift;
        for (int64_t k = 0; k <= i; k++) {
            vec form = {0};
            for (int64_t j = 0; j < w; j++) form += c->product[AT(i, j)] * c->q[AT(k, j)];
            p->second[triangle(i) + k] +=
                2 * form + shift * p->mean[k] + p->mean[i] * p->pending.column[k];
        }
    }
    return total;
}

#undef AT
#endif
