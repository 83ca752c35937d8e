/* From the terms of a vector of boxes to their moments and their cells' slopes, lane by lane. */
#ifndef CK_BOX_MOMENTS_H
#define CK_BOX_MOMENTS_H

#include "box_density.h"

/* The layout of copulakit.h, but with only the lower triangle of the second moment. */
INLINE int64_t packed_moment_count(int64_t d) { return CK_FIRST + d + triangle(d); }

/* The derivatives by the two numbers of each column's cell. */
typedef struct {
    vec *first, *second;     /* d + 1 */
    vec *by_lower, *by_upper; /* by slot, until finish_slopes moves them */
} box_slopes;

static inline box_slopes slopes_in(arena *a, int64_t d, int64_t most_open)
{
    box_slopes slopes = {.first = take(a, d + 1)};
    slopes.second = take(a, d + 1);
    slopes.by_lower = take(a, most_open), slopes.by_upper = take(a, most_open);
    return slopes;
}

INLINE void clear_slopes(const box_work *w, const box_slopes *slopes)
{
    for (int64_t j = 0; j < w->mixture->dim; j++) slopes->first[j] = slopes->second[j] = splat(0);
    for (int64_t s = 0; s < w->at.n_wide; s++) slopes->by_lower[s] = slopes->by_upper[s] = splat(0);
}

INLINE void finish_slopes(const box_work *w, const box_slopes *slopes)
{
    for (int64_t j = 0; j < w->mixture->dim; j++) {
        slopes->first[j] *= w->at.is_thin[j], slopes->second[j] *= w->at.is_thin[j];
    }
    for (int64_t s = 0; s < w->at.n_wide; s++) {
        to_columns(&w->at, s, slopes->by_lower[s], slopes->first);
        to_columns(&w->at, s, slopes->by_upper[s], slopes->second);
    }
}

INLINE void add_scatter(const box_work *w, const box_term *term, vec mass, vec *second)
{
    const box_lanes *at = &w->at;
    for (int64_t s = 0; s < at->n_open; s++) {
        for (int64_t t = first_entry(w->p.diagonal, s); t <= s; t++) {
            const vec entry = mass * term->scatter[triangle(s) + t];
            if (at->is_uniform) {
                second[symmetric((int64_t)at->column[s][0], (int64_t)at->column[t][0])] += entry;
                continue;
            }
            for (int lane = 0; lane < LANES; lane++) {
                const int64_t i = (int64_t)at->column[s][lane], j = (int64_t)at->column[t][lane];
                if (s < at->open[lane]) second[symmetric(i, j)][lane] += entry[lane];
            }
        }
    }
}

/* Adds component k's part, for rows of this weight. */
static inline void add_box_moments(const box_work *w, int64_t k, vec weight, vec *moments,
                                   const box_slopes *slopes)
{
    const int64_t d = w->mixture->dim;
    const int diagonal = w->p.diagonal;
    const box_lanes *at = &w->at;
    const box_term *term = w->terms + k;
    const double *precision = component_of(w->mixture, k).precision;
    const vec mass = weight * term->posterior, thin_t_weight = mass * term->thin_t_weight;
    if (!any(mass > 0)) return;
    moments[CK_MASS] += mass;
    moments[CK_T_WEIGHT] += mass * term->t_weight;
    moments[CK_LOG_EXCESS] += mass * term->log_excess;

    vec *first = w->spare, *drift = w->weighted, *second = moments + CK_FIRST + d;
    for (int64_t j = 0; j < d; j++) drift[j] = splat(0);
    for (int64_t s = 0; at->n_wide > 0 && s < at->n_open; s++) {
        to_columns(at, s, mass * term->drift[s], drift);
    }
    for (int64_t i = 0; i < d; i++) {
        const vec offset = term->offset[i], weighted = thin_t_weight * offset + drift[i];
        vec *row = second + triangle(i);
        moments[CK_FIRST + i] += first[i] = weighted;
        for (int64_t j = first_entry(diagonal, i); j <= i; j++) {
            row[j] += weighted * term->offset[j] + offset * drift[j];
        }
        row[i] += thin_t_weight * at->variance[i];
    }
    add_scatter(w, term, mass, second);

    multiply(precision, d, diagonal, first, w->weighted);
    for (int64_t j = 0; j < d; j++) {
        slopes->first[j] -= w->weighted[j];
        slopes->second[j] -= 0.5 * precision[j * d + j] * thin_t_weight;
    }
    for (int64_t s = 0; s < at->n_wide; s++) {
        slopes->by_lower[s] += mass * term->by_lower[s];
        slopes->by_upper[s] += mass * term->by_upper[s];
    }
}

#endif
