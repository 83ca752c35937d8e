/* The probability of a box under a centred normal distribution, by expectation propagation
 * (Cunningham, Hennig and Lacoste-Julien 2011).
 *
 * Each wide side is replaced by a normal factor, its site, chosen so that the approximation has
 * the mean and variance that the true side would give it. The first sweep over the sides is
 * Mendell and Elston's sequential conditioning, and is exact for one side. Once the sweeps have
 * settled, the value is stationary in the sites, so its gradient needs only the final moments.
 * box_correction.h refines it. */
#ifndef CK_BOX_PROPAGATION_H
#define CK_BOX_PROPAGATION_H

#include "box_lanes.h"
#include "downdates.h"
#include "truncated_normal.h"

#define MOST_SWEEPS 40
/* A product of this many ratios of variances cannot overflow. */
#define RATIOS_PER_LOG 16
#define SIDES_PER_CHECK 4
/* In the tails, the first sweep's log-probability can be far too low. So only a share of it is
 * believed, and none if the term would matter at less than exp(-this) for each side. */
#define TRUSTED_SHARE 0.8
#define TRUSTED_DEPTH 2.5
#define IMPOSSIBLE (-1e300)

/* How well a box's probability must be known. A term that is small beside its row's largest needs
 * less care, and none if the log of their ratio is below `cut`. */
typedef struct {
    double tolerance, cut;
    vec lead;        /* that log, were the probability 1 */
    int relaxes;     /* if not, every term that is kept gets the whole tolerance */
    int is_fresh;    /* the sites are clear, so the first sweep estimates the probability */
} accuracy;

/* The factor exp(slope (z - center) - sharpness (z - center)^2 / 2), and what its side gave. */
typedef struct {
    vec center, slope, sharpness;
    vec log_scale, squared; /* its normaliser is exp(log_scale) sqrt(squared) */
    vec variance, share;    /* what the side leaves of the cavity's variance, and as a share */
    vec by_lower, by_upper;
} site;

typedef struct {
    int diagonal;
    vec *precision, *prior;  /* of the open columns, given the thin ones */
    vec *mean, *covariance;  /* of the approximation */
    vec *first, *second;     /* the moments about 0 that give the gradient */
    vec relevance;           /* the term over its row's largest, up to 1 */
    vec log_determinant;     /* of its covariance, over the prior's */
    site *sites;
    downdates pending;
} propagation;

static inline propagation propagation_in(arena *a, int64_t d, int64_t most_open, int diagonal)
{
    propagation p = {.diagonal = diagonal};
    p.precision = take(a, triangle(most_open)), p.prior = take(a, triangle(most_open));
    p.covariance = take(a, triangle(most_open));
    p.first = take(a, most_open), p.second = take(a, triangle(most_open));
    p.mean = take(a, most_open), p.pending = downdates_in(a, most_open, d);
    p.sites = (site *)take(a, most_open * (int64_t)(sizeof(site) / sizeof(vec)));
    return p;
}

/* The first entry of row i that can differ from 0. */
INLINE int64_t first_entry(int diagonal, int64_t i) { return diagonal ? i : 0; }

/* Sets `prior` to the inverse of `precision`, and returns the latter's log-determinant. */
INLINE vec invert_precision(const propagation *p, int64_t m)
{
    vec log_determinant = {0};
    for (int64_t i = 0; i < m; i++) {
        for (int64_t j = first_entry(p->diagonal, i); j <= i; j++) {
            p->prior[triangle(i) + j] = -p->precision[triangle(i) + j];
        }
    }
    for (int64_t s = 0; s < m; s++) { /* the sweep operator, on the negated matrix */
        const int is_full = !p->diagonal && m > 1;
        const vec entry =
            is_full ? fetch_column(&p->pending, p->prior, m, s) : p->prior[triangle(s) + s];
        const vec pivot = vmax(-entry, splat(DBL_MIN)), inverse = 1 / pivot;
        log_determinant += vlog(pivot);
        if (is_full) downdate(&p->pending, p->prior, m, s, -inverse, inverse, s == m - 1);
        p->prior[triangle(s) + s] = inverse;
    }
    return log_determinant;
}

INLINE void clear_sites(propagation *p, const box_lanes *at)
{
    for (int64_t i = 0; i < at->n_open; i++) {
        p->mean[i] = splat(0);
        for (int64_t j = first_entry(p->diagonal, i); j <= i; j++) {
            p->covariance[triangle(i) + j] = p->prior[triangle(i) + j];
        }
    }
    for (int64_t s = 0; s < at->n_wide; s++) {
        p->sites[s] = (site){.squared = splat(1), .variance = splat(1), .share = splat(1)};
    }
    p->log_determinant = splat(0);
}

/* Renews one site in the active lanes. Returns the ratio of the new variance to the old, and
 * raises `change` to the squared size of the move. exp(log_part) part gains the side's
 * probability under its cavity. */
INLINE vec renew_site(const propagation *p, int64_t m, int64_t s, int is_last, vec lower, vec upper,
                      vec_mask active, vec *change, vec *log_part, vec *part)
{
    site *own = p->sites + s;
    const int64_t diagonal = triangle(s) + s;
    const int is_full = !p->diagonal && m > 1;
    const vec variance =
        is_full ? fetch_column(&p->pending, p->covariance, m, s) : p->covariance[diagonal];
    const vec mean = p->mean[s], per_variance = 1 / variance;

    /* The cavity is the approximation without this site. */
    const vec precision = vmax(per_variance - own->sharpness, 1 / p->prior[diagonal]);
    const vec per_spread = vsqrt(precision), spread = 1 / per_spread;
    const vec center =
        mean - spread * spread * (own->slope - own->sharpness * (mean - own->center));
    const truncation t = truncate_normal(
        (lower - center) * per_spread, (upper - center) * per_spread, (upper - lower) * per_spread);

    *log_part += only(active, t.log_scale), *part *= pick(active, t.scaled, splat(1));
    const vec new_mean = center + spread * t.mean, per_share = 1 / t.variance;
    own->center = pick(active, new_mean, own->center);
    own->slope = pick(active, t.mean * per_spread, own->slope);
    own->sharpness = pick(active, precision * (per_share - 1), own->sharpness);
    own->log_scale = pick(active, t.log_scale + 0.5 * t.mean * t.mean, own->log_scale);
    own->squared = pick(active, t.scaled * t.scaled * per_share, own->squared);
    own->variance = pick(active, spread * spread * t.variance, own->variance);
    own->share = pick(active, t.variance, own->share);
    own->by_lower = pick(active, t.by_lower * per_spread, own->by_lower);
    own->by_upper = pick(active, t.by_upper * per_spread, own->by_upper);

    const vec shift = only(active, new_mean - mean);
    const vec ratio = pick(active, spread * spread * t.variance * per_variance, splat(1));
    *change = vmax(shift * shift * per_variance + (ratio - 1) * (ratio - 1), *change);
    if (!is_full) {
        p->mean[s] += shift, p->covariance[diagonal] *= ratio;
        return ratio;
    }
    downdate(&p->pending, p->covariance, m, s, (1 - ratio) * per_variance, ratio, is_last);
    for (int64_t i = 0; i < m; i++) {
        p->mean[i] += i == s ? shift : p->pending.column[i] * (shift * per_variance);
    }
    return ratio;
}

/* Sweeps from the present sites until none moves by more than the tolerance, and returns the
 * log-probability of the box whose sides are `stretch` times the lanes', less `origin`.
 * If all lanes prove negligible, it stops with a relevance of 0. */
static inline vec propagate(propagation *p, const box_lanes *at, const vec *origin, vec stretch,
                            accuracy wanted)
{
    vec_mask is_moving = at->wide > 0;
    vec lead = wanted.lead;
    const vec trust = only(lead < TRUSTED_DEPTH * (at->wide + 2), splat(TRUSTED_SHARE));
    for (int sweep = 0; sweep < MOST_SWEEPS && any(is_moving); sweep++) {
        vec change = {0}, ratios = splat(1), log_part = {0}, part = splat(1);
        for (int64_t s = 0; s < at->n_wide; s++) {
            ratios *= renew_site(p, at->n_open, s, s == at->n_wide - 1,
                                 (at->lower[s] - origin[s]) * stretch,
                                 (at->upper[s] - origin[s]) * stretch,
                                 is_moving & (at->wide > (double)s), &change, &log_part, &part);
            const int checks = s % SIDES_PER_CHECK == SIDES_PER_CHECK - 1 || s == at->n_wide - 1;
            if (sweep == 0 && wanted.is_fresh && checks) {
                lead += trust * (log_part + vlog(vmax(part, splat(DBL_MIN))));
                log_part = splat(0), part = splat(1);
                if (!any(lead > wanted.cut)) return p->relevance = splat(0), splat(IMPOSSIBLE);
            }
            if (s % RATIOS_PER_LOG == RATIOS_PER_LOG - 1 || s == at->n_wide - 1) {
                p->log_determinant += vlog(clamp(ratios, DBL_MIN, DBL_MAX));
                ratios = splat(1);
            }
        }
        if (sweep == 0) p->relevance = exp_in_range(clamp(lead, wanted.relaxes ? -100 : 0, 0));
        change *= p->relevance * p->relevance;
        is_moving &= (change > wanted.tolerance * wanted.tolerance) & (at->wide > 1);
        if (p->diagonal) break;
    }

    vec value = 0.5 * p->log_determinant;
    for (int64_t s = 0; s < at->n_wide; s++) {
        const site *own = p->sites + s;
        const vec offset = p->mean[s] - own->center;
        value += own->log_scale + 0.5 * vlog(own->squared);
        value += offset * (own->slope - 0.5 * own->sharpness * offset);
    }
    for (int64_t i = 0; i < at->n_open; i++) {
        const vec *row = p->precision + triangle(i);
        vec sum = 0.5 * row[i] * p->mean[i];
        for (int64_t j = first_entry(p->diagonal, i); j < i; j++) sum += row[j] * p->mean[j];
        for (int64_t j = first_entry(p->diagonal, i); j <= i; j++) {
            p->second[triangle(i) + j] = p->covariance[triangle(i) + j] + p->mean[i] * p->mean[j];
        }
        p->first[i] = p->mean[i];
        value -= sum * p->mean[i];
    }
    /* Rounding can break down far from the box. The row is then as good as impossible. */
    return pick(value < 1, vmax(value, splat(IMPOSSIBLE)), splat(IMPOSSIBLE));
}

#endif
