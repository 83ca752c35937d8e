/* L-BFGS (Nocedal 1980) for a maximum. It remembers every step of one call. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../matrix.h"
#include "solvers.h"

#define LONGEST_FIRST_STEP 0.1
/* Wolfe's conditions: a step gains this share of what the slope promised, and flattens it. */
#define LEAST_GAIN 1e-3
#define MOST_SLOPE 0.9
#define MOST_TRIALS 12

typedef struct {
    double value, *x, *gradient;
} point;

typedef struct {
    const ck_objective *objective;
    int64_t size, n_steps;
    double shift, damping, *slope, *direction;
    double *steps, *changes, *products, *shares; /* a change is the fall of the gradient */
    point here, best, trial;
} climb;

static ck_status evaluate(const climb *c, point *p)
{
    const ck_objective *objective = c->objective;
    const ck_status status = objective->evaluate(objective->context, p->x, &p->value, p->gradient);
    if (status != CK_OK || p->value == -INFINITY) return status;
    p->value += c->shift + dot(c->slope, p->x, c->size) - c->damping / 2 * dot(p->x, p->x, c->size);
    add_scaled(p->gradient, c->slope, 1, c->size);
    add_scaled(p->gradient, p->x, -c->damping, c->size);
    return CK_OK;
}

static void choose_direction(climb *c)
{
    const int64_t n = c->size, last = c->n_steps - 1;
    double *direction = memcpy(c->direction, c->here.gradient, (size_t)n * sizeof(double));
    for (int64_t i = last; i >= 0; i--) {
        c->shares[i] = dot(c->steps + i * n, direction, n) / c->products[i];
        add_scaled(direction, c->changes + i * n, -c->shares[i], n);
    }
    /* The first is a Newton step, or a safe part of it. */
    const double scale =
        last < 0 ? fmin(1, LONGEST_FIRST_STEP / sqrt(dot(direction, direction, n)))
                 : c->products[last] / dot(c->changes + last * n, c->changes + last * n, n);
    for (int64_t j = 0; j < n; j++) direction[j] *= scale;
    for (int64_t i = 0; i <= last; i++) {
        const double back = dot(c->changes + i * n, direction, n) / c->products[i];
        add_scaled(direction, c->steps + i * n, c->shares[i] - back, n);
    }
}

static void swap(point *a, point *b)
{
    const point spare = *a;
    *a = *b, *b = spare;
}

/* Leaves in `best` a point that meets Wolfe's conditions, or failing that the first of them.
 * If there is none, its value is that of `here`. */
static ck_status search_line(climb *c)
{
    const double slope = dot(c->here.gradient, c->direction, c->size), start = c->here.value;
    double length = 1;
    c->best.value = start;
    for (int trials = 0, has_shrunk = 0; slope > 0 && trials < MOST_TRIALS; trials++) {
        for (int64_t j = 0; j < c->size; j++) {
            c->trial.x[j] = c->here.x[j] + length * c->direction[j];
        }
        const ck_status status = evaluate(c, &c->trial);
        if (status != CK_OK) return status;
        const double promise = length * slope, gain = c->trial.value - start;
        if (c->trial.value > c->best.value && gain > LEAST_GAIN * promise) {
            swap(&c->best, &c->trial);
            if (has_shrunk || dot(c->best.gradient, c->direction, c->size) <= MOST_SLOPE * slope) {
                break;
            }
            length *= 4;
        } else if (c->best.value > start) {
            break;
        } else { /* go back to the top of the parabola, but not too far or too little */
            length *= fmin(fmax(promise / (2 * (promise - gain)), 0.1), 0.5);
            has_shrunk = 1;
        }
    }
    return CK_OK;
}

static void remember_step(climb *c)
{
    double *step = c->steps + c->n_steps * c->size, *change = c->changes + c->n_steps * c->size;
    for (int64_t j = 0; j < c->size; j++) {
        step[j] = c->best.x[j] - c->here.x[j];
        change[j] = c->here.gradient[j] - c->best.gradient[j];
    }
    c->products[c->n_steps] = dot(step, change, c->size);
    c->n_steps += c->products[c->n_steps] > 1e-10 * dot(step, c->here.gradient, c->size);
}

/* Single iterations gain unevenly, and the pace mostly slows. */
static void end_iteration(ck_run *run, double value)
{
    run->trace[run->length++] = run->best = fmax(run->best, value);
    const int64_t left = run->max_iter - run->length;
    run->is_over = left == 0;
    if (run->length <= run->window) return;
    const double pace =
        (run->best - run->trace[run->length - 1 - run->window]) / (double)run->window;
    run->has_converged = pace < run->tol;
    run->is_over |= run->has_converged || pace * (double)left < run->to_beat - run->best;
}

static ck_status ascend(climb *c, const ck_correction *correction, int64_t n_iterations,
                        ck_run *run)
{
    ck_status status = evaluate(c, &c->here);
    if (status != CK_OK || c->here.value == -INFINITY) return status;
    if (correction->gradient != NULL) {
        c->shift = correction->value - c->here.value, c->damping = correction->damping;
        c->here.value = correction->value;
        for (int64_t j = 0; j < c->size; j++) {
            c->slope[j] = correction->gradient[j] - c->here.gradient[j];
            c->here.gradient[j] = correction->gradient[j];
        }
    }
    run->best = fmax(run->best, c->here.value);
    for (int64_t i = 0; status == CK_OK && i < n_iterations && !run->is_over; i++) {
        choose_direction(c);
        status = search_line(c);
        if (status != CK_OK || !(c->best.value > c->here.value)) break;
        remember_step(c);
        swap(&c->here, &c->best);
        end_iteration(run, c->here.value);
        if (c->objective->report) status = c->objective->report(c->objective->context, run->best);
    }
    return status;
}

ck_status ck_ascend(const ck_objective *objective, const ck_correction *correction,
                    int64_t n_iterations, ck_run *run, double *x)
{
    const int64_t n = objective->size;
    double *room = malloc((size_t)(8 * n + 2 * n_iterations * (n + 1)) * sizeof(double));
    if (room == NULL) return CK_NO_MEMORY;
    clear(room, 8 * n);
    climb c = {
        .objective = objective, .size = n, .slope = room, .direction = room + n,
        .here = {0, room + 2 * n, room + 3 * n}, .best = {0, room + 4 * n, room + 5 * n},
        .trial = {0, room + 6 * n, room + 7 * n}, .steps = room + 8 * n,
    };
    c.changes = c.steps + n_iterations * n;
    c.products = c.changes + n_iterations * n, c.shares = c.products + n_iterations;
    run->is_over = run->length >= run->max_iter;
    const ck_status status = ascend(&c, correction, n_iterations, run);
    memcpy(x, c.here.x, (size_t)n * sizeof(double));
    free(room);
    return status;
}
