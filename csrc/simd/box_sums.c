/* The pass over the rows that are boxes. It is sliced as in row_sums.c, and for the same reason. */
#include <stdlib.h>

#include "../tier.h"
#include "box_moments.h"

#define MOST_SLICES 32
#define LEAST_WORK_PER_SLICE 5e5

typedef struct {
    const ck_mixture *mixture;
    const ck_boxes *boxes;
    const ck_scale_rule *rules;
    int64_t n_slices, n_moments, n_slopes, n_masses, slice_stride;
    double *sums; /* for each slice: cell slopes, packed moments, value, codes' masses */
} sum_job;

typedef struct {
    box_work boxes;
    box_slopes slopes;
    vec *moments;
} sum_work;

static sum_work sum_work_in(arena *a, const sum_job *job)
{
    const box_detail detail = job->n_moments > 0 ? MAIN_TERMS : MAIN_VALUES;
    sum_work w = {.boxes = box_work_in(a, job->mixture, job->boxes, job->rules, detail)};
    w.slopes = slopes_in(a, job->mixture->dim, job->boxes->most_open);
    w.moments = take(a, job->n_moments);
    return w;
}

static void scatter_box_slopes(const sum_work *w, int64_t start, double *sums)
{
    finish_slopes(&w->boxes, &w->slopes);
    for (int64_t j = 0; j < w->boxes.mixture->dim; j++) {
        for (int64_t lane = 0; lane < w->boxes.at.n; lane++) {
            const int64_t level = level_at(w->boxes.boxes, j, start + lane);
            if (level == CK_MISSING) continue;
            sums[2 * level] += w->slopes.first[j][lane];
            sums[2 * level + 1] += w->slopes.second[j][lane];
        }
    }
}

static void slice_task(const void *context, int64_t slice, void *scratch)
{
    const sum_job *job = context;
    const ck_rows *rows = &job->boxes->rows;
    const int64_t K = job->mixture->n_components;
    const int64_t per_component = packed_moment_count(job->mixture->dim);
    sum_work w = sum_work_in(&(arena){scratch, 0}, job);
    double *sums = job->sums + slice * job->slice_stride;
    memset(sums, 0, (size_t)job->slice_stride * sizeof(double));
    memset(w.moments, 0, (size_t)job->n_moments * sizeof(vec));

    /* Rows come sorted by their cost, so the slices take turns. */
    vec value = {0};
    for (int64_t start = slice * LANES; start < rows->n; start += job->n_slices * LANES) {
        const vec weight = load(rows->weights + start, rows->n - start, 0);
        value += weight * evaluate_boxes(&w.boxes, start, LEAST_LOG_RATIO);
        if (job->n_masses > 0) {
            add_code_masses(rows, start, w.boxes.at.n, K, (const real *)&weight,
                            (real *)&w.boxes.terms->posterior, sizeof(box_term) / sizeof(real),
                            sums + job->n_slopes + job->n_moments + 1);
        }
        if (job->n_moments == 0) continue;
        clear_slopes(&w.boxes, &w.slopes);
        for (int64_t k = 0; k < K; k++) {
            add_box_moments(&w.boxes, k, weight, w.moments + k * per_component, &w.slopes);
        }
        if (job->n_slopes > 0) scatter_box_slopes(&w, start, sums);
    }
    for (int64_t i = 0; i < job->n_moments; i++) sums[job->n_slopes + i] = lane_sum(w.moments[i]);
    sums[job->n_slopes + job->n_moments] = lane_sum(value);
}

static void add_slice(const sum_job *job, const double *sums, double *value, double *moments,
                      double *cell_slopes)
{
    const int64_t d = job->mixture->dim;
    for (int64_t i = 0; i < job->n_slopes; i++) cell_slopes[i] += *sums++;
    for (int64_t k = 0; job->n_moments > 0 && k < job->mixture->n_components; k++) {
        for (int64_t i = 0; i < CK_FIRST + d; i++) *moments++ += *sums++;
        for (int64_t i = 0; i < d; i++) {
            for (int64_t j = 0; j < d; j++) *moments++ += sums[symmetric(i, j)];
        }
        sums += triangle(d);
    }
    *value += *sums++;
    for (int64_t i = 0; i < job->n_masses; i++) job->boxes->rows.offsets.masses[i] += sums[i];
}

ck_status TIERED(add_box_sums)(const ck_mixture *mixture, const ck_boxes *boxes, int64_t n_knots,
                               double *value, double *moments, double *cell_slopes)
{
    const double work = (double)boxes->rows.n * box_row_work(mixture, boxes);
    const int64_t n_moments = mixture->n_components * packed_moment_count(mixture->dim);
    const double per_slice = fmax(LEAST_WORK_PER_SLICE, 200.0 * (double)(n_moments + n_knots));
    sum_job job = {.mixture = mixture, .boxes = boxes, .n_slices = 1};
    while (job.n_slices < MOST_SLICES && 2.0 * (double)job.n_slices * per_slice <= work) {
        job.n_slices *= 2;
    }
    job.n_moments = moments == NULL ? 0 : n_moments;
    job.n_slopes = moments == NULL || cell_slopes == NULL ? 0 : 2 * n_knots;
    job.n_masses = code_mass_count(&boxes->rows);
    job.slice_stride = 8 * (3 + (job.n_slopes + job.n_moments + job.n_masses) / 8);
    job.sums = malloc((size_t)(job.n_slices * job.slice_stride) * sizeof(double));
    ck_scale_rule *rules = mixture->df == NULL ? NULL : ck_scale_rules(mixture, boxes->most_open);
    job.rules = rules;

    ck_status status = CK_NO_MEMORY;
    if (job.sums != NULL && (rules != NULL || mixture->df == NULL)) {
        arena size = {0};
        sum_work_in(&size, &job);
        status =
            ck_parallel_for(slice_task, &job, job.n_slices, size.used * (int64_t)sizeof(vec), work);
    }
    for (int64_t slice = 0; status == CK_OK && slice < job.n_slices; slice++) {
        add_slice(&job, job.sums + slice * job.slice_stride, value, moments, cell_slopes);
    }
    free(job.sums), free(rules);
    return status;
}
