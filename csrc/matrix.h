/* The primitives behind the small matrix products, in forms that compilers vectorise. */
#ifndef CK_MATRIX_H
#define CK_MATRIX_H

#include <math.h>
#include <stdint.h>
#include <string.h>

static inline void clear(double *x, int64_t n) { memset(x, 0, (size_t)n * sizeof(double)); }

/* to += by * from. Skipping zeros makes diagonal matrices cheap. */
static inline void add_scaled(double *restrict to, const double *restrict from, double by,
                              int64_t n)
{
    if (by == 0) return;
    for (int64_t i = 0; i < n; i++) to[i] += by * from[i];
}

static inline double dot(const double *a, const double *b, int64_t n)
{
    double sums[8] = {0}, total = 0;
    int64_t i = 0;
    for (; i + 8 <= n; i += 8) {
        for (int j = 0; j < 8; j++) sums[j] += a[i + j] * b[i + j];
    }
    for (int j = 0; i > 0 && j < 8; j++) total += sums[j];
    for (; i < n; i++) total += a[i] * b[i];
    return total;
}

/* Replaces a positive definite matrix by its inverse, and returns its log-determinant. */
static inline double invert_in_place(double *matrix, int64_t d)
{
    double log_determinant = 0;
    for (int64_t i = 0; i < d; i++) {
        double *row = matrix + i * d;
        const double per_pivot = 1 / row[i];
        log_determinant += log(row[i]);
        row[i] = 1;
        for (int64_t j = 0; j < d; j++) row[j] *= per_pivot;
        for (int64_t j = 0; j < d; j++) {
            if (j == i) continue;
            const double entry = matrix[j * d + i];
            matrix[j * d + i] = 0;
            add_scaled(matrix + j * d, row, -entry, d);
        }
    }
    return log_determinant;
}

#endif
