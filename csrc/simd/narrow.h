/* One component against a block with few columns. `d` is a constant wherever these functions are
 * inlined, so the loops over columns unroll and the sums live in registers. */
#ifndef CK_NARROW_H
#define CK_NARROW_H

#include "block.h"

/* q = |whitening (center - mean)|^2 + sum of precision[j, j] variance[j]. */
INLINE void narrow_distances(const block *b, component c, const int d, vec *restrict q)
{
    vec mean[NARROW_DIM], whitening[NARROW_DIM][NARROW_DIM], precision[NARROW_DIM];
    UNROLL for (int i = 0; i < d; i++) {
        mean[i] = splat(c.mean[i]);
        precision[i] = splat(c.precision[i * d + i]);
        UNROLL for (int j = 0; j <= i; j++) whitening[i][j] = splat(c.whitening[i * d + j]);
    }
    const strip *center = (const strip *)b->center, *variance = (const strip *)b->variance;
    for (int64_t v = 0, n = b->n_vectors; v < n; v++) {
        vec offset[NARROW_DIM], sum = {0};
        UNROLL for (int i = 0; i < d; i++) {
            offset[i] = center[i][v] - mean[i];
            vec white = whitening[i][0] * offset[0];
            UNROLL for (int j = 1; j <= i; j++) white += whitening[i][j] * offset[j];
            sum += white * white;
            sum += precision[i] * variance[i][v];
        }
        q[v] = sum;
    }
}

/* Adds to the first and the lower triangle of the second moments, and to the cells' slopes.
 * `t_weight` is already multiplied by each row's weight and posterior probability. */
INLINE void narrow_sums(const block *b, component c, const int d, const vec *t_weight,
                        double *first, double *second)
{
    vec first_sum[NARROW_DIM] = {{0}}, second_sum[NARROW_DIM][NARROW_DIM] = {{{0}}};
    const strip *center = (const strip *)b->center, *variance = (const strip *)b->variance;
    strip *by_center = b->by_center, *by_variance = b->by_variance;
    /* Local copies cannot alias the stores below, so they stay in registers. */
    real mean[NARROW_DIM], precision[NARROW_DIM][NARROW_DIM];
    UNROLL for (int i = 0; i < d; i++) {
        mean[i] = c.mean[i];
        UNROLL for (int j = 0; j <= i; j++) {
            precision[i][j] = precision[j][i] = c.precision[i * d + j];
        }
    }

    for (int64_t v = 0, n = b->n_vectors; v < n; v++) {
        const vec weight = t_weight[v];
        vec offset[NARROW_DIM], weighted[NARROW_DIM];
        UNROLL for (int i = 0; i < d; i++) {
            offset[i] = center[i][v] - mean[i];
            weighted[i] = weight * offset[i];
            first_sum[i] += weighted[i];
            UNROLL for (int j = 0; j <= i; j++) second_sum[i][j] += weighted[i] * offset[j];
            second_sum[i][i] += weight * variance[i][v];
        }
        UNROLL for (int i = 0; i < d; i++) {
            vec slope = by_center[i][v];
            UNROLL for (int j = 0; j < d; j++) slope -= precision[i][j] * weighted[j];
            by_variance[i][v] -= precision[i][i] * weight;
            by_center[i][v] = slope;
        }
    }
    UNROLL for (int i = 0; i < d; i++) {
        first[i] += lane_sum(first_sum[i]);
        UNROLL for (int j = 0; j <= i; j++) second[i * d + j] += lane_sum(second_sum[i][j]);
    }
}

#endif
