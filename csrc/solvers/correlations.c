/* The correlation matrix of highest normal likelihood, given a scatter matrix.
 *
 * A step is a lower triangular T with a log diagonal, and leads to the start's factor times T with
 * its rows normalised. Near the start the likelihood is close to a sphere in T, however
 * ill-conditioned the matrix is. */
#include <stdlib.h>

#include "../matrix.h"
#include "solvers.h"

#define ITERATIONS_PER_ROUND 25
#define MOST_LOG_STEP 10

typedef struct {
    int64_t d;
    const double *scatter;
    double *base, *triangle, *factor, *inverse, *left, *right, *norms;
} search;

/* Row i of the product has its first i + 1 entries. `b` is lower triangular, or else full. */
static void lower_product(const double *a, const double *b, int is_triangular, int64_t d,
                          double *out)
{
    clear(out, d * d);
    for (int64_t i = 0; i < d; i++) {
        for (int64_t k = 0; k <= i; k++) {
            add_scaled(out + i * d, b + k * d, a[i * d + k], (is_triangular ? k : i) + 1);
        }
    }
}

/* The lower triangle of a' b, for a lower triangular a. Only b's lower triangle counts for it. */
static void transposed_product(const double *a, const double *b, int64_t d, double *out)
{
    clear(out, d * d);
    for (int64_t k = 0; k < d; k++) {
        for (int64_t i = 0; i <= k; i++) add_scaled(out + i * d, b + k * d, a[k * d + i], i + 1);
    }
}

static void move(const search *s, const double *x)
{
    const int64_t d = s->d;
    for (int64_t i = 0; i < d; i++) {
        for (int64_t j = 0; j < i; j++) s->triangle[i * d + j] = *x++;
        s->triangle[i * d + i] = exp(fmin(fmax(*x++, -MOST_LOG_STEP), MOST_LOG_STEP));
    }
    lower_product(s->base, s->triangle, 1, d, s->factor);
    for (int64_t i = 0; i < d; i++) {
        double *row = s->factor + i * d;
        s->norms[i] = sqrt(dot(row, row, i + 1));
        for (int64_t j = 0; j <= i; j++) row[j] /= s->norms[i];
    }
}

static ck_status evaluate(void *context, const double *x, double *value, double *gradient)
{
    const search *s = context;
    const int64_t d = s->d;
    move(s, x);
    ck_invert_factor(s->factor, d, s->inverse);
    lower_product(s->inverse, s->scatter, 0, d, s->left);
    *value = 0;
    for (int64_t i = 0; i < d; i++) { /* the whitened scatter, less the identity */
        for (int64_t j = 0; j <= i; j++) {
            s->right[i * d + j] = dot(s->left + i * d, s->inverse + j * d, j + 1) - (i == j);
        }
        *value -= log(s->factor[i * d + i]) + s->right[i * d + i] / 2;
    }
    transposed_product(s->inverse, s->right, d, s->left); /* the gradient by the factor */
    for (int64_t i = 0; i < d; i++) {
        double *row = s->left + i * d;
        add_scaled(row, s->factor + i * d, -dot(row, s->factor + i * d, i + 1), i + 1);
        for (int64_t j = 0; j <= i; j++) row[j] /= s->norms[i];
    }
    transposed_product(s->base, s->left, d, s->right);
    for (int64_t i = 0; i < d; i++) {
        for (int64_t j = 0; j < i; j++) *gradient++ = s->right[i * d + j];
        *gradient++ = s->right[i * d + i] * s->triangle[i * d + i];
    }
    if (!isfinite(*value)) *value = -INFINITY;
    return CK_OK;
}

ck_status ck_climb_correlations(const double *scatter, int64_t d, double tol, double *factor,
                                int *is_settled)
{
    const int64_t size = d * (d + 1) / 2, area = d * d;
    double trace[ITERATIONS_PER_ROUND];
    double *room = calloc((size_t)(5 * area + d + size), sizeof(double));
    if (room == NULL) return CK_NO_MEMORY;
    search s = {
        d, scatter, factor, room, room + area, room + 2 * area, room + 3 * area, room + 4 * area,
        room + 5 * area,
    };
    double *x = s.norms + d;
    const ck_objective objective = {size, &s, evaluate, NULL};
    ck_run run = {trace, 0, ITERATIONS_PER_ROUND, tol, 1, -INFINITY, -INFINITY, 0, 0};
    const ck_status status = ck_ascend(&objective, &(ck_correction){0}, ITERATIONS_PER_ROUND, &run,
                                       x);
    if (status == CK_OK) {
        move(&s, x);
        memcpy(factor, s.factor, (size_t)area * sizeof(double));
    }
    *is_settled = run.has_converged || run.length < ITERATIONS_PER_ROUND;
    free(room);
    return status;
}
