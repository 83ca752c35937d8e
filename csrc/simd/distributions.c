/* What clustering distributions needs: each unit's CDF at some thresholds. */
#include "../parallel.h"
#include "../tier.h"
#include "vector_math.h"

#define UNITS_PER_TASK 256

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
