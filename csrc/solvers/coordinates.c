/* The likelihood and its gradient in coordinates around a mixture. */
#include <math.h>
#include <stdlib.h>

#include "../matrix.h"
#include "workspace.h"

typedef struct {
    const ck_coordinates *axes;
    workspace moved;
    int64_t step_size;
    double *step, *by_step;
} axes_work;

static ck_status evaluate(void *context, const double *x, double *value, double *gradient)
{
    axes_work *w = context;
    const ck_coordinates *axes = w->axes;
    const int64_t n = axes->size;
    for (int64_t i = 0; i < w->step_size; i++) {
        const int64_t p = axes->parameters[i];
        w->step[i] = p < 0          ? 0
                     : axes->basis ? dot(axes->basis + i * n, x, n)
                                    : axes->scales[p] * x[p];
    }
    const ck_parameters *to = &w->moved.parameters;
    ck_take_step(axes->base, w->step, to->weights, to->means, to->factors,
                 axes->family.moves_df ? to->df : NULL);
    ck_status status =
        ck_evaluate_workspace(axes->likelihood, &axes->family, 1, &w->moved, value);
    if (status != CK_OK || *value == -INFINITY) return status;
    status = ck_step_gradient(axes->base, w->step, &w->moved.mixture, w->moved.moments,
                              w->moved.margin_gradient, w->by_step);
    clear(gradient, n);
    for (int64_t i = 0; status == CK_OK && i < w->step_size; i++) {
        const int64_t p = axes->parameters[i];
        if (p < 0) continue;
        if (axes->basis) add_scaled(gradient, axes->basis + i * n, w->by_step[i], n);
        else gradient[p] += axes->scales[p] * w->by_step[i];
    }
    if (!isfinite(dot(gradient, gradient, n))) *value = -INFINITY;
    return status;
}

ck_status ck_ascend_likelihood(const ck_coordinates *axes, const ck_correction *correction,
                               int64_t n_iterations, ck_run *run, double *x)
{
    const ck_mixture *base = axes->base;
    axes_work w = {.axes = axes, .step_size = base->n_components * ck_step_count(base)};
    ck_status status = ck_open_workspace(base, &w.moved);
    w.step = malloc((size_t)(2 * w.step_size) * sizeof(double));
    if (w.step == NULL) status = CK_NO_MEMORY;
    if (status == CK_OK) {
        w.by_step = w.step + w.step_size;
        const ck_objective objective = {axes->size, &w, evaluate, NULL};
        status = ck_ascend(&objective, correction, n_iterations, run, x);
    }
    ck_close_workspace(&w.moved), free(w.step);
    return status;
}
