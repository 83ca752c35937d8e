/* The gradient of each row's own log-likelihood by a step from the present mixture. It serves to
 * precondition the solvers, so it only ever sees a few thousand rows. */
#include "../tier.h"
#include "block_cells.h"
#include "block_density.h"
#include "scores.h"

typedef struct {
    const ck_mixture *mixture;
    const double *cells;
    score_target target;
} score_job;

/* One vector of rows. */
typedef struct {
    int64_t v, start;
    const score_chain *chain;
    vec *white;  /* K x d: whitening (center - mean) */
    vec *second; /* one component's whitened second moment */
} lanes;

INLINE vec posterior(const block *b, int64_t k, int64_t v)
{
    return b->density[k][v] * b->share[v];
}

INLINE vec t_weight_of(const block *b, const ck_mixture *mixture, int64_t k, int64_t v)
{
    return mixture->df == NULL ? posterior(b, k, v) : posterior(b, k, v) * b->t_weight[k][v];
}

static void whiten_and_find_slopes(const block *b, const ck_mixture *mixture, const lanes *at)
{
    const int64_t d = mixture->dim, v = at->v;
    for (int64_t j = 0; j < d; j++) b->by_center[j][v] = b->by_variance[j][v] = splat(0);
    for (int64_t k = 0; k < mixture->n_components; k++) {
        const component c = component_of(mixture, k);
        const vec t_weight = t_weight_of(b, mixture, k, v);
        for (int64_t i = 0; i < d; i++) {
            vec white = {0};
            for (int64_t j = 0; j <= i; j++) {
                white += c.whitening[i * d + j] * (b->center[j][v] - c.mean[j]);
            }
            for (int64_t j = 0; j <= i; j++) {
                b->by_center[j][v] -= c.whitening[i * d + j] * t_weight * white;
            }
            b->by_variance[i][v] -= 0.5 * c.precision[i * d + i] * t_weight;
            at->white[k * d + i] = white;
        }
    }
}

static void write_component(const block *b, const score_job *job, int64_t k, const lanes *at)
{
    const ck_mixture *mixture = job->mixture;
    const int64_t d = mixture->dim, v = at->v;
    const double *whitening = mixture->whitening + k * d * d;
    const vec *white = at->white + k * d, mass = posterior(b, k, v);
    vec *next = at->second;
    for (int64_t i = 0; i < d; i++) {
        for (int64_t j = 0; j <= i; j++) {
            vec second = white[i] * white[j];
            for (int64_t m = 0; m <= j; m++) {
                second += whitening[i * d + m] * whitening[j * d + m] * b->variance[m][v];
            }
            *next++ = second;
        }
    }
    const vec t_weight = t_weight_of(b, mixture, k, v);
    const vec log_excess = mixture->df == NULL ? splat(0) : b->log_excess[k][v];
    const white_moments moments = {mass, t_weight, mass * log_excess, t_weight, white, at->second};
    write_scores(&job->target, at->chain, k, &moments, at->start);
}

static lanes lanes_after_block(arena *a, const ck_mixture *mixture, score_chain *chain)
{
    take(a, block_bytes(mixture) / (int64_t)sizeof(vec));
    *chain = chain_in(a, mixture);
    lanes at = {.chain = chain, .white = take(a, mixture->n_components * mixture->dim)};
    at.second = take(a, triangle(mixture->dim));
    return at;
}

static void score_task(const void *context, int64_t task, void *scratch)
{
    const score_job *job = context;
    const ck_mixture *mixture = job->mixture;
    const ck_rows *rows = job->target.rows;
    const int64_t K = mixture->n_components, d = mixture->dim;
    const int64_t start = task * BLOCK_ROWS, n_rows = min_index(BLOCK_ROWS, rows->n - start);
    block b = block_in(scratch, mixture);
    score_chain chain;
    lanes at = lanes_after_block(&(arena){scratch, 0}, mixture, &chain);

    gather_cells(&b, rows, d, start, n_rows, (const pair *)job->cells);
    component_log_densities(&b, mixture);
    add_offsets(&b, rows, start, K);
    mix_components(&b, K, LEAST_LOG_RATIO);
    for (at.v = 0; at.v * LANES < n_rows; at.v++) {
        at.start = start + at.v * LANES;
        whiten_and_find_slopes(&b, mixture, &at);
        for (int64_t j = 0; j < d; j++) {
            chain_through_margin(&job->target, &chain, j, at.start, b.by_center[j][at.v],
                                 b.by_variance[j][at.v], splat(1));
        }
        for (int64_t k = 0; k < K; k++) write_component(&b, job, k, &at);
    }
}

ck_status TIERED(row_scores)(const ck_mixture *mixture, const ck_knots *knots, const ck_rows *rows,
                             const double *latent, const double *cells, double *scores)
{
    const score_job job = {mixture, cells, {mixture, knots, rows, latent, scores}};
    arena size = {0};
    lanes_after_block(&size, mixture, &(score_chain){0});
    return ck_parallel_for(score_task, &job, divide_up(rows->n, BLOCK_ROWS),
                           size.used * (int64_t)sizeof(vec),
                           10 * (double)rows->n * row_work(mixture));
}
