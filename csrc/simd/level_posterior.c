/* Posterior probabilities of rows of levels, in single precision. */
#include <stdlib.h>

#include "../tier.h"
#include "block_cells.h"
#include "block_density.h"
#include "rounded.h"

#define ROWS_PER_TASK (16 * BLOCK_ROWS)

typedef struct {
    const ck_mixture *mixture;
    const ck_rows *rows;
    rounded_inputs inputs;
    float *posterior;
} posterior_job;

static void posterior_task(const void *context, int64_t task, void *scratch)
{
    const posterior_job *job = context;
    const ck_mixture *mixture = job->mixture;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->rows->n);
    block b = block_for(scratch, mixture, job->inputs.first);
    for (int64_t start = task * ROWS_PER_TASK; start < stop; start += BLOCK_ROWS) {
        const int64_t n_rows = min_index(BLOCK_ROWS, stop - start);
        gather_cells(&b, job->rows, mixture->dim, start, n_rows, job->inputs.cells);
        memset(b.variance, 0, (size_t)mixture->dim * sizeof(strip));
        component_log_densities(&b, mixture);
        mix_components(&b, mixture->n_components, LEAST_LOG_RATIO);
        for (int64_t k = 0; k < mixture->n_components; k++) {
            for (int64_t v = 0; v < b.n_vectors; v++) b.density[k][v] *= b.share[v];
            memcpy(job->posterior + k * job->rows->n + start, b.density[k],
                   (size_t)n_rows * sizeof(float));
        }
    }
}

ck_status TIERED(level_posterior)(const ck_mixture *mixture, const ck_rows *rows,
                                  const double *sides, int64_t n_levels, float *posterior)
{
    posterior_job job = {.mixture = mixture, .rows = rows, .posterior = posterior};
    ck_status status = round_inputs(mixture, sides, n_levels, &job.inputs);
    if (status == CK_OK) {
        status = ck_parallel_for(posterior_task, &job, divide_up(rows->n, ROWS_PER_TASK),
                                 block_bytes(mixture), (double)rows->n * row_work(mixture));
    }
    free(job.inputs.copies);
    return status;
}
