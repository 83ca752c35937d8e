/* The parts of the likelihood that are computed once per level: steps 1 and 3 of copulakit.h. */
#include <stdlib.h>

#include "../tier.h"
#include "margin_gradient.h"
#include "quantile.h"

#define KNOTS_PER_TASK 1040

typedef struct {
    const ck_mixture *mixture;
    const ck_knots *knots;
    int64_t tasks_per_column;
    double *latent_out;
    const double *counts, *latent, *cell_slopes;
    double *partials; /* for each task: its value, then its part of the gradient */
} level_job;

/* A task's knots run from `start` to `stop`, within a column's `first` to `end`. */
typedef struct {
    int64_t column, first, start, stop, end;
} knot_range;

static level_job plan(const ck_mixture *mixture, const ck_knots *knots)
{
    int64_t longest = 0;
    for (int64_t j = 0; j < mixture->dim; j++) {
        longest = max_index(longest, knots->offsets[j + 1] - knots->offsets[j]);
    }
    return (level_job){.mixture = mixture,
                       .knots = knots,
                       .tasks_per_column = divide_up(longest, KNOTS_PER_TASK)};
}

static knot_range range_of(const level_job *job, int64_t task)
{
    const int64_t column = task / job->tasks_per_column;
    const int64_t first = job->knots->offsets[column], end = job->knots->offsets[column + 1];
    const int64_t start = min_index(first + task % job->tasks_per_column * KNOTS_PER_TASK, end);
    return (knot_range){column, first, start, min_index(start + KNOTS_PER_TASK, end), end};
}

static double work_of(const level_job *job, double operations_per_component)
{
    const int64_t n_knots = job->knots->offsets[job->mixture->dim];
    return operations_per_component * (double)(n_knots * job->mixture->n_components);
}

static void latent_task(const void *context, int64_t task, void *scratch)
{
    const level_job *job = context;
    const knot_range r = range_of(job, task);
    if (r.start == r.stop) return;
    quantiles(job->mixture, r.column, job->knots->u + r.start, r.stop - r.start,
              job->latent_out + r.start, scratch);
}

ck_status IN_PRECISION(latent_cells)(const ck_mixture *mixture, const ck_knots *knots,
                                     double *latent, double *cells)
{
    level_job job = plan(mixture, knots);
    job.latent_out = latent;
    const ck_status status =
        ck_parallel_for(latent_task, &job, mixture->dim * job.tasks_per_column,
                        quantile_bytes(mixture), work_of(&job, 300));
    if (status != CK_OK) return status;

    for (int64_t j = 0; j < mixture->dim; j++) {
        for (int64_t m = knots->offsets[j], end = knots->offsets[j + 1]; m < end; m++) {
            const double width = knots->interval && m + 1 < end ? latent[m + 1] - latent[m] : 0;
            cells[2 * m] = latent[m] + 0.5 * width;
            cells[2 * m + 1] = width * width * (1.0 / 12);
            if (!knots->is_wide[m]) continue;
            cells[2 * m] = m == knots->offsets[j] ? -CK_ENDLESS : latent[m];
            cells[2 * m + 1] = m + 2 == end ? CK_ENDLESS : latent[m + 1];
        }
    }
    return CK_OK;
}

/* The likelihood's derivative by one edge of interval level m: sign is +1 for the upper edge. */
INLINE double edge_slope(const level_job *job, int64_t m, double sign)
{
    if (job->knots->is_wide[m]) return job->cell_slopes[2 * m + (sign > 0)];
    const double width = job->latent[m + 1] - job->latent[m];
    const double by_width = WIDTH_SLOPE(width, job->cell_slopes[2 * m + 1], job->counts[m]);
    return 0.5 * job->cell_slopes[2 * m] + sign * by_width;
}

/* The derivative by the latent values from knot `start` on, but for the point likelihood's
 * marginal density. */
INLINE vec latent_slopes(const level_job *job, const knot_range *r, int64_t start)
{
    double slope[LANES] = {0};
    for (int64_t m = start; m < min_index(start + LANES, r->stop); m++) {
        if (!job->knots->interval) {
            slope[m - start] = job->cell_slopes[2 * m];
            continue;
        }
        slope[m - start] = (m > r->first ? edge_slope(job, m - 1, 1) : 0) +
                           (m + 1 < r->end ? edge_slope(job, m, -1) : 0);
    }
    return load(slope, LANES, 0);
}

INLINE vec differences(const double *x, int64_t available)
{
    double steps[LANES];
    UNROLL for (int i = 0; i < LANES; i++) steps[i] = i < available ? x[i + 1] - x[i] : 1;
    return load(steps, LANES, 0);
}

/* The sum of count * log(latent width / rank width), with a latent width of 1 for a wide level.
 * NaN if a thin level has no latent width. */
static double interval_value(const level_job *job, const knot_range *r)
{
    const double *z = job->latent, *u = job->knots->u;
    const int64_t stop = min_index(r->stop, r->end - 1);
    vec value = {0};
    for (int64_t m = r->start; m < stop; m += LANES) {
        const int64_t n = stop - m;
        vec stretch = differences(z + m, n) / differences(u + m, n);
        for (int64_t i = m; i < min_index(m + LANES, stop); i++) {
            if (!job->knots->is_wide[i]) continue;
            const double lower = i == r->first ? 0 : u[i], upper = i + 2 == r->end ? 1 : u[i + 1];
            stretch[i - m] = (real)(1 / (upper - lower));
        }
        if (any(~((stretch >= REAL_MIN) & (stretch <= REAL_MAX)))) return NAN;
        value += load(job->counts + m, n, 0) * vlog(stretch);
    }
    return lane_sum(value);
}

static void terms_task(const void *context, int64_t task, void *scratch)
{
    const level_job *job = context;
    const knot_range r = range_of(job, task);
    const int64_t n_sums = job->mixture->n_components * CK_MARGIN_PARAMETERS;
    const int interval = job->knots->interval;
    double *partial = job->partials + task * (1 + n_sums);
    if (interval) partial[0] = interval_value(job, &r);
    if (interval && job->cell_slopes == NULL) return;

    vec *sums = memset(scratch, 0, (size_t)n_sums * sizeof(vec)), point_value = {0};
    const margin m = margin_of(job->mixture, r.column, sums + n_sums);
    for (int64_t i = r.start; i < r.stop; i += LANES) {
        const int64_t n = r.stop - i;
        const vec count = load(job->counts + i, n, 0);
        const vec log_scale = evaluate_kernels(&m, load(job->latent + i, n, job->latent[i]));
        const vec density = scaled_density(&m, log_scale), per_density = 1 / density;
        if (!interval) point_value -= count * (log_scale + vlog(density));
        if (job->cell_slopes == NULL) continue;

        vec by_latent = latent_slopes(job, &r, i);
        if (!interval) by_latent += add_density_gradient(&m, log_scale, per_density, count, sums);
        add_quantile_gradient(&m, log_scale, per_density, load_ranks(job->knots->u + i, n),
                              by_latent, sums);
    }
    if (!interval) partial[0] = lane_sum(point_value);
    for (int64_t i = 0; i < n_sums; i++) partial[1 + i] = lane_sum(sums[i]);
}

ck_status IN_PRECISION(margin_terms)(const ck_mixture *mixture, const ck_knots *knots,
                                     const double *counts, const double *latent,
                                     const double *cell_slopes, double *value, double *gradient)
{
    level_job job = plan(mixture, knots);
    const int64_t n_tasks = mixture->dim * job.tasks_per_column;
    const int64_t n_sums = mixture->n_components * CK_MARGIN_PARAMETERS;
    job.counts = counts, job.latent = latent, job.cell_slopes = cell_slopes;
    job.partials = calloc((size_t)(n_tasks * (1 + n_sums)), sizeof(double));
    if (job.partials == NULL) return CK_NO_MEMORY;

    const int64_t scratch_bytes = n_sums * (int64_t)sizeof(vec) + margin_bytes(mixture);
    const double work = work_of(&job, knots->interval && cell_slopes == NULL ? 2 : 120);
    const ck_status status = ck_parallel_for(terms_task, &job, n_tasks, scratch_bytes, work);

    *value = 0;
    if (cell_slopes != NULL) memset(gradient, 0, (size_t)(mixture->dim * n_sums) * sizeof(double));
    for (int64_t task = 0; task < n_tasks; task++) {
        const double *partial = job.partials + task * (1 + n_sums);
        *value += partial[0];
        for (int64_t i = 0; cell_slopes != NULL && i < n_sums; i++) {
            gradient[task / job.tasks_per_column * n_sums + i] += partial[1 + i];
        }
    }
    free(job.partials);
    return status;
}
