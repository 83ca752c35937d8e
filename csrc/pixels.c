#include "pixels.h"

#include <stdlib.h>

#include "matrix.h"
#include "parallel.h"

#define ROWS_PER_BLOCK 2048
#define MOST_SLICES 16

typedef struct {
    const ck_pixels *pixels;
    const double *weights;
    const int32_t *given; /* tables or labels */
    int64_t n_parts, n_labels;
    double *sums;
    int32_t *out;
} pixel_job;

static int is_coded(const ck_pixels *p) { return p->type == CK_UINT8 || p->type == CK_UINT16; }
static int64_t code_count(const ck_pixels *p) { return p->type == CK_UINT8 ? 256 : 65536; }

#define CODE_AT(p, at)                                                                             \
    ((p)->type == CK_UINT8 ? ((const uint8_t *)(p)->values)[at]                                    \
                           : ((const uint16_t *)(p)->values)[at])

static void count_task(const void *context, int64_t part, void *scratch)
{
    const pixel_job *job = context;
    const ck_pixels p = *job->pixels;
    const int64_t first = p.dim * part / job->n_parts, stop = p.dim * (part + 1) / job->n_parts;
    (void)scratch;
    for (int64_t i = 0; i < p.n; i++) {
        const double weight = job->weights == NULL ? 1 : job->weights[i];
        for (int64_t j = first; j < stop; j++) {
            job->sums[j * code_count(&p) + CODE_AT(&p, i * p.dim + j)] += weight;
        }
    }
}

ck_status ck_count_codes(const ck_pixels *pixels, const double *weights, double *counts)
{
    if (!is_coded(pixels)) return CK_INVALID;
    const int64_t n_parts = min_index(pixels->dim, ck_thread_count());
    const pixel_job job = {
        .pixels = pixels, .weights = weights, .n_parts = n_parts, .sums = counts};
    return ck_parallel_for(count_task, &job, n_parts, 0, 10.0 * (double)(pixels->n * pixels->dim));
}

static void look_up_task(const void *context, int64_t task, void *scratch)
{
    const pixel_job *job = context;
    const ck_pixels p = *job->pixels;
    const int64_t start = task * ROWS_PER_BLOCK, stop = min_index(start + ROWS_PER_BLOCK, p.n);
    (void)scratch;
    for (int64_t j = 0; j < p.dim; j++) {
        const int32_t *table = job->given + j * code_count(&p);
        int32_t *out = job->out + j * p.n;
        for (int64_t i = start; i < stop; i++) out[i] = table[CODE_AT(&p, i * p.dim + j)];
    }
}

ck_status ck_look_up_codes(const ck_pixels *pixels, const int32_t *tables, int32_t *out)
{
    if (!is_coded(pixels)) return CK_INVALID;
    const pixel_job job = {.pixels = pixels, .given = tables, .out = out};
    return ck_parallel_for(look_up_task, &job, divide_up(pixels->n, ROWS_PER_BLOCK), 0,
                           10.0 * (double)(pixels->n * pixels->dim));
}

static void totals_task(const void *context, int64_t slice, void *scratch)
{
    const pixel_job *job = context;
    const ck_pixels *p = job->pixels;
    const int64_t d = p->dim, stop = p->n * (slice + 1) / job->n_parts;
    double *sums = job->sums + slice * (job->n_labels * (1 + 2 * d) + 8);
    (void)scratch;
#define ADD_AS(type)                                                        \
    for (int64_t i = p->n * slice / job->n_parts; i < stop; i++) {          \
        if (job->given[i] < 0 || job->given[i] >= job->n_labels) continue;  \
        const double weight = job->weights == NULL ? 1 : job->weights[i];   \
        double *own = sums + job->given[i] * (1 + 2 * d);                   \
        own[0] += weight;                                                   \
        for (int64_t j = 0; j < d; j++) {                                   \
            const double x = ((const type *)p->values)[i * d + j];          \
            if (x == x) own[1 + j] += weight * x;                           \
            else own[1 + d + j] += weight;                                  \
        }                                                                   \
    }
    switch (p->type) {
    case CK_UINT8: ADD_AS(uint8_t); break;
    case CK_UINT16: ADD_AS(uint16_t); break;
    case CK_FLOAT32: ADD_AS(float); break;
    case CK_FLOAT64: ADD_AS(double); break;
    }
#undef ADD_AS
}

ck_status ck_label_totals(const ck_pixels *pixels, const int32_t *labels, const double *weights,
                          int64_t n_labels, double *totals)
{
    const int64_t size = n_labels * (1 + 2 * pixels->dim), stride = size + 8;
    const int64_t n_slices = min_index(MOST_SLICES, 1 + pixels->n / (16 * ROWS_PER_BLOCK));
    const pixel_job job = {pixels, weights, labels, n_slices, n_labels,
                           calloc((size_t)(n_slices * stride), sizeof(double)), NULL};
    if (job.sums == NULL) return CK_NO_MEMORY;
    const ck_status status =
        ck_parallel_for(totals_task, &job, n_slices, 0, 10.0 * (double)(pixels->n * pixels->dim));
    clear(totals, size);
    for (int64_t i = 0; i < n_slices; i++) add_scaled(totals, job.sums + i * stride, 1, size);
    free(job.sums);
    return status;
}
