#include "quantile_table.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "parallel.h"

#define TERMS CK_TABLE_TERMS
#define N_NODES (CK_TABLE_PIECES * TERMS)
#define PI 3.141592653589793
/* Chebyshev coefficients fall geometrically, so the error is well below the last one. */
#define LARGEST_LAST_TERM 3e-12
#define VALUES_PER_TASK 2048

typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));

static ck_status exact(const ck_mixture *mixture, int64_t column, const double *u, int64_t n,
                       double *z, double *log_density)
{
    const ck_status status = ck_margin(mixture, column, CK_QUANTILE, u, n, z);
    return status != CK_OK ? status : ck_margin(mixture, column, CK_LOG_DENSITY, z, n, log_density);
}

typedef struct {
    double at_nodes[TERMS][TERMS], powers[TERMS][TERMS]; /* of each Chebyshev polynomial */
} chebyshev;

static chebyshev chebyshev_polynomials(void)
{
    chebyshev c = {.powers = {{1}, {0, 1}}};
    for (int k = 0; k < TERMS; k++) {
        for (int i = 0; i < TERMS; i++) {
            c.at_nodes[k][i] = cos(PI * k * (TERMS - i - 0.5) / TERMS);
            if (k > 1) c.powers[k][i] = (i ? 2 * c.powers[k - 1][i - 1] : 0) - c.powers[k - 2][i];
        }
    }
    return c;
}

static void fit_piece(const chebyshev *c, const double *z, const double *log_density, pair *terms)
{
    const pair origin = {z[0], log_density[0]};
    pair weight = {0, 0};
    memset(terms, 0, TERMS * sizeof(pair));
    for (int k = 0; k < TERMS; k++) {
        weight = (pair){0, 0};
        for (int i = 0; i < TERMS; i++) {
            weight += c->at_nodes[k][i] * ((pair){z[i], log_density[i]} - origin);
        }
        weight *= (k ? 2.0 : 1.0) / TERMS;
        for (int i = 0; i <= k; i++) terms[i] += c->powers[k][i] * weight;
    }
    terms[0] += origin;
    /* An error in z counts in units of the components that make the density there. */
    const double unit = fmin(exp(-log_density[0]), (z[TERMS - 1] - z[0]) * CK_TABLE_PIECES);
    if (!(fabs(weight[0]) <= LARGEST_LAST_TERM * unit && fabs(weight[1]) <= LARGEST_LAST_TERM)) {
        terms[0] = (pair){NAN, NAN};
    }
}

/* A component lighter than this could hide between a piece's nodes. */
#define LEAST_SEEN_WEIGHT (4.0 / CK_TABLE_PIECES)

static ck_status leave_out_light_components(const ck_mixture *mixture, int64_t column,
                                            ck_quantile_table *table)
{
    for (int64_t k = 0; k < mixture->n_components; k++) {
        if (mixture->weights[k] >= LEAST_SEEN_WEIGHT) continue;
        double u;
        const ck_status status =
            ck_margin(mixture, column, CK_CDF, mixture->means + k * mixture->dim + column, 1, &u);
        if (status != CK_OK) return status;
        const int64_t piece = (int64_t)(u * CK_TABLE_PIECES);
        for (int64_t p = max_index(piece - 1, 0); p < min_index(piece + 2, CK_TABLE_PIECES); p++) {
            table->terms[p][0][0] = NAN;
        }
    }
    return CK_OK;
}

ck_status ck_fill_quantile_table(const ck_mixture *mixture, int64_t column,
                                 ck_quantile_table *table)
{
    double *u = malloc(3 * N_NODES * sizeof(double));
    if (u == NULL) return CK_NO_MEMORY;
    double *z = u + N_NODES, *log_density = z + N_NODES;
    const chebyshev c = chebyshev_polynomials();
    for (int i = 0; i < N_NODES; i++) {
        u[i] = (i / TERMS + (1 + c.at_nodes[1][i % TERMS]) / 2) / CK_TABLE_PIECES;
    }
    const ck_status status = exact(mixture, column, u, N_NODES, z, log_density);
    for (int p = 0; status == CK_OK && p < CK_TABLE_PIECES; p++) {
        fit_piece(&c, z + p * TERMS, log_density + p * TERMS, (pair *)table->terms[p]);
    }
    free(u);
    return status != CK_OK ? status : leave_out_light_components(mixture, column, table);
}

ck_status ck_tabled_quantiles(const ck_mixture *mixture, int64_t column,
                              const ck_quantile_table *table, const double *u, int64_t n, double *z,
                              double *log_density, double *work)
{
    if (table == NULL) return exact(mixture, column, u, n, z, log_density);
    int64_t n_left = 0;
    for (int64_t i = 0; i < n; i++) {
        const double place = (u[i] > 0 && u[i] < 1 ? u[i] : 0) * CK_TABLE_PIECES;
        const int piece = (int)place;
        const pair *t = (const pair *)table->terms[piece];
        const double x = 2 * (place - piece) - 1, square = x * x;
        const pair found = (t[0] + x * t[1] + square * (t[2] + x * t[3])) +
                           square * square * (t[4] + x * t[5] + square * (t[6] + x * t[7]));
        z[i] = found[0], log_density[i] = found[1];
        work[n_left] = u[i];
        n_left += found[0] != found[0];
    }
    const ck_status status = exact(mixture, column, work, n_left, work + n, work + 2 * n);
    for (int64_t i = 0, at = 0; status == CK_OK && at < n_left; i++) {
        if (z[i] != z[i]) z[i] = work[n + at], log_density[i] = work[2 * n + at++];
    }
    return status;
}

typedef struct {
    const ck_mixture *mixture;
    const ck_quantile_table *table;
    const double *u;
    int64_t column, n;
    double *z, *log_density;
    atomic_int *failure;
} table_job;

static void table_task(const void *context, int64_t task, void *scratch)
{
    const table_job *job = context;
    const int64_t at = task * VALUES_PER_TASK, n = min_index(VALUES_PER_TASK, job->n - at);
    const ck_status status = ck_tabled_quantiles(job->mixture, job->column, job->table, job->u + at,
                                                 n, job->z + at, job->log_density + at, scratch);
    if (status != CK_OK) atomic_store(job->failure, (int)status);
}

ck_status ck_quantiles_and_densities(const ck_mixture *mixture, int64_t column, const double *u,
                                     int64_t n, double *z, double *log_density)
{
    if (n < CK_LEAST_TABLED_VALUES) return exact(mixture, column, u, n, z, log_density);
    ck_quantile_table *table = malloc(sizeof *table);
    if (table == NULL) return CK_NO_MEMORY;
    atomic_int failure = CK_OK;
    const table_job job = {mixture, table, u, column, n, z, log_density, &failure};
    ck_status status = ck_fill_quantile_table(mixture, column, table);
    if (status == CK_OK) {
        status = ck_parallel_for(table_task, &job, divide_up(n, VALUES_PER_TASK),
                                 3 * VALUES_PER_TASK * sizeof(double), 40.0 * (double)n);
    }
    free(table);
    return status != CK_OK ? status : (ck_status)atomic_load(&failure);
}
