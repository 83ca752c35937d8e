/* The pass over boxes, for normal components with no correlation. A box's term is then a sum of one
 * entry for each of its levels, so the levels are taken as the codes of offsets, and all else is
 * worked out once for each level. It is sliced as in row_sums.c, and for the same reason. */
#include <stdlib.h>

#include "../tier.h"
#include "block_density.h"
#include "truncated_normal.h"

#define MOST_SLICES 32
#define LEAST_WORK_PER_SLICE 5e5

typedef struct {
    const ck_mixture *mixture;
    const ck_boxes *boxes;
    ck_rows coded; /* its table and masses begin with a line for CK_MISSING */
    int64_t n_slices, n_entries, slice_stride;
    double *sums; /* for each slice: value, levels' masses, codes' masses */
    int has_moments;
} diagonal_job;

/* What a level gives a vector of components. The moments are about their means. */
typedef struct {
    vec log_term, first, second, by_first, by_second;
} level_terms;

static level_terms terms_of(const diagonal_job *job, int64_t level, int64_t j, int64_t k)
{
    const ck_mixture *m = job->mixture;
    vec mean = {0}, spread = {0};
    for (int lane = 0; lane < LANES; lane++) {
        const int64_t at = min_index(k + lane, m->n_components - 1) * m->dim + j;
        mean[lane] = m->means[at], spread[lane] = m->spreads[at];
    }
    const double *cell = job->boxes->cells + 2 * level;
    const vec per_spread = 1 / spread, offset = cell[0] - mean;
    if (!job->boxes->is_wide[level]) {
        const vec precision = per_spread * per_spread, second = offset * offset + cell[1];
        const vec q = vmin(second * precision, splat(MOST_DISTANCE / (double)m->dim));
        return (level_terms){vlog(NORMAL_PEAK * per_spread) - 0.5 * q, offset, second,
                             -offset * precision, -0.5 * precision};
    }
    const truncation t = truncate_normal(offset * per_spread, (cell[1] - mean) * per_spread,
                                         (cell[1] - cell[0]) * per_spread);
    return (level_terms){t.log_scale + vlog(t.scaled), spread * t.mean,
                         spread * spread * (t.variance + t.mean * t.mean), t.by_lower * per_spread,
                         t.by_upper * per_spread};
}

static void slice_task(const void *context, int64_t slice, void *scratch)
{
    const diagonal_job *job = context;
    const ck_rows *rows = &job->boxes->rows;
    const int64_t K = job->mixture->n_components, n_blocks = divide_up(rows->n, BLOCK_ROWS);
    double *value = job->sums + slice * job->slice_stride, *masses = value + 1;
    memset(value, 0, (size_t)job->slice_stride * sizeof(double));
    block b = block_in(scratch, job->mixture);
    real *terms = (real *)b.density, *shares = (real *)b.share;

    const int64_t stop = n_blocks * (slice + 1) / job->n_slices;
    for (int64_t i = n_blocks * slice / job->n_slices; i < stop; i++) {
        const int64_t start = i * BLOCK_ROWS, n = min_index(BLOCK_ROWS, rows->n - start);
        b.n_vectors = vectors_for(n);
        for (int64_t k = 0; k < K; k++) {
            const vec log_weight = splat(job->mixture->log_weights[k]);
            for (int64_t v = 0; v < b.n_vectors; v++) b.density[k][v] = log_weight;
        }
        add_offsets(&b, &job->coded, start, K);
        add_offsets(&b, rows, start, K);
        mix_components(&b, K, LEAST_LOG_RATIO);
        *value += weigh_rows(&b, rows->weights + start, n);
        if (job->has_moments) {
            double *own = masses + job->coded.offsets.width;
            add_code_masses(&job->coded, start, n, K, shares, terms, STRIP_REALS, own);
        }
        if (rows->offsets.masses == NULL) continue;
        add_code_masses(rows, start, n, K, shares, terms, STRIP_REALS, masses + job->n_entries);
    }
}

/* `masses` are the levels'. What a column's levels lack of a component's mass was missing. */
static void add_moments(const diagonal_job *job, const int32_t *columns, int64_t n_knots,
                        const double *masses, double *moments, double *cell_slopes)
{
    const ck_mixture *m = job->mixture;
    const int64_t d = m->dim, K = m->n_components, width = job->coded.offsets.width;
    for (int64_t level = 0; level < n_knots; level++) {
        const int64_t j = columns[level];
        for (int64_t k = 0; j >= 0 && k < K; k += LANES) {
            const level_terms t = terms_of(job, level, j, k);
            const vec mass = load(masses + level * width + k, K - k, 0);
            for (int64_t lane = 0; lane < min_index(LANES, K - k); lane++) {
                double *first = moments + (k + lane) * ck_moment_count(m) + CK_FIRST;
                const double spread = m->spreads[(k + lane) * d + j];
                first[j] += mass[lane] * t.first[lane];
                first[d + j * (d + 1)] += mass[lane] * (t.second[lane] - spread * spread);
            }
            if (cell_slopes == NULL) continue;
            cell_slopes[2 * level] += lane_sum(mass * t.by_first);
            cell_slopes[2 * level + 1] += lane_sum(mass * t.by_second);
        }
    }
    for (int64_t k = 0; k < K; k++, moments += ck_moment_count(m)) {
        double mass = 0;
        for (int64_t level = -1; level < n_knots; level++) mass += masses[level * width + k];
        mass /= (double)d; /* each row is at one level of every column */
        moments[CK_MASS] += mass, moments[CK_T_WEIGHT] += mass;
        for (int64_t j = 0; j < d; j++) {
            const double spread = m->spreads[k * d + j];
            moments[CK_FIRST + d + j * (d + 1)] += mass * spread * spread;
        }
    }
}

/* Also notes each level's column, or -1 if no row has it. */
static void fill_table(const diagonal_job *job, int64_t n_knots, int32_t *columns, double *table)
{
    const ck_rows *rows = &job->boxes->rows;
    const int64_t K = job->mixture->n_components, width = job->coded.offsets.width;
    memset(columns, -1, (size_t)n_knots * sizeof(int32_t));
    for (int32_t j = 0; j < job->mixture->dim; j++) {
        for (int64_t i = 0; i < rows->n; i++) columns[rows->levels[j * rows->stride + i]] = j;
    }
    for (int64_t level = 0; level < n_knots; level++) {
        for (int64_t k = 0; columns[level] >= 0 && k < K; k += LANES) {
            store(table + level * width + k, K - k, terms_of(job, level, columns[level], k).log_term);
        }
    }
}

ck_status TIERED(add_diagonal_sums)(const ck_mixture *mixture, const ck_boxes *boxes,
                                    int64_t n_knots, double *value, double *moments,
                                    double *cell_slopes)
{
    const ck_rows *rows = &boxes->rows;
    const int64_t width = CK_QUAD * divide_up(mixture->n_components, CK_QUAD);
    diagonal_job job = {mixture, boxes, *rows, 1, (n_knots + 1) * width, 0, NULL, moments != NULL};
    const double work = (double)(rows->n * width * (10 + 2 * mixture->dim));
    const double per_slice = fmax(LEAST_WORK_PER_SLICE, 20.0 * (double)job.n_entries);
    while (job.n_slices < MOST_SLICES && 2.0 * (double)job.n_slices * per_slice <= work) {
        job.n_slices *= 2;
    }
    const int64_t n_sums = 1 + job.n_entries + code_mass_count(rows);
    job.slice_stride = 8 * (2 + n_sums / 8);
    job.sums = malloc((size_t)(job.n_slices * job.slice_stride) * sizeof(double));
    double *table = calloc((size_t)job.n_entries, sizeof(double));
    int32_t *columns = malloc((size_t)(n_knots + 1) * sizeof(int32_t));

    ck_status status = CK_NO_MEMORY;
    if (job.sums != NULL && table != NULL && columns != NULL) {
        job.coded.offsets =
            (ck_offsets){mixture->dim, n_knots, width, rows->levels, table + width, NULL};
        fill_table(&job, n_knots, columns + 1, table + width);
        status = ck_parallel_for(slice_task, &job, job.n_slices, block_bytes(mixture), work);
    }
    if (status == CK_OK) {
        double *sums = job.sums, *masses = sums + 1;
        for (int64_t slice = 1; slice < job.n_slices; slice++) {
            for (int64_t i = 0; i < n_sums; i++) sums[i] += sums[slice * job.slice_stride + i];
        }
        *value += sums[0];
        for (int64_t i = 0; i < code_mass_count(rows); i++) {
            rows->offsets.masses[i] += masses[job.n_entries + i];
        }
        if (moments) add_moments(&job, columns + 1, n_knots, masses + width, moments, cell_slopes);
    }
    free(job.sums), free(table), free(columns);
    return status;
}
