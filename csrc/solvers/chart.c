/* The likelihood and its gradient in a chart's coordinates. */
#include <math.h>
#include <stdlib.h>

#include "../matrix.h"
#include "workspace.h"

typedef struct {
    const ck_chart *chart;
    workspace moved;
    int64_t step_size;
    double *step, *by_step;
} chart_work;

static ck_status evaluate(void *context, const double *x, double *value, double *gradient)
{
    chart_work *w = context;
    const ck_chart *chart = w->chart;
    const int64_t n = chart->size;
    for (int64_t i = 0; i < w->step_size; i++) {
        const int64_t p = chart->parameters[i];
        w->step[i] = p < 0          ? 0
                     : chart->basis ? dot(chart->basis + i * n, x, n)
                                    : chart->scales[p] * x[p];
    }
    const ck_parameters *to = &w->moved.parameters;
    ck_take_step(chart->base, w->step, to->weights, to->means, to->factors,
                 chart->family.moves_df ? to->df : NULL);
    ck_status status =
        ck_evaluate_workspace(chart->likelihood, &chart->family, 1, &w->moved, value);
    if (status != CK_OK || *value == -INFINITY) return status;
    status = ck_step_gradient(chart->base, w->step, &w->moved.mixture, w->moved.moments,
                              w->moved.margin_gradient, w->by_step);
    clear(gradient, n);
    for (int64_t i = 0; status == CK_OK && i < w->step_size; i++) {
        const int64_t p = chart->parameters[i];
        if (p < 0) continue;
        if (chart->basis) add_scaled(gradient, chart->basis + i * n, w->by_step[i], n);
        else gradient[p] += chart->scales[p] * w->by_step[i];
    }
    if (!isfinite(dot(gradient, gradient, n))) *value = -INFINITY;
    return status;
}

ck_status ck_ascend_chart(const ck_chart *chart, const ck_tilt *tilt, int64_t n_iterations,
                          ck_run *run, double *x)
{
    const ck_mixture *base = chart->base;
    chart_work w = {.chart = chart, .step_size = base->n_components * ck_step_count(base)};
    ck_status status = ck_open_workspace(base, &w.moved);
    w.step = malloc((size_t)(2 * w.step_size) * sizeof(double));
    if (w.step == NULL) status = CK_NO_MEMORY;
    if (status == CK_OK) {
        w.by_step = w.step + w.step_size;
        const ck_objective objective = {chart->size, &w, evaluate, NULL};
        status = ck_ascend(&objective, tilt, n_iterations, run, x);
    }
    ck_close_workspace(&w.moved), free(w.step);
    return status;
}
