/* Rank-one changes to a symmetric matrix of vectors, by its columns in turn from the first.
 * A large matrix does not fit in the cache, so it takes them a batch at a time. */
#ifndef CK_DOWNDATES_H
#define CK_DOWNDATES_H

#include "arena.h"

#define BATCH 8
#define LEAST_BATCHED_DIM 24

typedef struct {
    int is_batched;
    vec *column;         /* the one fetched last */
    vec *waiting, *by;   /* m x BATCH, and BATCH: the changes that the matrix still lacks */
} downdates;

static inline downdates downdates_in(arena *a, int64_t m, int64_t d)
{
    downdates pending = {.is_batched = d >= LEAST_BATCHED_DIM, .column = take(a, m)};
    pending.waiting = take(a, pending.is_batched * m * BATCH), pending.by = take(a, BATCH);
    return pending;
}

/* Fills `column` with column s as it stands after all changes, and returns its diagonal entry. */
INLINE vec fetch_column(const downdates *p, const vec *matrix, int64_t m, int64_t s)
{
    for (int64_t i = 0; i < m; i++) p->column[i] = matrix[symmetric(i, s)];
    for (int64_t b = 0; p->is_batched && b < s % BATCH; b++) {
        const vec factor = p->by[b] * p->waiting[s * BATCH + b];
        for (int64_t i = 0; i < m; i++) p->column[i] -= factor * p->waiting[i * BATCH + b];
    }
    return p->column[s];
}

static inline void apply_batch(const downdates *p, vec *restrict matrix, int64_t m, int64_t count)
{
    for (int64_t i = 0; i < m; i++) {
        vec factors[BATCH], *row = matrix + triangle(i);
        for (int64_t b = count; b < BATCH; b++) p->waiting[i * BATCH + b] = p->by[b] = splat(0);
        UNROLL for (int b = 0; b < BATCH; b++) factors[b] = p->by[b] * p->waiting[i * BATCH + b];
        for (int64_t j = 0; j <= i; j++) {
            vec entry = row[j];
            UNROLL for (int b = 0; b < BATCH; b++) entry -= factors[b] * p->waiting[j * BATCH + b];
            row[j] = entry;
        }
    }
}

/* Takes `by` times the fetched column's outer product from the matrix, but scales that column
 * itself by `keep`. The matrix is up to date after the last of a turn. */
INLINE void downdate(const downdates *p, vec *restrict matrix, int64_t m, int64_t s, vec by,
                     vec keep, int is_last)
{
    const vec *restrict column = p->column;
    for (int64_t i = 0; !p->is_batched && i < m; i++) {
        vec *row = matrix + triangle(i);
        const vec factor = by * column[i];
        for (int64_t j = 0; j <= i; j++) row[j] -= factor * column[j];
    }
    for (int64_t i = 0; i < m; i++) matrix[symmetric(i, s)] = keep * column[i];
    if (!p->is_batched) return;

    const int64_t place = s % BATCH;
    p->by[place] = by;
    for (int64_t i = 0; i < m; i++) p->waiting[i * BATCH + place] = column[i];
    for (int64_t b = 0; b <= place; b++) p->waiting[s * BATCH + b] = splat(0);
    if (is_last || place == BATCH - 1) apply_batch(p, matrix, m, place + 1);
}

#endif
