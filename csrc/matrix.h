/* The one primitive behind the small triangular products, in a form that compilers vectorise. */
#ifndef CK_MATRIX_H
#define CK_MATRIX_H

#include <stdint.h>

/* to += by * from. Skipping zeros makes diagonal matrices cheap. */
static inline void add_scaled(double *restrict to, const double *restrict from, double by,
                              int64_t n)
{
    if (by == 0) return;
    for (int64_t i = 0; i < n; i++) to[i] += by * from[i];
}

#endif
