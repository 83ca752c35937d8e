/* One vector of rows that are boxes. A row's open columns, the wide and then the missing, are
 * listed in slots. Its other columns are thin. No lane's result depends on its neighbours,
 * unless negligible terms are left out. */
#ifndef CK_BOX_LANES_H
#define CK_BOX_LANES_H

#include "../parallel.h"
#include "arena.h"
#include "vector_math.h"

typedef struct {
    int64_t n;              /* the lanes that hold a row; the others repeat the last */
    int64_t n_open, n_wide; /* the most of any lane */
    int is_uniform;         /* all lanes list the same columns */
    int64_t open[LANES];
    vec wide;

    vec *center, *variance, *is_thin; /* d; 0 in an open column */
    vec *least, *most;                /* d; the ends of each column's side */
    vec_bits *column;                 /* by slot; d in a slot that the lane does not use */
    vec *lower, *upper;               /* by slot */
} box_lanes;

static inline box_lanes lanes_in(arena *a, int64_t d, int64_t most_open)
{
    box_lanes at = {0};
    at.center = take(a, d), at.variance = take(a, d), at.is_thin = take(a, d);
    at.least = take(a, d), at.most = take(a, d);
    at.column = (vec_bits *)take(a, most_open);
    at.lower = take(a, most_open), at.upper = take(a, most_open);
    return at;
}

INLINE int32_t level_at(const ck_boxes *boxes, int64_t column, int64_t row)
{
    return boxes->rows.levels[column * boxes->rows.stride + row];
}

static inline void gather_boxes(box_lanes *at, const ck_boxes *boxes, int64_t d, int64_t start)
{
    at->n = min_index(LANES, boxes->rows.n - start);
    at->n_open = at->n_wide = 0, at->is_uniform = 1;
    for (int64_t s = 0; s < boxes->most_open; s++) {
        at->column[s] = (vec_bits){0} + (uint64_t)d;
        at->lower[s] = splat(-1), at->upper[s] = splat(1);
    }
    for (int lane = 0; lane < LANES; lane++) {
        const int64_t row = start + min_index(lane, at->n - 1);
        int64_t slot = 0;
        for (int64_t j = 0; j < d; j++) {
            const int32_t level = level_at(boxes, j, row);
            const int is_thin = level != CK_MISSING && !boxes->is_wide[level];
            const double *cell = boxes->cells + 2 * max_index(level, 0);
            at->is_thin[j][lane] = is_thin;
            at->center[j][lane] = is_thin ? cell[0] : 0;
            at->variance[j][lane] = is_thin ? cell[1] : 0;
            at->least[j][lane] = level == CK_MISSING ? -CK_ENDLESS : cell[0];
            at->most[j][lane] = level == CK_MISSING ? CK_ENDLESS : cell[!is_thin];
            if (is_thin || level == CK_MISSING) continue;
            at->lower[slot][lane] = cell[0], at->upper[slot][lane] = cell[1];
            at->column[slot++][lane] = (uint64_t)j;
        }
        at->wide[lane] = (double)slot, at->n_wide = max_index(at->n_wide, slot);
        for (int64_t j = 0; j < d; j++) {
            if (level_at(boxes, j, row) == CK_MISSING) at->column[slot++][lane] = (uint64_t)j;
        }
        at->open[lane] = slot, at->n_open = max_index(at->n_open, slot);
    }
    for (int64_t s = 0; s < at->n_open; s++) {
        at->is_uniform &= !any((vec_mask)(at->column[s] != at->column[s][0]));
    }
}

/* These two move a slot's values from or to an array of d + 1 vectors, one for each column. */
INLINE vec from_columns(const box_lanes *at, int64_t slot, const vec *by_column)
{
    if (at->is_uniform) return by_column[at->column[slot][0]];
    vec x = {0};
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        x[lane] = by_column[at->column[slot][lane]][lane];
    }
    return x;
}

INLINE void to_columns(const box_lanes *at, int64_t slot, vec x, vec *by_column)
{
    if (at->is_uniform) by_column[at->column[slot][0]] = x;
    else for (int lane = 0; lane < LANES; lane++) by_column[at->column[slot][lane]][lane] = x[lane];
}

#endif
