/* The gradient of each row's own log-likelihood by a step from the present mixture. It serves to
 * precondition the solvers, so it only ever sees a few thousand rows. */
#include "../step.h"
#include "../tier.h"
#include "block_cells.h"
#include "block_density.h"
#include "margin_gradient.h"

typedef struct {
    const ck_mixture *mixture;
    const ck_knots *knots;
    const ck_rows *rows;
    const double *latent, *cells;
    double *scores;
} score_job;

/* One vector of rows. */
typedef struct {
    int64_t v, start, n;
    vec *white;     /* K x d: whitening (center - mean) */
    vec *by_margin; /* d x K x CK_MARGIN_PARAMETERS */
} lanes;

INLINE vec posterior(const block *b, int64_t k, int64_t v)
{
    return b->density[k][v] * b->share[v];
}

INLINE vec pull_of(const block *b, const ck_mixture *mixture, int64_t k, int64_t v)
{
    return mixture->df == NULL ? posterior(b, k, v) : posterior(b, k, v) * b->pull[k][v];
}

static void whiten_and_find_slopes(const block *b, const ck_mixture *mixture, const lanes *at)
{
    const int64_t d = mixture->dim, v = at->v;
    for (int64_t j = 0; j < d; j++) b->by_center[j][v] = b->by_variance[j][v] = splat(0);
    for (int64_t k = 0; k < mixture->n_components; k++) {
        const component c = component_of(mixture, k);
        const vec pull = pull_of(b, mixture, k, v);
        for (int64_t i = 0; i < d; i++) {
            vec white = {0};
            for (int64_t j = 0; j <= i; j++) {
                white += c.whitening[i * d + j] * (b->center[j][v] - c.mean[j]);
            }
            for (int64_t j = 0; j <= i; j++) {
                b->by_center[j][v] -= c.whitening[i * d + j] * pull * white;
            }
            b->by_variance[i][v] -= 0.5 * c.precision[i * d + i] * pull;
            at->white[k * d + i] = white;
        }
    }
}

static void chain_through_margin(const block *b, const score_job *job, const margin *m,
                                 int64_t column, const lanes *at)
{
    const int32_t *levels = job->rows->levels + column * job->rows->stride + at->start;
    const int interval = job->knots->interval;
    vec *sums = at->by_margin + column * m->n_components * CK_MARGIN_PARAMETERS;
    vec z[2] = {{0}}, u[2] = {{0}};
    for (int lane = 0; lane < LANES; lane++) {
        for (int edge = 0; edge <= interval; edge++) {
            const int64_t knot = levels[min_index(lane, at->n - 1)] + edge;
            z[edge][lane] = job->latent[knot], u[edge][lane] = job->knots->u[knot];
        }
    }
    for (int edge = 0; edge <= interval; edge++) {
        const vec log_scale = evaluate_kernels(m, z[edge]);
        const vec per_density = 1 / scaled_density(m, log_scale);
        vec by_latent = b->by_center[column][at->v];
        if (interval) {
            const vec by_width = WIDTH_SLOPE(z[1] - z[0], b->by_variance[column][at->v], 1);
            by_latent = 0.5 * by_latent + (edge ? by_width : -by_width);
        } else {
            by_latent += add_density_gradient(m, log_scale, per_density, splat(1), sums);
        }
        add_quantile_gradient(m, log_scale, per_density, u[edge], by_latent, sums);
    }
}

static void write_component(const block *b, const score_job *job, int64_t k, const lanes *at,
                            double df_slope)
{
    const ck_mixture *mixture = job->mixture;
    const int64_t d = mixture->dim, n = job->rows->n, v = at->v;
    const int64_t next_margin = mixture->n_components * CK_MARGIN_PARAMETERS;
    const double *factor = mixture->factors + k * d * d;
    const double *whitening = mixture->whitening + k * d * d;
    const vec mass = posterior(b, k, v), pull = pull_of(b, mixture, k, v);
    const vec *white = at->white + k * d;
    const vec root_weight = vsqrt(load(job->rows->weights + at->start, at->n, 0));
    vec *by_margin = at->by_margin + k * CK_MARGIN_PARAMETERS;
    double *out = job->scores + k * CK_STEP_COUNT(d) * n + at->start;

    vec by_logit = mass - mixture->weights[k], by_df = {0};
    if (mixture->df != NULL) {
        by_df = JOINT_BY_DF(mixture, k, mass, pull, mass * b->log_excess[k][v]);
    }
    for (int64_t j = 0; j < d; j++) {
        const double spread = mixture->spreads[k * d + j];
        by_logit += by_margin[j * next_margin + CK_BY_LOGIT];
        by_df += by_margin[j * next_margin + CK_BY_DF];
        by_margin[j * next_margin + CK_BY_LOG_SPREAD] *= 1 / (spread * spread);
    }
    store(out + CK_STEP_LOGIT * n, at->n, root_weight * by_logit);
    store(out + CK_STEP_DF * n, at->n, root_weight * by_df * df_slope);

    double *triangle = out + (CK_STEP_MEAN + d) * n;
    for (int64_t i = 0; i < d; i++) {
        vec by_mean = pull * white[i];
        for (int64_t m = i; m < d; m++) {
            by_mean += factor[m * d + i] * by_margin[m * next_margin + CK_BY_MEAN];
        }
        store(out + (CK_STEP_MEAN + i) * n, at->n, root_weight * by_mean);

        for (int64_t j = 0; j <= i; j++, triangle += n) {
            vec second = white[i] * white[j];
            for (int64_t m = 0; m <= j; m++) {
                second += whitening[i * d + m] * whitening[j * d + m] * b->variance[m][v];
            }
            vec entry = i == j ? pull * second - mass : pull * second;
            for (int64_t m = i; m < d; m++) {
                const double product = factor[m * d + i] * factor[m * d + j];
                entry += product * by_margin[m * next_margin + CK_BY_LOG_SPREAD];
            }
            store(triangle, at->n, root_weight * entry);
        }
    }
}

/* The scratch memory holds a block, the vectors of `lanes`, d margins and K slopes of df. */
static int64_t lane_vectors(const ck_mixture *mixture)
{
    return mixture->n_components * mixture->dim * (1 + CK_MARGIN_PARAMETERS);
}

static void score_task(const void *context, int64_t task, void *scratch)
{
    const score_job *job = context;
    const ck_mixture *mixture = job->mixture;
    const int64_t K = mixture->n_components, d = mixture->dim;
    const int64_t start = task * BLOCK_ROWS, n_rows = min_index(BLOCK_ROWS, job->rows->n - start);
    block b = block_in(scratch, mixture);
    vec *white = (vec *)((char *)scratch + block_bytes(mixture)), *by_margin = white + K * d;
    margin_component *components = (margin_component *)(white + lane_vectors(mixture));
    double *df_slopes = (double *)(components + d * K);
    for (int64_t j = 0; j < d; j++) margin_of(mixture, j, components + j * K);
    for (int64_t k = 0; k < K; k++) {
        df_slopes[k] = mixture->df == NULL ? 0 : df_by_angle(angle_of_df(mixture->df[k]));
    }

    gather_cells(&b, job->rows, d, start, n_rows, (const pair *)job->cells);
    component_log_densities(&b, mixture);
    mix_components(&b, K, LEAST_LOG_RATIO);
    for (int64_t v = 0; v * LANES < n_rows; v++) {
        const lanes at = {v, start + v * LANES, n_rows - v * LANES, white, by_margin};
        whiten_and_find_slopes(&b, mixture, &at);
        memset(by_margin, 0, (size_t)(K * d * CK_MARGIN_PARAMETERS) * sizeof(vec));
        for (int64_t j = 0; j < d; j++) {
            const margin m = {K, mixture->df != NULL, components + j * K};
            chain_through_margin(&b, job, &m, j, &at);
        }
        for (int64_t k = 0; k < K; k++) write_component(&b, job, k, &at, df_slopes[k]);
    }
}

ck_status TIERED(row_scores)(const ck_mixture *mixture, const ck_knots *knots, const ck_rows *rows,
                             const double *latent, const double *cells, double *scores)
{
    const score_job job = {mixture, knots, rows, latent, cells, scores};
    const int64_t n_vectors = lane_vectors(mixture) + mixture->n_components;
    const int64_t scratch_bytes = block_bytes(mixture) + mixture->dim * margin_bytes(mixture) +
                                  n_vectors * (int64_t)sizeof(vec);
    return ck_parallel_for(score_task, &job, divide_up(rows->n, BLOCK_ROWS), scratch_bytes,
                           10 * (double)rows->n * row_work(mixture));
}
