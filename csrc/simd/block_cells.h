/* Moves data between the tables of levels and a block of rows. */
#ifndef CK_BLOCK_CELLS_H
#define CK_BLOCK_CELLS_H

#include "block.h"

/* A cell is a pair of numbers. Loading pairs and shuffling is faster than two gathers. */
typedef real pair __attribute__((vector_size(2 * sizeof(real)), aligned(sizeof(real))));

INLINE void unzip_cells(const pair *cells, const int32_t *at, vec *center, vec *variance)
{
#ifdef CK_SINGLE
    /* In this order, the shuffle stays within 128 bits. */
    double __attribute__((vector_size(VECTOR_BYTES))) low = {0}, high = {0};
    UNROLL for (int i = 0; i < LANES / 2; i++) {
        double cell;
        memcpy(&cell, cells + at[i / 2 * 4 + i % 2], sizeof cell), low[i] = cell;
        memcpy(&cell, cells + at[i / 2 * 4 + i % 2 + 2], sizeof cell), high[i] = cell;
    }
    const vec a = (vec)low, b = (vec)high;
#ifdef X86
    *center = X86(shuffle)(a, b, 0x88), *variance = X86(shuffle)(a, b, 0xDD);
#else
    *center = (vec){a[0], a[2], b[0], b[2]}, *variance = (vec){a[1], a[3], b[1], b[3]};
#endif
#elif LANES == 8
    __m512d even = _mm512_castpd128_pd512(cells[at[0]]), odd = _mm512_castpd128_pd512(cells[at[1]]);
    even = _mm512_mask_broadcast_f64x2(even, 0x0C, cells[at[2]]);
    odd = _mm512_mask_broadcast_f64x2(odd, 0x0C, cells[at[3]]);
    even = _mm512_mask_broadcast_f64x2(even, 0x30, cells[at[4]]);
    odd = _mm512_mask_broadcast_f64x2(odd, 0x30, cells[at[5]]);
    even = _mm512_mask_broadcast_f64x2(even, 0xC0, cells[at[6]]);
    odd = _mm512_mask_broadcast_f64x2(odd, 0xC0, cells[at[7]]);
    *center = _mm512_unpacklo_pd(even, odd), *variance = _mm512_unpackhi_pd(even, odd);
#elif LANES == 4
    const __m256d even = _mm256_set_m128d(cells[at[2]], cells[at[0]]);
    const __m256d odd = _mm256_set_m128d(cells[at[3]], cells[at[1]]);
    *center = _mm256_unpacklo_pd(even, odd), *variance = _mm256_unpackhi_pd(even, odd);
#else
    const pair even = cells[at[0]], odd = cells[at[1]];
    *center = (vec){even[0], odd[0]}, *variance = (vec){even[1], odd[1]};
#endif
}

static inline void gather_cells(block *b, const ck_rows *rows, int64_t d, int64_t start,
                                int64_t n_rows, const pair *cells)
{
    const int64_t n_whole = n_rows / LANES;
    b->n_vectors = vectors_for(n_rows);
    for (int64_t j = 0; j < d; j++) {
        const int32_t *levels = rows->levels + j * rows->stride + start;
        vec *center = b->center[j], *variance = b->variance[j];
        for (int64_t v = 0; v < n_whole; v++) {
            __builtin_prefetch(levels + v * LANES + BLOCK_ROWS);
            unzip_cells(cells, levels + v * LANES, center + v, variance + v);
        }
        /* The last row is repeated to the end of the tile, where its weight is 0. */
        for (int64_t v = n_whole; v < b->n_vectors; v++) {
            int32_t padded[LANES];
            for (int i = 0; i < LANES; i++) {
                padded[i] = levels[min_index(v * LANES + i, n_rows - 1)];
            }
            unzip_cells(cells, padded, center + v, variance + v);
        }
    }
}

/* Sorted rows repeat the first column's level, and each addition then waits for the one before.
 * Taking the columns in turn within a row fills that wait with work. */
INLINE void scatter_columns(const block *b, const ck_rows *rows, int64_t start, int64_t n_rows,
                            int64_t first, const int n_columns, pair *restrict slopes)
{
    const int64_t stride = rows->stride;
    const int32_t *levels = rows->levels + first * stride + start;
    strip *by_center = b->by_center + first, *by_variance = b->by_variance + first;
    for (int64_t i = 0; i < n_rows; i++) {
        UNROLL for (int j = 0; j < n_columns; j++) {
            const pair slope = {((real *)by_center[j])[i], ((real *)by_variance[j])[i]};
            slopes[levels[j * stride + i]] += slope;
        }
    }
}

static inline void scatter_slopes(const block *b, const ck_rows *rows, int64_t d, int64_t start,
                                  int64_t n_rows, pair *slopes)
{
    int64_t j = 0;
    for (; j + 3 <= d; j += 3) scatter_columns(b, rows, start, n_rows, j, 3, slopes);
    if (d - j == 2) scatter_columns(b, rows, start, n_rows, j, 2, slopes);
    if (d - j == 1) scatter_columns(b, rows, start, n_rows, j, 1, slopes);
}

#endif
