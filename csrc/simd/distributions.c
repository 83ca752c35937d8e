/* What clustering distributions needs: each unit's CDF at some thresholds, and the beta law. */
#include <stdlib.h>

#include "../parallel.h"
#include "../tier.h"
#include "vector_math.h"

#define UNITS_PER_TASK 256
#define VALUES_PER_TASK 2048

INLINE vec normal_cdf(vec z)
{
    const vec distance = vmin(vabs(z), splat(40)), reciprocal = 1 / (distance + TAIL_PIVOT);
    const vec x = (distance - TAIL_PIVOT) * reciprocal;
    const vec tail = exp_above(-0.5 * distance * distance, -500) * reciprocal *
                     polynomial(x, NORMAL_TAIL, CK_TAIL_TERMS);
    return pick(z < 0, tail, 1 - tail);
}

typedef struct {
    const ck_units *units;
    const double *thresholds;
    int64_t n_thresholds;
    int smooths;
    double *out;
} readings_job;

/* Silverman's bandwidth, 1.06 sd count^(-1/5), or 0 where the values do not vary. */
static double bandwidth(const double *values, int64_t length, double count)
{
    vec largest = {0}, sum = {0}, squares = {0};
    double first = NAN, scale = 0;
    for (int64_t i = 0; isnan(first) && i < length; i++) first = values[i];
    for (int64_t i = 0; i < length; i += LANES) {
        largest = vmax(vabs(load(values + i, length - i, NAN) - first), largest);
    }
    for (int lane = 0; lane < LANES; lane++) scale = fmax(scale, largest[lane]);
    if (!(scale > 0)) return 0;
    for (int64_t i = 0; i < length; i += LANES) {
        const vec x = load(values + i, length - i, NAN), offset = only(x == x, (x - first) / scale);
        sum += offset, squares += offset * offset;
    }
    const double scatter = lane_sum(squares) - lane_sum(sum) * lane_sum(sum) / count;
    return 1.06 * scale * sqrt(scatter / (count - 1)) * pow(count, -0.2);
}

static void readings_task(const void *context, int64_t task, void *scratch)
{
    (void)scratch;
    const readings_job *job = context;
    const int64_t stop = min_index((task + 1) * UNITS_PER_TASK, job->units->n);
    for (int64_t unit = task * UNITS_PER_TASK; unit < stop; unit++) {
        const double *values = job->units->values + job->units->offsets[unit];
        const int64_t length = job->units->offsets[unit + 1] - job->units->offsets[unit];
        int64_t count = 0;
        for (int64_t i = 0; i < length; i++) count += !isnan(values[i]);
        const double h = job->smooths ? bandwidth(values, length, (double)count) : 0;

        for (int64_t t = 0; t < job->n_thresholds; t++) {
            vec sum = {0};
            for (int64_t i = 0; i < length; i += LANES) {
                const vec x = load(values + i, length - i, NAN), gap = job->thresholds[t] - x;
                sum += h > 0 ? only(x == x, normal_cdf(gap / h)) : only(gap >= 0, splat(1));
            }
            job->out[unit * job->n_thresholds + t] = lane_sum(sum) / (double)count;
        }
    }
}

ck_status TIERED(cdf_readings)(const ck_units *units, const double *thresholds,
                               int64_t n_thresholds, int smooths, double *out)
{
    const readings_job job = {units, thresholds, n_thresholds, smooths, out};
    const int64_t n_values = units->offsets[units->n] - units->offsets[0];
    return ck_parallel_for(readings_task, &job, divide_up(units->n, UNITS_PER_TASK), 0,
                           30.0 * (double)n_values * (double)(n_thresholds + 1));
}

/* I_x(a, b) = x^a (1 - x)^b / (a B(a, b)) / (1 + d_1 x / (1 + d_2 x / ...)) converges quickly
 * below the mean, and above it with a and b swapped. The d_n are the same for every x. */

#define TERMS_PER_CHECK 8

typedef struct {
    double a, b, log_beta;
    int64_t n_terms, n;
    const double *terms, *swapped_terms, *x;
    double *log_density, *cdf;
} beta_job;

static void fill_terms(double a, double b, int64_t n_terms, double *terms)
{
    for (int64_t i = 0; i < n_terms; i += 2) {
        const double m = (double)(i / 2);
        terms[i] = -(a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1));
        terms[i + 1] = (m + 1) * (b - m - 1) / ((a + 2 * m + 1) * (a + 2 * m + 2));
    }
}

/* The forward recurrence needs no division but the one that rescales it at each check. */
INLINE vec continued_fraction(const beta_job *job, vec x, vec_mask is_swapped)
{
    vec top = splat(1), last_top = {0}, bottom = splat(1), last_bottom = splat(1);
    vec_mask is_open = ~no_lanes();
    vec result = top;
    for (int64_t i = 0; i < job->n_terms && any(is_open); i += TERMS_PER_CHECK) {
        UNROLL for (int64_t k = i; k < i + TERMS_PER_CHECK; k++) {
            const vec d = x * pick(is_swapped, splat(job->swapped_terms[k]), splat(job->terms[k]));
            const vec next_top = top + d * last_top, next_bottom = bottom + d * last_bottom;
            last_top = top, last_bottom = bottom, top = next_top, bottom = next_bottom;
        }
        const vec scale = 1 / bottom;
        top *= scale, last_top *= scale, last_bottom *= scale, bottom = splat(1);
        const vec_mask has_moved = vabs(top - result) > 1e-13 * top;
        result = pick(is_open, top, result);
        is_open &= has_moved;
    }
    return result;
}

static void beta_task(const void *context, int64_t task, void *scratch)
{
    (void)scratch;
    const beta_job *job = context;
    const int64_t stop = min_index((task + 1) * VALUES_PER_TASK, job->n);
    const double a = job->a, b = job->b;
    for (int64_t i = task * VALUES_PER_TASK; i < stop; i += LANES) {
        vec unused;
        const vec x = clamp(load(job->x + i, stop - i, 0), DBL_MIN, 1 - DBL_EPSILON / 2);
        const vec log_x = vlog_from_zero(x), log_rest = vlog1p(-x, &unused);
        const vec log_front = a * log_x + b * log_rest - job->log_beta;
        const vec_mask is_swapped = x > (a + 1) / (a + b + 2);
        const vec fraction = continued_fraction(job, pick(is_swapped, 1 - x, x), is_swapped);
        const vec tail = vexp(log_front) * fraction * pick(is_swapped, splat(1 / b), splat(1 / a));
        store(job->log_density + i, stop - i, log_front - log_x - log_rest);
        store(job->cdf + i, stop - i, clamp(pick(is_swapped, 1 - tail, tail), 0, 1));
    }
}

ck_status TIERED(beta_law)(double a, double b, double log_beta, const double *x, int64_t n,
                           double *log_density, double *cdf)
{
    if (!(a > 0 && b > 0 && a + b <= 1e9)) return CK_INVALID;
    const int64_t n_terms = TERMS_PER_CHECK * (16 + (int64_t)(2 * cbrt(a + b)));
    double *terms = malloc((size_t)(2 * n_terms) * sizeof(double));
    if (terms == NULL) return CK_NO_MEMORY;
    fill_terms(a, b, n_terms, terms);
    fill_terms(b, a, n_terms, terms + n_terms);
    const beta_job job = {a, b, log_beta, n_terms, n, terms, terms + n_terms, x, log_density, cdf};
    const ck_status status =
        ck_parallel_for(beta_task, &job, divide_up(n, VALUES_PER_TASK), 0, 150.0 * (double)n);
    free(terms);
    return status;
}
