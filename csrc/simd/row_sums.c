/* The pass over the rows: step 2 of the likelihood in copulakit.h.
 *
 * The rows are cut into slices by a rule that ignores the number of threads. Each slice has its
 * own sums, and these are added in order, so the result is the same to the bit on any number. */
#include <stdlib.h>

#include "../tier.h"
#include "block_cells.h"
#include "block_density.h"
#include "rounded.h"

#define MOST_SLICES 64
#define LEAST_WORK_PER_SLICE 2.5e5
/* Clearing and adding up one of a slice's sums costs about as much as this many operations on
 * rows, times the 50 that keeps it to 2% of the slice's time. */
#define WORK_PER_SUM 500.0
/* A row that a component explains this much less well than another adds nothing to its moments. */
#define NEGLIGIBLE_RATIO BY_PRECISION(1e-30, 1e-6f)

typedef struct {
    const ck_mixture *mixture;
    const ck_rows *rows;
    rounded_inputs inputs;
    int64_t n_slices, n_moments, n_slopes, n_masses;
    int64_t slice_stride;
    /* For each slice: room for the cell slopes, which are reals; moments; value; codes' masses. */
    double *sums;
} row_job;

static void add_component_sums(const block *b, const ck_mixture *mixture, int64_t k,
                               double *moments)
{
    const int64_t d = mixture->dim, n = b->n_vectors;
    const vec *share = b->share, *density = b->density[k], *log_excess = b->log_excess[k];
    vec *t_weight = b->t_weight[k], mass_sum = {0}, t_weight_sum = {0}, excess_sum = {0};
    int listed[BLOCK_VECTORS], n_listed = 0;
    const int needs_list = d < 2 || d > NARROW_DIM;
    for (int v = 0; v < n && (needs_list || n_listed == 0); v++) {
        listed[n_listed] = v;
        n_listed += any(density[v] > NEGLIGIBLE_RATIO);
    }
    if (mixture->df == NULL) {
        t_weight = b->density[k];
        for (int64_t v = 0; v < n; v++) mass_sum += t_weight[v] *= share[v];
        t_weight_sum = mass_sum;
    } else {
        for (int64_t v = 0; v < n; v++) {
            const vec mass = density[v] * share[v];
            mass_sum += mass;
            excess_sum += mass * log_excess[v];
            t_weight_sum += t_weight[v] *= mass;
        }
    }
    moments[CK_MASS] += lane_sum(mass_sum);
    moments[CK_T_WEIGHT] += lane_sum(t_weight_sum);
    moments[CK_LOG_EXCESS] += lane_sum(excess_sum);

    if (n_listed == 0) return;
    const component c = component_after(b->first, d, k);
    double *first = moments + CK_FIRST, *second = first + d;
    switch (d) {
    case 2: narrow_sums(b, c, 2, t_weight, first, second); break;
    case 3: narrow_sums(b, c, 3, t_weight, first, second); break;
    case 4: narrow_sums(b, c, 4, t_weight, first, second); break;
    default: wide_sums(b, c, d, mixture->diagonal, t_weight, listed, n_listed, first, second);
    }
}

static void slice_task(const void *context, int64_t slice, void *scratch)
{
    const row_job *job = context;
    const ck_mixture *mixture = job->mixture;
    const int64_t d = mixture->dim, K = mixture->n_components;
    const int64_t n_blocks = divide_up(job->rows->n, BLOCK_ROWS);
    double *sums = job->sums + slice * job->slice_stride;
    double *moments = sums + job->n_slopes, *value = moments + job->n_moments;
    memset(sums, 0, (size_t)job->slice_stride * sizeof(double));
    block b = block_for(scratch, mixture, job->inputs.first);

    const int64_t stop = n_blocks * (slice + 1) / job->n_slices;
    for (int64_t i = n_blocks * slice / job->n_slices; i < stop; i++) {
        const int64_t start = i * BLOCK_ROWS, n_rows = min_index(BLOCK_ROWS, job->rows->n - start);
        gather_cells(&b, job->rows, d, start, n_rows, job->inputs.cells);
        component_log_densities(&b, mixture);
        add_offsets(&b, job->rows, start, K);
        mix_components(&b, K, LEAST_LOG_RATIO);
        *value += weigh_rows(&b, job->rows->weights + start, n_rows);
        if (job->n_masses > 0) {
            add_code_masses(job->rows, start, n_rows, K, (real *)b.share, (real *)b.density,
                            STRIP_REALS, value + 1);
        }
        if (job->n_moments == 0) continue;

        memset(b.by_center, 0, (size_t)d * sizeof(strip));
        memset(b.by_variance, 0, (size_t)d * sizeof(strip));
        for (int64_t k = 0; k < K; k++) {
            add_component_sums(&b, mixture, k, moments + k * ck_moment_count(mixture));
        }
        if (job->n_slopes > 0) scatter_slopes(&b, job->rows, d, start, n_rows, (pair *)sums);
    }
}

/* A power of two, so that the slices share out evenly. It depends on neither the threads nor
 * the outputs asked for, so a value computed alone equals one computed with its gradient. */
static int64_t count_slices(const ck_mixture *mixture, int64_t n_rows, int64_t n_knots)
{
    const double work = (double)n_rows * row_work(mixture);
    const int64_t n_sums = mixture->n_components * ck_moment_count(mixture) + 2 * n_knots;
    const double affordable = fmax(4, work / (WORK_PER_SUM * (double)n_sums));
    const double wanted = fmin(fmin(MOST_SLICES, affordable), work / LEAST_WORK_PER_SLICE);
    int64_t n_slices = 1;
    while (2.0 * (double)n_slices <= wanted && 2 * n_slices <= divide_up(n_rows, BLOCK_ROWS)) {
        n_slices *= 2;
    }
    return n_slices;
}

static void add_slices(const row_job *job, double *value, double *moments, double *cell_slopes)
{
    for (int64_t slice = 0; slice < job->n_slices; slice++) {
        const double *sums = job->sums + slice * job->slice_stride;
        const real *slopes = (const real *)sums;
        /* The blocks leave out the 1/2 in the derivative by the variance. */
        for (int64_t i = 0; i < job->n_slopes; i += 2) {
            cell_slopes[i] += slopes[i];
            cell_slopes[i + 1] += 0.5 * slopes[i + 1];
        }
        for (int64_t i = 0; i < job->n_moments; i++) moments[i] += sums[job->n_slopes + i];
        sums += job->n_slopes + job->n_moments;
        *value += *sums++;
        for (int64_t i = 0; i < job->n_masses; i++) job->rows->offsets.masses[i] += sums[i];
    }
    const int64_t d = ck_row_stride(job->mixture);
    for (int64_t at = 0; at < job->n_moments; at += ck_moment_count(job->mixture)) {
        double *second = moments + at + CK_FIRST + d;
        for (int64_t i = 0; i < d; i++) {
            for (int64_t j = 0; j < i; j++) second[j * d + i] = second[i * d + j];
        }
    }
}

static ck_status add_sums(row_job job, int64_t n_knots, double *value, double *moments,
                          double *cell_slopes)
{
    const ck_mixture *mixture = job.mixture;
    const ck_rows *rows = job.rows;
    job.n_slices = count_slices(mixture, rows->n, n_knots);
    job.n_moments = moments == NULL ? 0 : mixture->n_components * ck_moment_count(mixture);
    job.n_slopes = moments == NULL || cell_slopes == NULL ? 0 : 2 * n_knots;
    job.n_masses = code_mass_count(rows);
    /* The spare doubles keep two threads' sums off one cache line. */
    job.slice_stride = 8 * (3 + (job.n_slopes + job.n_moments + job.n_masses) / 8);
    job.sums = malloc((size_t)(job.n_slices * job.slice_stride) * sizeof(double));
    if (job.sums == NULL) return CK_NO_MEMORY;

    const ck_status status = ck_parallel_for(slice_task, &job, job.n_slices, block_bytes(mixture),
                                             (double)rows->n * row_work(mixture));
    if (status == CK_OK) add_slices(&job, value, moments, cell_slopes);
    free(job.sums);
    return status;
}

ck_status IN_PRECISION(add_row_sums)(const ck_mixture *mixture, const ck_rows *rows,
                                     const double *cells, int64_t n_knots, double *value,
                                     double *moments, double *cell_slopes)
{
    row_job job = {.mixture = mixture, .rows = rows};
    ck_status status = round_inputs(mixture, cells, n_knots, &job.inputs);
    if (status == CK_OK) status = add_sums(job, n_knots, value, moments, cell_slopes);
    free(job.inputs.copies);
    if (status != CK_INVALID) return status;
    return ck_add_row_sums(mixture, rows, cells, n_knots, value, moments, cell_slopes);
}
