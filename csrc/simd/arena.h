/* Arrays of vectors in a task's scratch memory. */
#ifndef CK_ARENA_H
#define CK_ARENA_H

#include <stddef.h>

#include "vector.h"

/* Symmetric matrices keep their lower triangle, row by row. */
INLINE int64_t triangle(int64_t i) { return i * (i + 1) / 2; }
INLINE int64_t symmetric(int64_t i, int64_t j) { return i > j ? triangle(i) + j : triangle(j) + i; }

/* Hands out vectors from scratch memory, or only counts them while `start` is NULL. */
typedef struct {
    vec *start;
    int64_t used;
} arena;

INLINE vec *take(arena *a, int64_t count)
{
    a->used += count;
    return a->start == NULL ? NULL : a->start + a->used - count;
}

#endif
