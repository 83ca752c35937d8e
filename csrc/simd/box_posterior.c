/* Each box's log-probability, its components' probabilities, and where they place its values. */
#include <stdlib.h>

#include "../tier.h"
#include "box_density.h"

#define ROWS_PER_TASK 256
/* A rough posterior only has to say which components are rivals for a row. */
#define ROUGH_LEAST_LOG_RATIO (-3.0)

typedef struct {
    const ck_mixture *mixture;
    const ck_boxes *boxes;
    const ck_scale_rule *rules;
    double *log_probability, *posterior, *places;
} posterior_job;

static void write_places(const box_work *w, int64_t k, double *places)
{
    const int64_t d = w->mixture->dim, K = w->mixture->n_components;
    const box_term *term = w->terms + k;
    for (int64_t j = 0; j < d; j++) w->weighted[j] = w->spare[j] = splat(0);
    for (int64_t s = 0; s < w->at.n_open; s++) {
        const vec shift = term->drift[s] / term->t_weight;
        const vec variance = term->scatter[triangle(s) + s] / term->t_weight - shift * shift;
        to_columns(&w->at, s, shift, w->weighted);
        to_columns(&w->at, s, vsqrt(vmax(variance, splat(0))), w->spare);
    }
    for (int64_t lane = 0; lane < w->at.n; lane++) {
        double *place = places + 2 * (lane * K + k) * d;
        for (int64_t j = 0; j < d; j++) {
            *place++ = w->mixture->means[k * d + j] + term->offset[j][lane] + w->weighted[j][lane];
            *place++ = w->spare[j][lane];
        }
    }
}

static void posterior_task(const void *context, int64_t task, void *scratch)
{
    const posterior_job *job = context;
    const int64_t K = job->mixture->n_components, d = job->mixture->dim;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->boxes->rows.n);
    const box_detail detail = job->boxes->is_rough && !job->places ? MAIN_VALUES : EVERY_TERM;
    box_work w = box_work_in(&(arena){scratch, 0}, job->mixture, job->boxes, job->rules, detail);
    if (detail == MAIN_VALUES) w.wanted.cut = ROUGH_LEAST_LOG_RATIO;
    for (int64_t start = task * ROWS_PER_TASK; start < stop; start += LANES) {
        store(job->log_probability + start, stop - start, evaluate_boxes(&w, start, -EXP_LIMIT));
        for (int64_t k = 0; k < K; k++) {
            for (int64_t lane = 0; lane < w.at.n; lane++) {
                job->posterior[(start + lane) * K + k] = w.terms[k].posterior[lane];
            }
            if (job->places != NULL) write_places(&w, k, job->places + 2 * start * K * d);
        }
    }
}

ck_status TIERED(box_posterior)(const ck_mixture *mixture, const ck_boxes *boxes,
                                double *log_probability, double *posterior, double *places)
{
    ck_scale_rule *rules = mixture->df == NULL ? NULL : ck_scale_rules(mixture, boxes->most_open);
    if (rules == NULL && mixture->df != NULL) return CK_NO_MEMORY;
    const posterior_job job = {mixture, boxes, rules, log_probability, posterior, places};
    arena size = {0};
    box_work_in(&size, mixture, boxes, rules, EVERY_TERM);
    const ck_status status = ck_parallel_for(
        posterior_task, &job, divide_up(boxes->rows.n, ROWS_PER_TASK),
        size.used * (int64_t)sizeof(vec), (double)boxes->rows.n * box_row_work(mixture, boxes));
    free(rules);
    return status;
}
