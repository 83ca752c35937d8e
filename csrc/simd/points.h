/* Reads rows of uniforms, at any strides, into vectors that each hold one column. */
#ifndef CK_POINTS_H
#define CK_POINTS_H

#include "../parallel.h"
#include "vector.h"

/* Points are copied in blocks that stay in the first-level cache. */
INLINE int64_t block_rows(int64_t dim) { return LANES * max_index(1, 256 / (LANES * dim)); }
INLINE int64_t block_bytes(int64_t dim) { return block_rows(dim) * dim * (int64_t)sizeof(double); }

/* Turns `dim` vectors of whole rows into as many of single columns, for a dim of 2 or 4. */
INLINE void transpose(const char *rows, const int64_t dim, vec *columns)
{
    vec in[4];
    for (int64_t j = 0; j < dim; j++) memcpy(in + j, rows + j * (int64_t)sizeof(vec), sizeof(vec));
    for (int odd = 0; odd < 2; odd++) {
        const vec first = every_other(in[0], in[1], odd);
        const vec second = dim == 2 ? first : every_other(in[2], in[3], odd);
        columns[odd] = dim == 2 ? first : every_other(first, second, 0);
        if (dim == 4) columns[odd + 2] = every_other(first, second, 1);
    }
}

/* Copies a vector of rows, of which `available` exist, to x[0..dim).
 * Returns the lanes in which all lie in [0, 1]. */
INLINE vec_mask gather(const ck_points *points, const int64_t dim, int64_t row, int64_t available,
                       vec *x)
{
    const int64_t by_row = points->row_stride, by_column = points->column_stride;
    const char *from = points->u + row * by_row;
    const int is_packed = by_column == 8 && by_row == 8 * dim && available >= LANES;
    if (is_packed && dim == 2) transpose(from, 2, x);
    else if (is_packed && dim == 4) transpose(from, 4, x);
    else for (int64_t j = 0; j < dim; j++) {
        x[j] = load_strided(from + j * by_column, by_row, available, 0.5);
    }
    vec_mask is_valid = ~no_lanes();
    for (int64_t j = 0; j < dim; j++) is_valid &= (x[j] >= 0) & (x[j] <= 1);
    return is_valid;
}

/* Moves coordinates of 0 and 1 inside. Returns minus infinity for their rows, and else 0. */
INLINE vec leave_faces(vec *x, const int64_t dim)
{
    vec_mask is_on_face = no_lanes();
    for (int64_t j = 0; j < dim; j++) {
        const vec_mask is_end = (x[j] == 0) | (x[j] == 1);
        is_on_face |= is_end;
        x[j] = pick(is_end, splat(0.5), x[j]);
    }
    return only(is_on_face, splat(-INFINITY));
}

/* Asks for the next block's rows, so that they arrive while the formulas work on this one. */
INLINE void prefetch(const ck_points *points, const int64_t dim, int64_t row)
{
    const uintptr_t ahead = (uintptr_t)points->u + (uintptr_t)((row + block_rows(dim)) * 8 * dim);
    if (points->row_stride != 8 * dim) return;
    for (int64_t at = 0; at < LANES * 8 * dim; at += 64) __builtin_prefetch((char *)ahead + at);
}

#endif
