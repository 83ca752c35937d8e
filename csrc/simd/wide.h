/* The work of narrow.h for any number of columns, as matrix products in register-sized tiles.
 * A diagonal component skips the products and costs time linear in d. */
#ifndef CK_WIDE_H
#define CK_WIDE_H

#include "block.h"

#define TILE_ROWS 4
#define EACH_TILE_CELL(r, t) \
    UNROLL for (int r = 0; r < TILE_ROWS; r++) UNROLL for (int t = 0; t < TILE; t++)

/* Rows i.. of the d x d `matrix`, up to column `stop`, times vectors v.. of `strips`.
 * Rows past the last repeat it. */
INLINE void multiply_tile(const double *matrix, int64_t d, int64_t i, int64_t stop, strip *strips,
                          int64_t v, vec product[TILE_ROWS][TILE])
{
    const double *rows[TILE_ROWS];
    UNROLL for (int r = 0; r < TILE_ROWS; r++) rows[r] = matrix + min_index(i + r, d - 1) * d;
    EACH_TILE_CELL(r, t) product[r][t] = splat(0);
    for (int64_t j = 0; j < stop; j++) {
        EACH_TILE_CELL(r, t) product[r][t] += rows[r][j] * strips[j][v + t];
    }
}

static inline void wide_distances(const block *b, component c, int64_t d, int diagonal, vec *q)
{
    strip *center = b->center, *variance = b->variance, *offsets = b->offset;
    for (int64_t v = 0; v < b->n_vectors; v += TILE) {
        vec sum[TILE] = {{0}}, white[TILE_ROWS][TILE];
        for (int64_t j = 0; j < d; j++) {
            const double mean = c.mean[j], precision = c.precision[j * d + j];
            UNROLL for (int t = 0; t < TILE; t++) {
                const vec offset = center[j][v + t] - mean;
                sum[t] += precision * variance[j][v + t];
                if (diagonal) sum[t] += precision * offset * offset;
                else offsets[j][t] = offset;
            }
        }
        for (int64_t i = 0; !diagonal && i < d; i += TILE_ROWS) {
            multiply_tile(c.whitening, d, i, min_index(i + TILE_ROWS, d), offsets, 0, white);
            EACH_TILE_CELL(r, t) if (i + r < d) sum[t] += white[r][t] * white[r][t];
        }
        UNROLL for (int t = 0; t < TILE; t++) q[v + t] = sum[t];
    }
}

/* second[i, j] += sum over rows of pulled[i] offset[j], for one tile of the lower triangle. */
INLINE void add_gram_tile(const block *b, int64_t d, int64_t i, int64_t j, double *second)
{
    const vec *pulled[TILE_ROWS], *offset[TILE];
    vec sum[TILE_ROWS][TILE];
    UNROLL for (int r = 0; r < TILE_ROWS; r++) pulled[r] = b->pulled[min_index(i + r, d - 1)];
    UNROLL for (int t = 0; t < TILE; t++) offset[t] = b->offset[min_index(j + t, d - 1)];
    EACH_TILE_CELL(r, t) sum[r][t] = splat(0);
    for (int64_t v = 0; v < b->n_vectors; v++) {
        EACH_TILE_CELL(r, t) sum[r][t] += pulled[r][v] * offset[t][v];
    }
    EACH_TILE_CELL(r, t) {
        if (i + r < d && j + t <= i + r) second[(i + r) * d + j + t] += lane_sum(sum[r][t]);
    }
}

/* With `diagonal` set, the second moments off the diagonal are left alone. */
static inline void wide_sums(const block *b, component c, int64_t d, int diagonal, const vec *pull,
                             double *first, double *second)
{
    const int64_t n = b->n_vectors;
    for (int64_t j = 0; j < d; j++) {
        const double mean = c.mean[j], precision = c.precision[j * d + j];
        const vec *center = b->center[j], *variance = b->variance[j];
        vec *by_center = b->by_center[j], *by_variance = b->by_variance[j];
        vec *offsets = b->offset[j], *pulleds = b->pulled[j];
        vec first_sum = {0}, second_sum = {0};
        for (int64_t v = 0; v < n; v++) {
            const vec offset = center[v] - mean, pulled = pull[v] * offset;
            first_sum += pulled;
            second_sum += pull[v] * (diagonal ? variance[v] + offset * offset : variance[v]);
            by_variance[v] -= precision * pull[v];
            if (diagonal) by_center[v] -= precision * pulled;
            else offsets[v] = offset, pulleds[v] = pulled;
        }
        first[j] += lane_sum(first_sum);
        second[j * d + j] += lane_sum(second_sum);
    }
    if (diagonal) return;

    strip *by_center = b->by_center;
    for (int64_t v = 0; v < n; v += TILE) {
        for (int64_t i = 0; i < d; i += TILE_ROWS) {
            vec slope[TILE_ROWS][TILE];
            multiply_tile(c.precision, d, i, d, b->pulled, v, slope);
            EACH_TILE_CELL(r, t) if (i + r < d) by_center[i + r][v + t] -= slope[r][t];
        }
    }
    for (int64_t i = 0; i < d; i += TILE_ROWS) {
        for (int64_t j = 0; j < min_index(i + TILE_ROWS, d); j += TILE) {
            add_gram_tile(b, d, i, j, second);
        }
    }
}

#endif
