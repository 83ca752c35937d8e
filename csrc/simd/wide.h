/* The work of narrow.h for any number of columns, as matrix products in register-sized tiles.
 * A diagonal component skips the products and costs time linear in d. */
#ifndef CK_WIDE_H
#define CK_WIDE_H

#include "block.h"

#define TILE_ROWS 4
#define EACH_TILE_CELL(r, t) \
    UNROLL for (int r = 0; r < TILE_ROWS; r++) UNROLL for (int t = 0; t < TILE; t++)

/* Rows i.. of the d x d `matrix`, up to column `stop`, times a tile of vectors for each column.
 * The tiles lie `stride` vectors apart. Rows past the last repeat it. */
INLINE void multiply_tile(const real *matrix, int64_t d, int64_t i, int64_t stop, const vec *tiles,
                          int64_t stride, vec product[TILE_ROWS][TILE])
{
    const real *rows[TILE_ROWS];
    UNROLL for (int r = 0; r < TILE_ROWS; r++) rows[r] = matrix + min_index(i + r, d - 1) * d;
    EACH_TILE_CELL(r, t) product[r][t] = splat(0);
    for (int64_t j = 0; j < stop; j++) {
        EACH_TILE_CELL(r, t) product[r][t] += rows[r][j] * tiles[j * stride + t];
    }
}

/* Adds the squares of rows i.. of whitening times offsets. The triangle's zeros are left out. */
INLINE void add_white_squares(const real *whitening, int64_t d, int64_t i, const vec *offsets,
                              vec sum[TILE])
{
    vec white[TILE_ROWS][TILE];
    const int is_whole = i + TILE_ROWS <= d;
    multiply_tile(whitening, d, i, is_whole ? i : d, offsets, TILE, white);
    if (is_whole) {
        UNROLL for (int j = 0; j < TILE_ROWS; j++) EACH_TILE_CELL(r, t) if (j <= r) {
            white[r][t] += whitening[(i + r) * d + i + j] * offsets[(i + j) * TILE + t];
        }
    }
    EACH_TILE_CELL(r, t) white[r][t] = is_whole || i + r < d ? white[r][t] : splat(0);
    UNROLL for (int t = 0; t < TILE; t++) {
        sum[t] += (white[0][t] * white[0][t] + white[1][t] * white[1][t]) +
                  (white[2][t] * white[2][t] + white[3][t] * white[3][t]);
    }
}

static inline void wide_distances(const block *b, component c, int64_t d, int diagonal, vec *q)
{
    strip *center = b->center, *variance = b->variance;
    vec *offsets = (vec *)b->offset;
    for (int64_t v = 0; v < b->n_vectors; v += TILE) {
        vec spread[TILE] = {{0}}, sum[TILE] = {{0}};
        for (int64_t j = 0; j < d; j++) {
            const real mean = c.mean[j], precision = c.precision[j * c.stride + j];
            UNROLL for (int t = 0; t < TILE; t++) {
                const vec offset = center[j][v + t] - mean;
                spread[t] += precision * variance[j][v + t];
                if (diagonal) sum[t] += precision * offset * offset;
                else offsets[j * TILE + t] = offset;
            }
        }
        for (int64_t i = 0; !diagonal && i < d; i += TILE_ROWS) {
            add_white_squares(c.whitening, d, i, offsets, sum);
        }
        UNROLL for (int t = 0; t < TILE; t++) q[v + t] = sum[t] + spread[t];
    }
}

/* second[i, j] += sum over n vectors of weighted[i] offset[j], in a tile of the lower triangle. */
INLINE void add_gram_tile(const block *b, int64_t n, int64_t d, int64_t i, int64_t j,
                          double *second)
{
    const vec *weighted[TILE_ROWS], *offset[TILE];
    vec sum[TILE_ROWS][TILE];
    UNROLL for (int r = 0; r < TILE_ROWS; r++) weighted[r] = b->weighted[min_index(i + r, d - 1)];
    UNROLL for (int t = 0; t < TILE; t++) offset[t] = b->offset[min_index(j + t, d - 1)];
    EACH_TILE_CELL(r, t) sum[r][t] = splat(0);
    for (int64_t v = 0; v < n; v++) {
        EACH_TILE_CELL(r, t) sum[r][t] += weighted[r][v] * offset[t][v];
    }
    EACH_TILE_CELL(r, t) {
        if (i + r < d && j + t <= i + r) second[(i + r) * d + j + t] += lane_sum(sum[r][t]);
    }
}

/* Visits only the `n` vectors that are `listed`: in many columns, a row belongs to few components.
 * With `diagonal` set, the second moments off the diagonal are left alone. */
static inline void wide_sums(const block *b, component c, int64_t d, int diagonal,
                             const vec *t_weight, const int *listed, int64_t n, double *first,
                             double *second)
{
    for (int64_t j = 0; j < d; j++) {
        const real mean = c.mean[j], precision = c.precision[j * c.stride + j];
        const vec *center = b->center[j], *variance = b->variance[j];
        vec *by_center = b->by_center[j], *by_variance = b->by_variance[j];
        vec *offsets = b->offset[j], *pulleds = b->weighted[j];
        vec first_sum = {0}, second_sum = {0};
        for (int64_t at = 0; at < n; at++) {
            const int v = listed[at];
            const vec offset = center[v] - mean, weighted = t_weight[v] * offset;
            first_sum += weighted;
            second_sum += t_weight[v] * (diagonal ? variance[v] + offset * offset : variance[v]);
            by_variance[v] -= precision * t_weight[v];
            if (diagonal) by_center[v] -= precision * weighted;
            else offsets[at] = offset, pulleds[at] = weighted;
        }
        UNROLL for (int t = 1; t < TILE; t++) pulleds[n + t - 1] = splat(0);
        first[j] += lane_sum(first_sum);
        second[j * c.stride + j] += lane_sum(second_sum);
    }
    if (diagonal) return;

    strip *by_center = b->by_center;
    for (int64_t at = 0; at < n; at += TILE) {
        int v[TILE];
        UNROLL for (int t = 0; t < TILE; t++) v[t] = listed[min_index(at + t, n - 1)];
        for (int64_t i = 0; i < d; i += TILE_ROWS) {
            vec slope[TILE_ROWS][TILE];
            multiply_tile(c.precision, d, i, d, (vec *)b->weighted + at, STRIP_VECTORS, slope);
            EACH_TILE_CELL(r, t) if (i + r < d) by_center[i + r][v[t]] -= slope[r][t];
        }
    }
    for (int64_t i = 0; i < d; i += TILE_ROWS) {
        for (int64_t j = 0; j < min_index(i + TILE_ROWS, d); j += TILE) {
            add_gram_tile(b, n, d, i, j, second);
        }
    }
}

#endif
