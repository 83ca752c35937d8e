/* The probabilities of classes that are each a mixture, from planes of floats. */
#include <stdlib.h>

#include "../tier.h"
#include "block_density.h"
#include "floats.h"
#include "rounded.h"

#define ROWS_PER_TASK (16 * BLOCK_ROWS)

typedef struct {
    const ck_mixture *mixture;
    const ck_grouping *grouping;
    component first;
    const float *planes;
    int64_t n;
    float *posterior;
} class_job;

/* Each class is summed from its own largest term, since a low sharpness brings far ones back. */
static void class_log_odds(const block *b, const class_job *job, strip *odds, strip *sums)
{
    const ck_grouping *g = job->grouping;
    const int64_t K = job->mixture->n_components, n = b->n_vectors;
    for (int64_t c = 0; c < g->n_classes; c++) {
        for (int64_t v = 0; v < n; v++) odds[c][v] = splat(-REAL_MAX), sums[c][v] = splat(0);
    }
    for (int64_t k = 0; k < K; k++) {
        vec *top = odds[g->owners[k]];
        for (int64_t v = 0; v < n; v++) top[v] = vmax(b->density[k][v], top[v]);
    }
    for (int64_t k = 0; k < K; k++) {
        vec *top = odds[g->owners[k]], *sum = sums[g->owners[k]];
        for (int64_t v = 0; v < n; v++) {
            sum[v] += exp_in_range(vmax(b->density[k][v] - top[v], splat(LEAST_LOG_RATIO)));
        }
    }
    for (int64_t c = 0; c < g->n_classes; c++) {
        const real sharpness = (real)g->sharpness, bias = (real)g->biases[c];
        for (int64_t v = 0; v < n; v++) {
            odds[c][v] = bias + sharpness * (odds[c][v] + vlog(sums[c][v]));
        }
    }
}

static void class_task(const void *context, int64_t task, void *scratch)
{
    const class_job *job = context;
    const ck_mixture *mixture = job->mixture;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->n);
    block b = block_for(scratch, mixture, job->first);
    memset(b.variance, 0, (size_t)mixture->dim * sizeof(strip));
    for (int64_t start = task * ROWS_PER_TASK; start < stop; start += BLOCK_ROWS) {
        const int64_t n_rows = min_index(BLOCK_ROWS, stop - start);
        const size_t bytes = (size_t)n_rows * sizeof(float);
        b.n_vectors = vectors_for(n_rows);
        for (int64_t j = 0; j < mixture->dim; j++) {
            if (n_rows < BLOCK_ROWS) memset(b.center[j], 0, sizeof(strip));
            memcpy(b.center[j], job->planes + j * job->n + start, bytes);
        }
        component_log_densities(&b, mixture);
        block classes = b;
        classes.density = b.t_weight; /* no moments are taken, so these strips are free */
        class_log_odds(&b, job, classes.density, b.log_excess);
        mix_components(&classes, job->grouping->n_classes, LEAST_LOG_RATIO);
        for (int64_t c = 0; c < job->grouping->n_classes; c++) {
            for (int64_t v = 0; v < b.n_vectors; v++) classes.density[c][v] *= b.share[v];
            memcpy(job->posterior + c * job->n + start, classes.density[c], bytes);
        }
    }
}

ck_status TIERED(class_posterior)(const ck_mixture *mixture, const ck_grouping *grouping,
                                  const float *planes, int64_t n, float *posterior)
{
    rounded_inputs inputs = {0};
    ck_status status = round_inputs(mixture, NULL, 0, &inputs);
    if (status == CK_OK) {
        const class_job job = {mixture, grouping, inputs.first, planes, n, posterior};
        status = ck_parallel_for(class_task, &job, divide_up(n, ROWS_PER_TASK),
                                 block_bytes(mixture), (double)n * row_work(mixture));
    }
    free(inputs.copies);
    return status;
}
