/* The log-density of a mixture's copula: the joint one at the quantiles, less the margins'. */
#include <float.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "parallel.h"
#include "quantile_table.h"

#define ROWS_PER_TASK 2048

typedef struct {
    const ck_mixture *mixture;
    const ck_points *points;
    const ck_quantile_table *tables; /* one for each column, or NULL */
    double *out;
    atomic_int *failure;
} density_job;

/* Copies one column of `n` rows. A row on a face moves inside, and is marked in `extra`. */
static ck_status read_column(const ck_points *points, int64_t start, int64_t n, int64_t column,
                             double *u, double *extra)
{
    const char *from = points->u + start * points->row_stride + column * points->column_stride;
    const int is_flipped = ck_is_flipped(points->flips, column);
    for (int64_t i = 0; i < n; i++) {
        memcpy(u + i, from + i * points->row_stride, sizeof(double));
        if (!(u[i] >= 0 && u[i] <= 1)) return CK_INVALID;
        if (u[i] == 0 || u[i] == 1) u[i] = 0.5, extra[i] = -INFINITY;
        if (is_flipped) u[i] = fmin(1 - u[i], 1 - DBL_EPSILON / 2);
    }
    return CK_OK;
}

static ck_status block_densities(const density_job *job, int64_t start, int64_t n, double *scratch)
{
    double *values = scratch, *extra = scratch + n, *logs = scratch + 2 * n;
    double *work = scratch + 3 * n, *latent = scratch + 6 * n;
    memset(extra, 0, (size_t)n * sizeof(double));
    for (int64_t j = 0; j < job->mixture->dim; j++) {
        double *z = latent + j * n;
        ck_status status = read_column(job->points, start, n, j, values, extra);
        if (status != CK_OK) return status;
        const ck_quantile_table *table = job->tables == NULL ? NULL : job->tables + j;
        status = ck_tabled_quantiles(job->mixture, j, table, values, n, z, logs, work);
        if (status != CK_OK) return status;
        for (int64_t i = 0; i < n; i++) {
            if (isinf(z[i])) return CK_INVALID;
            extra[i] -= logs[i];
        }
    }
    const ck_status status =
        ck_classify(job->mixture, latent, &(ck_rows){.n = n}, values, NULL, NULL);
    for (int64_t i = 0; status == CK_OK && i < n; i++) job->out[start + i] = values[i] + extra[i];
    return status;
}

static void density_task(const void *context, int64_t task, void *scratch)
{
    const density_job *job = context;
    const int64_t start = task * ROWS_PER_TASK;
    const int64_t n = min_index(ROWS_PER_TASK, job->points->n - start);
    const ck_status status = block_densities(job, start, n, scratch);
    if (status != CK_OK) atomic_store(job->failure, (int)status);
}

ck_status ck_mixture_copula_log_density(const ck_mixture *mixture, const ck_points *points,
                                        double *out)
{
    ck_quantile_table *tables = NULL;
    ck_status status = CK_OK;
    if (points->n >= CK_LEAST_TABLED_VALUES) {
        tables = malloc((size_t)mixture->dim * sizeof *tables);
        if (tables == NULL) return CK_NO_MEMORY;
        for (int64_t j = 0; status == CK_OK && j < mixture->dim; j++) {
            status = ck_fill_quantile_table(mixture, j, tables + j);
        }
    }
    atomic_int failure = CK_OK;
    const density_job job = {mixture, points, tables, out, &failure};
    const int64_t n_values = (mixture->dim + 6) * min_index(ROWS_PER_TASK, points->n);
    const double work = 200.0 * (double)points->n * (double)(mixture->dim * mixture->n_components);
    if (status == CK_OK) {
        status = ck_parallel_for(density_task, &job, divide_up(points->n, ROWS_PER_TASK),
                                 n_values * (int64_t)sizeof(double), work);
    }
    free(tables);
    return status != CK_OK ? status : (ck_status)atomic_load(&failure);
}
