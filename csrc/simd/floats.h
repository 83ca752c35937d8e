/* Loads and stores for the single-precision kernels whose arrays hold floats too. */
#ifndef CK_FLOATS_H
#define CK_FLOATS_H

#include "vector_math.h"

INLINE vec floats_at(const float *from)
{
    vec x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void put(float *to, vec x) { memcpy(to, &x, sizeof x); }

/* These two touch no more than the `available` floats. */
INLINE vec some_floats_at(const float *from, int64_t available, float padding)
{
    if (available >= LANES) return floats_at(from);
    vec x = splat(padding);
    for (int64_t i = 0; i < available; i++) x[i] = from[i];
    return x;
}

INLINE void put_some(float *to, int64_t available, vec x)
{
    if (available >= LANES) put(to, x);
    else for (int64_t i = 0; i < available; i++) to[i] = x[i];
}

#endif
