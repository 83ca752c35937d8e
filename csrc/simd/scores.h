/* From a vector of rows' moments and slopes to each row's own gradient by a step. */
#ifndef CK_SCORES_H
#define CK_SCORES_H

#include "../parallel.h"
#include "../step.h"
#include "arena.h"
#include "margin_gradient.h"

typedef struct {
    const ck_mixture *mixture;
    const ck_knots *knots;
    const ck_rows *rows;
    const double *latent;
    double *scores;
} score_target;

typedef struct {
    margin_component *components; /* d x K */
    double *df_slopes;            /* K */
    vec *by_margin;               /* d x K x CK_MARGIN_PARAMETERS */
} score_chain;

/* One component's moments. The whitened first and second are `factor` times those given. */
typedef struct {
    vec mass, t_weight, log_excess, factor;
    const vec *first, *second;
} white_moments;

static inline score_chain chain_in(arena *a, const ck_mixture *mixture)
{
    const int64_t K = mixture->n_components, d = mixture->dim;
    score_chain chain = {.by_margin = take(a, d * K * CK_MARGIN_PARAMETERS)};
    chain.components =
        (margin_component *)take(a, d * margin_bytes(mixture) / (int64_t)sizeof(vec));
    chain.df_slopes = (double *)take(a, K);
    for (int64_t j = 0; a->start != NULL && j < d; j++) {
        margin_of(mixture, j, chain.components + j * K);
    }
    for (int64_t k = 0; a->start != NULL && k < K; k++) {
        chain.df_slopes[k] = mixture->df == NULL ? 0 : df_by_angle(angle_of_df(mixture->df[k]));
    }
    return chain;
}

/* The slopes are by the two numbers of the column's cell. `is_thin` is 1 or 0. */
static inline void chain_through_margin(const score_target *to, const score_chain *chain,
                                        int64_t column, int64_t start, vec by_first, vec by_second,
                                        vec is_thin)
{
    const int64_t K = to->mixture->n_components;
    const margin m = {K, to->mixture->df != NULL, chain->components + column * K};
    const int32_t *levels = to->rows->levels + column * to->rows->stride;
    const int interval = to->knots->interval;
    vec *sums = chain->by_margin + column * K * CK_MARGIN_PARAMETERS;
    memset(sums, 0, (size_t)K * CK_MARGIN_PARAMETERS * sizeof(vec));
    vec z[2] = {{0}}, u[2] = {{0}};
    for (int lane = 0; lane < LANES; lane++) {
        const int32_t level = levels[min_index(start + lane, to->rows->n - 1)];
        for (int edge = 0; edge <= interval; edge++) {
            const int64_t knot = (level == CK_MISSING ? to->knots->offsets[column] : level) + edge;
            z[edge][lane] = to->latent[knot], u[edge][lane] = to->knots->u[knot];
        }
    }
    for (int edge = 0; edge <= interval; edge++) {
        const vec log_scale = evaluate_kernels(&m, z[edge]);
        const vec per_density = 1 / scaled_density(&m, log_scale);
        vec by_latent = by_first;
        if (interval) {
            const vec by_width = WIDTH_SLOPE(z[1] - z[0], by_second, 1);
            by_latent = 0.5 * by_latent + (edge ? by_width : -by_width);
            by_latent = pick(is_thin > 0, by_latent, edge ? by_second : by_first);
        } else {
            by_latent += add_density_gradient(&m, log_scale, per_density, is_thin, sums);
        }
        add_quantile_gradient(&m, log_scale, per_density, (ranks){u[edge], 1 - u[edge]}, by_latent,
                              sums);
    }
}

/* Call this after chain_through_margin for every column. */
static inline void write_scores(const score_target *to, const score_chain *chain, int64_t k,
                                const white_moments *own, int64_t start)
{
    const ck_mixture *mixture = to->mixture;
    const int64_t d = mixture->dim, n = to->rows->n, left = n - start;
    const int64_t next_margin = mixture->n_components * CK_MARGIN_PARAMETERS;
    const double *factor = mixture->factors + k * d * d;
    const vec root_weight = vsqrt(load(to->rows->weights + start, left, 0));
    vec *by_margin = chain->by_margin + k * CK_MARGIN_PARAMETERS;
    double *out = to->scores + k * ck_step_count(mixture) * n + start;

    vec by_logit = own->mass - mixture->weights[k], by_df = {0};
    if (mixture->df != NULL)
        by_df = JOINT_BY_DF(mixture, k, own->mass, own->t_weight, own->log_excess);
    for (int64_t j = 0; j < d; j++) {
        const double spread = mixture->spreads[k * d + j];
        by_logit += by_margin[j * next_margin + CK_BY_LOGIT];
        by_df += by_margin[j * next_margin + CK_BY_DF];
        by_margin[j * next_margin + CK_BY_LOG_SPREAD] *= 1 / (spread * spread);
    }
    store(out + CK_STEP_LOGIT * n, left, root_weight * by_logit);
    store(out + CK_STEP_DF * n, left, root_weight * by_df * chain->df_slopes[k]);

    double *by_triangle = out + (CK_STEP_MEAN + d) * n;
    for (int64_t i = 0; i < d; i++) {
        vec by_mean = own->factor * own->first[i];
        for (int64_t m = i; m < d; m++) {
            by_mean += factor[m * d + i] * by_margin[m * next_margin + CK_BY_MEAN];
        }
        store(out + (CK_STEP_MEAN + i) * n, left, root_weight * by_mean);

        for (int64_t j = 0; j <= i; j++, by_triangle += n) {
            const vec second = own->second[triangle(i) + j];
            vec entry = i == j ? own->factor * second - own->mass : own->factor * second;
            for (int64_t m = i; m < d; m++) {
                const double product = factor[m * d + i] * factor[m * d + j];
                entry += product * by_margin[m * next_margin + CK_BY_LOG_SPREAD];
            }
            store(by_triangle, left, root_weight * entry);
        }
    }
}

#endif
