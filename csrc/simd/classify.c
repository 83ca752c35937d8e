/* Labels, posterior probabilities and the joint log-density of latent rows. */
#include "../tier.h"
#include "block_density.h"

#define ROWS_PER_TASK (16 * BLOCK_ROWS)
/* A ratio at the floor of mix_components is reported as a probability of 0. */
#define LEAST_RATIO 1e-307

typedef struct {
    const ck_mixture *mixture;
    const double *latent;
    const ck_rows *rows;
    double *log_density, *posterior;
    int32_t *labels;
} classify_job;

static void write_labels(const block *b, int64_t n_components, int64_t n_rows, int32_t *labels)
{
    for (int64_t v = 0; v * LANES < n_rows; v++) {
        vec largest = b->density[0][v], label = {0};
        for (int64_t k = 1; k < n_components; k++) {
            label = pick(b->density[k][v] > largest, splat((double)k), label);
            largest = vmax(largest, b->density[k][v]);
        }
        for (int64_t lane = 0; lane < min_index(LANES, n_rows - v * LANES); lane++) {
            labels[v * LANES + lane] = (int32_t)label[lane];
        }
    }
}

static void write_posterior(const block *b, int64_t n_components, int64_t n_rows, double *posterior)
{
    const double *share = (const double *)b->share;
    for (int64_t k = 0; k < n_components; k++) {
        const double *ratio = (const double *)b->density[k];
        for (int64_t i = 0; i < n_rows; i++) {
            posterior[i * n_components + k] = ratio[i] < LEAST_RATIO ? 0 : ratio[i] * share[i];
        }
    }
}

static void classify_task(const void *context, int64_t task, void *scratch)
{
    const classify_job *job = context;
    const int64_t d = job->mixture->dim, K = job->mixture->n_components;
    const int64_t n = job->rows->n, stop = min_index((task + 1) * ROWS_PER_TASK, n);
    block b = block_in(scratch, job->mixture);
    memset(b.variance, 0, (size_t)d * sizeof(strip));

    for (int64_t start = task * ROWS_PER_TASK; start < stop; start += BLOCK_ROWS) {
        const int64_t n_rows = min_index(BLOCK_ROWS, stop - start);
        b.n_vectors = vectors_for(n_rows);
        for (int64_t j = 0; j < d; j++) {
            if (n_rows < BLOCK_ROWS) memset(b.center[j], 0, sizeof(strip));
            memcpy(b.center[j], job->latent + j * n + start, (size_t)n_rows * sizeof(double));
        }
        component_log_densities(&b, job->mixture);
        add_offsets(&b, job->rows, start, K);
        if (job->labels != NULL) write_labels(&b, K, n_rows, job->labels + start);
        if (job->log_density == NULL && job->posterior == NULL) continue;

        mix_components(&b, K, -EXP_LIMIT);
        if (job->log_density != NULL) {
            memcpy(job->log_density + start, b.log_density, (size_t)n_rows * sizeof(double));
        }
        if (job->posterior != NULL) write_posterior(&b, K, n_rows, job->posterior + start * K);
    }
}

ck_status TIERED(classify)(const ck_mixture *mixture, const double *latent, const ck_rows *rows,
                           double *log_density, int32_t *labels, double *posterior)
{
    const classify_job job = {mixture, latent, rows, log_density, posterior, labels};
    return ck_parallel_for(classify_task, &job, divide_up(rows->n, ROWS_PER_TASK),
                           block_bytes(mixture), (double)rows->n * row_work(mixture));
}
