/* The work of row_scores.c for the rows that are boxes. */
#include <stdlib.h>

#include "../tier.h"
#include "box_moments.h"
#include "scores.h"

#define ROWS_PER_TASK 64

typedef struct {
    score_target target;
    const ck_boxes *boxes;
    const ck_scale_rule *rules;
} score_job;

typedef struct {
    box_work boxes;
    box_slopes slopes;
    score_chain chain;
    vec *moments, *white, *half; /* every component's; one's, whitened; a row of a product */
} score_work;

static score_work score_work_in(arena *a, const score_job *job)
{
    const ck_mixture *mixture = job->target.mixture;
    const int64_t d = mixture->dim;
    score_work w = {.boxes = box_work_in(a, mixture, job->boxes, job->rules, MAIN_TERMS)};
    w.slopes = slopes_in(a, d, job->boxes->most_open), w.chain = chain_in(a, mixture);
    w.moments = take(a, mixture->n_components * packed_moment_count(d));
    w.white = take(a, d + triangle(d)), w.half = take(a, d);
    return w;
}

static white_moments whitened(const score_work *w, int64_t k)
{
    const int64_t d = w->boxes.mixture->dim;
    const double *whitening = w->boxes.mixture->whitening + k * d * d;
    const vec *own = w->moments + k * packed_moment_count(d), *second = own + CK_FIRST + d;
    multiply(whitening, d, 0, own + CK_FIRST, w->white);
    for (int64_t i = 0; i < d; i++) {
        for (int64_t j = 0; j <= i; j++) {
            vec half = {0}, entry = {0};
            for (int64_t m = 0; m <= i; m++) half += whitening[i * d + m] * second[symmetric(m, j)];
            w->half[j] = half;
            for (int64_t m = 0; m <= j; m++) entry += whitening[j * d + m] * w->half[m];
            w->white[d + triangle(i) + j] = entry;
        }
    }
    return (white_moments){own[CK_MASS], own[CK_T_WEIGHT], own[CK_LOG_EXCESS], splat(1),
                           w->white,     w->white + d};
}

static void score_task(const void *context, int64_t task, void *scratch)
{
    const score_job *job = context;
    const int64_t K = job->target.mixture->n_components, d = job->target.mixture->dim;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->boxes->rows.n);
    score_work w = score_work_in(&(arena){scratch, 0}, job);
    for (int64_t start = task * ROWS_PER_TASK; start < stop; start += LANES) {
        evaluate_boxes(&w.boxes, start, LEAST_LOG_RATIO);
        clear_slopes(&w.boxes, &w.slopes);
        memset(w.moments, 0, (size_t)(K * packed_moment_count(d)) * sizeof(vec));
        for (int64_t k = 0; k < K; k++) {
            add_box_moments(&w.boxes, k, splat(1), w.moments + k * packed_moment_count(d),
                            &w.slopes);
        }
        finish_slopes(&w.boxes, &w.slopes);
        for (int64_t j = 0; j < d; j++) {
            chain_through_margin(&job->target, &w.chain, j, start, w.slopes.first[j],
                                 w.slopes.second[j], w.boxes.at.is_thin[j]);
        }
        for (int64_t k = 0; k < K; k++) {
            const white_moments moments = whitened(&w, k);
            write_scores(&job->target, &w.chain, k, &moments, start);
        }
    }
}

ck_status TIERED(box_scores)(const ck_mixture *mixture, const ck_knots *knots,
                             const ck_boxes *boxes, const double *latent, double *scores)
{
    ck_scale_rule *rules = mixture->df == NULL ? NULL : ck_scale_rules(mixture, boxes->most_open);
    if (rules == NULL && mixture->df != NULL) return CK_NO_MEMORY;
    const score_job job = {{mixture, knots, &boxes->rows, latent, scores}, boxes, rules};
    arena size = {0};
    score_work_in(&size, &job);
    const ck_status status = ck_parallel_for(
        score_task, &job, divide_up(boxes->rows.n, ROWS_PER_TASK), size.used * (int64_t)sizeof(vec),
        3 * (double)boxes->rows.n * box_row_work(mixture, boxes));
    free(rules);
    return status;
}
