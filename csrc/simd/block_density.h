/* From a block's cells to each component's density and the mixture's. */
#ifndef CK_BLOCK_DENSITY_H
#define CK_BLOCK_DENSITY_H

#include "narrow.h"
#include "offsets.h"
#include "wide.h"

/* A distance that overflowed is held here, so that the row stays finite and improbable. */
#define MOST_DISTANCE BY_PRECISION(1e306, 1e36f)
/* A floor on posterior probabilities keeps their products out of slow subnormal arithmetic. */
#define LEAST_LOG_RATIO BY_PRECISION(-200.0, -30.0f)

INLINE void component_distances(const block *b, const ck_mixture *mixture, int64_t k, vec *q)
{
    const component c = component_after(b->first, mixture->dim, k);
    switch (mixture->dim) {
    case 2: narrow_distances(b, c, 2, q); break;
    case 3: narrow_distances(b, c, 3, q); break;
    case 4: narrow_distances(b, c, 4, q); break;
    default: wide_distances(b, c, mixture->dim, mixture->diagonal, q);
    }
}

/* Fills b->density with the log of each component's weight times density. */
static inline void component_log_densities(const block *b, const ck_mixture *mixture)
{
    const int64_t d = mixture->dim, n = b->n_vectors;
    for (int64_t k = 0; k < mixture->n_components; k++) {
        const real log_peak = (real)mixture->log_peaks[k];
        vec *q = b->density[k];
        component_distances(b, mixture, k, q);
        if (mixture->df == NULL) {
            for (int64_t v = 0; v < n; v++) {
                q[v] = log_peak - 0.5 * vmin(q[v], splat(MOST_DISTANCE));
            }
            continue;
        }
        const real df = (real)mixture->df[k], per_df = 1 / df, power = df + (real)d;
        vec *t_weight = b->t_weight[k], *log_excess = b->log_excess[k];
        for (int64_t v = 0; v < n; v++) {
            vec reciprocal;
            const vec excess = vlog1p(vmin(q[v], splat(MOST_DISTANCE)) * per_df, &reciprocal);
            log_excess[v] = excess;
            t_weight[v] = power * per_df * reciprocal;
            q[v] = log_peak - power / 2 * excess;
        }
    }
}

static inline void add_offsets(const block *b, const ck_rows *rows, int64_t start, int64_t K)
{
    const int64_t n_rows = min_index(BLOCK_ROWS, rows->n - start);
    add_offsets_to(rows, start, n_rows, K, (real *)b->density, STRIP_REALS);
}

/* Fills b->log_density, divides the densities by each row's largest, and sets b->share to one
 * over their sum. No ratio falls below exp(least_log_ratio). */
static inline void mix_components(const block *b, int64_t n_components, double least_log_ratio)
{
    strip *density = b->density;
    for (int64_t v = 0; v < b->n_vectors; v += TILE) {
        vec largest[TILE], sum[TILE] = {{0}};
        UNROLL for (int t = 0; t < TILE; t++) largest[t] = density[0][v + t];
        for (int64_t k = 1; k < n_components; k++) {
            UNROLL for (int t = 0; t < TILE; t++) largest[t] = vmax(largest[t], density[k][v + t]);
        }
        for (int64_t k = 0; k < n_components; k++) {
            UNROLL for (int t = 0; t < TILE; t++) {
                const vec log_ratio = vmax(density[k][v + t] - largest[t], splat(least_log_ratio));
                sum[t] += density[k][v + t] = exp_in_range(log_ratio);
            }
        }
        UNROLL for (int t = 0; t < TILE; t++) {
            b->log_density[v + t] = largest[t] + vlog(sum[t]);
            b->share[v + t] = 1 / sum[t];
        }
    }
}

/* Returns the block's weighted log-density, and multiplies b->share by the weights. */
static inline double weigh_rows(const block *b, const double *weights, int64_t n_rows)
{
    vec value = {0};
    for (int64_t v = 0; v < b->n_vectors; v++) {
        const int64_t at = min_index(v * LANES, n_rows);
        __builtin_prefetch(weights + at + BLOCK_ROWS);
        const vec weight = load(weights + at, n_rows - at, 0);
        value += weight * b->log_density[v];
        b->share[v] *= weight;
    }
    return lane_sum(value);
}

#endif
