/* CoClust's search: fits a one-parameter copula to each assignment of rows to clusters. */
#include <stdatomic.h>

#include "../parallel.h"
#include "../tier.h"
#include "vector_math.h"

#define FIRST_STEP 0.03
#define MOST_EVALUATIONS 100
/* The search stops when its next step could gain no more log-likelihood than this. */
#define NEGLIGIBLE_GAIN 1e-9

typedef struct {
    const ck_candidates *candidates;
    const int32_t *assignments;
    int maximises;
    double to_beat;
    double *thetas, *log_likelihoods;
    atomic_int *status;
} job;

/* One assignment's rows. An Archimedean copula needs the uniforms, by column. An elliptical one
 * needs each row's squares about its mean and the rest of its squares, and a Gaussian one their
 * sums. */
typedef struct {
    const job *work;
    int64_t n;
    double *values;
    double margins; /* the latent margins' part of the log-likelihood */
} sample;

static const double *column_of(const ck_candidates *d, const int32_t *assignment, int64_t cluster)
{
    return d->columns + (cluster * d->n_candidates + assignment[cluster]) * d->n;
}

static sample elliptical_sample(const job *work, const int32_t *assignment, double *scratch)
{
    const ck_candidates *d = work->candidates;
    double *within = scratch, *between = scratch + d->n;
    vec all_within = {0}, all_between = {0}, margins = {0}, unused;
    for (int64_t i = 0; i < d->n; i += LANES) {
        vec sum = {0}, squares = {0};
        for (int64_t k = 0; k < d->dim; k++) {
            sum += load(column_of(d, assignment, k) + i, d->n - i, 0);
        }
        const vec mean = sum / (double)d->dim;
        for (int64_t k = 0; k < d->dim; k++) {
            const vec z = load(column_of(d, assignment, k) + i, d->n - i, 0);
            squares += (z - mean) * (z - mean);
            margins += d->df > 0 ? (d->df + 1) * vlog1p(z * z / d->df, &unused) : z * z;
        }
        store(within + i, d->n - i, squares);
        store(between + i, d->n - i, sum * mean);
        all_within += squares, all_between += sum * mean;
    }
    if (d->df == 0) scratch[0] = lane_sum(all_within), scratch[1] = lane_sum(all_between);
    return (sample){work, d->df > 0 ? d->n : 1, scratch, lane_sum(margins) / 2};
}

static sample sample_of(const job *work, const int32_t *assignment, double *scratch)
{
    const ck_candidates *d = work->candidates;
    if (d->is_elliptical) return elliptical_sample(work, assignment, scratch);
    for (int64_t k = 0; k < d->dim; k++) {
        memcpy(scratch + k * d->n, column_of(d, assignment, k), (size_t)d->n * sizeof(double));
    }
    return (sample){work, d->n, scratch, 0};
}

static ck_dual elliptical_likelihood(const sample *s, double r)
{
    const ck_candidates *d = s->work->candidates;
    const double others = (double)(d->dim - 1), n = (double)d->n, power = d->df + (double)d->dim;
    const double per_small = 1 / (1 - r), per_large = 1 / (1 + others * r);
    vec surprise = {0}, t_weight = {0}, reciprocal = splat(1);
    for (int64_t i = 0; i < s->n; i += LANES) {
        const vec within = load(s->values + i, s->n - i, 0) * per_small;
        const vec between = load(s->values + s->n + i, s->n - i, 0) * per_large;
        const vec q = within + between;
        surprise += d->df > 0 ? power * vlog1p(q / d->df, &reciprocal) : q;
        t_weight += reciprocal * (within * per_small - others * between * per_large);
    }
    const double log_peak = d->log_peak + (others * log(per_small) + log(per_large)) / 2;
    const double slope = n * others * (per_small - per_large) -
                         lane_sum(t_weight) * (d->df > 0 ? power / d->df : 1);
    return (ck_dual){n * log_peak + s->margins - lane_sum(surprise) / 2, slope / 2};
}

static ck_dual likelihood(const sample *s, double theta)
{
    const ck_candidates *d = s->work->candidates;
    if (d->is_elliptical) return elliptical_likelihood(s, theta);
    const ck_points points = {(const char *)s->values, s->n, 8, 8 * s->n, 0};
    ck_archimedean copula;
    ck_dual sum = {0, 0};
    ck_status status = TIERED(prepare_archimedean)(d->family, d->dim, theta, &copula);
    if (status == CK_OK) status = TIERED(archimedean_likelihood)(&copula, &points, NULL, &sum);
    if (status != CK_OK) atomic_store(s->work->status, (int)status);
    return sum;
}

/* The search moves along x, in which the likelihood is close to a parabola. */

static double x_of(const ck_candidates *d, double theta)
{
    if (!d->is_elliptical) return asinh(theta);
    return log((1 + (double)(d->dim - 1) * theta) / (1 - theta)) / 2;
}

static ck_dual theta_at(const ck_candidates *d, double x)
{
    const double dim = (double)d->dim, r = expm1(2 * x) / (expm1(2 * x) + dim);
    const ck_dual theta = d->is_elliptical ? (ck_dual){r, 2 * (1 - r) * (1 + (dim - 1) * r) / dim}
                                           : (ck_dual){sinh(x), cosh(x)};
    return (ck_dual){fmin(fmax(theta.value, d->least), d->most), theta.slope};
}

/* Secant steps on the slope, which grow until they bracket its root, and bisect if they stall.
 * Below the edge of a family's support the likelihood is minus infinity, and counts as rising. */
static double maximise(const sample *s, double *theta)
{
    const ck_candidates *d = s->work->candidates;
    const double least = x_of(d, d->least), most = x_of(d, d->most);
    double x = fmin(fmax(x_of(d, *theta), least), most), low = -INFINITY, high = INFINITY;
    double best = -INFINITY, last_x = x, last_slope = NAN;

    for (int count = 0; count < MOST_EVALUATIONS; count++) {
        const ck_dual here = theta_at(d, x), found = likelihood(s, here.value);
        const double slope = found.value > -INFINITY ? found.slope * here.slope : INFINITY;
        if (found.value > best) best = found.value, *theta = here.value;
        if (slope > 0) low = x;
        else high = x;
        if (slope == 0 || low >= most || high <= least || high - low < 1e-11) break;

        double step = slope * (x - last_x) / (last_slope - slope);
        const int is_sound = isfinite(step) && step * slope > 0;
        /* Close to a parabola's peak, the gain that is left is half of step * slope. */
        if (is_sound && fabs(x - last_x) < 0.1 && fabs(step) < 0.1) {
            if (step * slope < NEGLIGIBLE_GAIN || best + 2 * step * slope < s->work->to_beat) break;
        }
        if (isfinite(high - low)) {
            const int is_inside = is_sound && x + step > low && x + step < high;
            if (!is_inside || (count > 10 && count % 2)) step = (low + high) / 2 - x;
        } else {
            const double longest = count == 0 ? FIRST_STEP : 0.3 + 2 * fabs(x - last_x);
            step = copysign(is_sound ? fmin(fabs(step), longest) : longest, slope);
        }
        last_x = x, last_slope = slope;
        x = fmin(fmax(x + step, least), most);
    }
    return best;
}

static void assignment_task(const void *context, int64_t index, void *scratch)
{
    const job *work = context;
    const sample s = sample_of(work, work->assignments + index * work->candidates->dim, scratch);
    double *theta = work->thetas + index;
    work->log_likelihoods[index] =
        work->maximises ? maximise(&s, theta) : likelihood(&s, *theta).value;
}

ck_status TIERED(fit_assignments)(const ck_candidates *candidates, const int32_t *assignments,
                                  int64_t count, int maximises, double to_beat, double *thetas,
                                  double *log_likelihoods)
{
    for (int64_t i = 0; i < count * candidates->dim; i++) {
        if (assignments[i] < 0 || assignments[i] >= candidates->n_candidates) return CK_INVALID;
    }
    atomic_int failure = CK_OK;
    const job work = {
        candidates, assignments, maximises, to_beat, thetas, log_likelihoods, &failure,
    };
    const int64_t size = candidates->dim * candidates->n;
    const ck_status status = ck_parallel_for(assignment_task, &work, count, 8 * size,
                                             (double)count * (2e4 + 150.0 * (double)size));
    return status != CK_OK ? status : (ck_status)atomic_load(&failure);
}
