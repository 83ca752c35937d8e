/* The densities and CDFs of many beta or gamma laws, each on one column of values. */
#include "../parallel.h"
#include "../tier.h"
#include "vector_math.h"

#define VALUES_PER_TASK 2048
#define TERMS_PER_CHECK 8
#define GAMMA_TERMS 512 /* enough for a shape of CK_MOST_GAMMA_SHAPE */
#define TILE 4

/* A continued fraction by the forward recurrence, which divides only to rescale. */
typedef struct {
    vec top, last_top, bottom, last_bottom, result;
    vec_mask is_open;
} fraction;

INLINE void extend(fraction *f, vec numerator, vec denominator)
{
    const vec top = denominator * f->top + numerator * f->last_top;
    const vec bottom = denominator * f->bottom + numerator * f->last_bottom;
    f->last_top = f->top, f->last_bottom = f->bottom, f->top = top, f->bottom = bottom;
}

INLINE void settle(fraction *f)
{
    const vec scale = 1 / f->bottom;
    f->top *= scale, f->last_top *= scale, f->last_bottom *= scale, f->bottom = splat(1);
    const vec_mask has_moved = vabs(f->top - f->result) > 1e-13 * f->top;
    f->result = pick(f->is_open, f->top, f->result);
    f->is_open &= has_moved;
}

/* Begins with 1 / first. */
INLINE fraction new_fraction(vec first, vec_mask is_open)
{
    return (fraction){splat(1), splat(0), first, splat(1), 1 / first, is_open};
}

typedef struct {
    double a, b, log_constant;
    const double *x;
    int64_t n;
    double *log_density, *cdf;
} law_task;

/* I_x(a, b) = x^a (1 - x)^b / (a B(a, b)) / (1 + d_1 x / (1 + d_2 x / ...)) converges quickly
 * below the mean, and above it with a and b swapped. The d_n are the same for every x. */

static int64_t beta_terms(double a, double b)
{
    return TERMS_PER_CHECK * (16 + (int64_t)(2 * cbrt(a + b)));
}

static void add_beta_terms(double a, double b, int64_t from, double *terms)
{
    for (int64_t i = from; i < from + TERMS_PER_CHECK; i += 2) {
        const double m = (double)(i / 2);
        terms[i] = -(a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1));
        terms[i + 1] = (m + 1) * (b - m - 1) / ((a + 2 * m + 1) * (a + 2 * m + 2));
    }
}

static void beta_values(const law_task *law, double *terms)
{
    const double a = law->a, b = law->b;
    const int64_t n_terms = beta_terms(a, b);
    double *swapped_terms = terms + n_terms;
    for (int64_t i = 0, n_ready = 0; i < law->n; i += LANES) {
        vec unused;
        const vec x = clamp(load(law->x + i, law->n - i, 0), DBL_MIN, 1 - DBL_EPSILON / 2);
        const vec log_x = vlog_from_zero(x), log_rest = vlog1p(-x, &unused);
        const vec log_front = a * log_x + b * log_rest - law->log_constant;
        const vec_mask is_swapped = x > (a + 1) / (a + b + 2);
        const vec near = pick(is_swapped, 1 - x, x);
        fraction f = new_fraction(splat(1), ~no_lanes());
        for (int64_t from = 0; from < n_terms && any(f.is_open); from += TERMS_PER_CHECK) {
            if (from == n_ready) {
                add_beta_terms(a, b, from, terms), add_beta_terms(b, a, from, swapped_terms);
                n_ready += TERMS_PER_CHECK;
            }
            UNROLL for (int64_t k = from; k < from + TERMS_PER_CHECK; k++) {
                const vec term = pick(is_swapped, splat(swapped_terms[k]), splat(terms[k]));
                extend(&f, near * term, splat(1));
            }
            settle(&f);
        }
        const vec tail = vexp(log_front) * f.result * pick(is_swapped, splat(1 / b), splat(1 / a));
        store(law->log_density + i, law->n - i, log_front - log_x - log_rest);
        store(law->cdf + i, law->n - i, clamp(pick(is_swapped, 1 - tail, tail), 0, 1));
    }
}

/* Legendre's fraction for the upper tail, over z^a exp(-z) / gamma(a). */
static vec gamma_tail(double a, vec z, vec_mask is_wanted)
{
    const vec first = vmin(z, splat(1e9)) + (1 - a);
    fraction f = new_fraction(pick(is_wanted, first, splat(1)), is_wanted);
    for (double k = 1; k < GAMMA_TERMS && any(f.is_open); settle(&f)) {
        UNROLL for (int i = 0; i < TERMS_PER_CHECK; i++, k++) {
            extend(&f, splat(k * (a - k)), first + 2 * k);
        }
    }
    return f.result;
}

/* The CDF over the same factor is (1 + z / (a + 1) (1 + z / (a + 2) (...))) / a. All its terms are
 * positive, so it serves until the upper tail is so small that it needs digits of its own. */
static void gamma_values(const law_task *law, double *ratios)
{
    const double a = law->a, turn = a + 4 + 3 * sqrt(a);
    for (int64_t start = 0, n_ready = 0; start < law->n; start += TILE * LANES) {
        vec z[TILE], near[TILE], term[TILE], sum[TILE];
        UNROLL for (int t = 0; t < TILE; t++) {
            const int64_t i = min_index(start + t * LANES, law->n);
            z[t] = clamp(load(law->x + i, law->n - i, 0) / law->b, 1e-300, 1e200);
            near[t] = only((z[t] < turn) & (z[t] > 1e-20), z[t]);
            term[t] = sum[t] = splat(1 / a);
        }
        vec_mask is_open = ~no_lanes();
        for (int64_t from = 0; from < GAMMA_TERMS && any(is_open); from += TERMS_PER_CHECK) {
            for (; n_ready < from + TERMS_PER_CHECK; n_ready++) {
                ratios[n_ready] = 1 / (a + (double)n_ready + 1);
            }
            is_open = no_lanes();
            UNROLL for (int t = 0; t < TILE; t++) {
                UNROLL for (int64_t k = from; k < from + TERMS_PER_CHECK; k++) {
                    sum[t] += term[t] *= near[t] * ratios[k];
                }
                term[t] = only(term[t] > 1e-17 * sum[t], term[t]);
                is_open |= term[t] > 0;
            }
        }
        for (int64_t t = 0, i = start; t < TILE && i < law->n; t++, i += LANES) {
            const vec log_z = vlog(z[t]), log_front = a * log_z - z[t] - law->log_constant;
            const vec front = vexp(vmin(log_front, splat(EXP_LIMIT)));
            const vec_mask is_far = z[t] >= turn;
            vec cdf = front * sum[t];
            if (any(is_far)) cdf = pick(is_far, 1 - front * gamma_tail(a, z[t], is_far), cdf);
            store(law->log_density + i, law->n - i, log_front - log_z - log(law->b));
            store(law->cdf + i, law->n - i, clamp(cdf, 0, 1));
        }
    }
}

typedef struct {
    const ck_laws *laws;
    int64_t n, tasks_per_law;
    const double *columns;
    double *log_density, *cdf;
} laws_job;

static void laws_task(const void *context, int64_t task, void *scratch)
{
    const laws_job *job = context;
    const int64_t which = task / job->tasks_per_law, n = job->n;
    const int64_t start = task % job->tasks_per_law * VALUES_PER_TASK;
    const double *own = job->laws->parameters + 3 * which;
    const law_task law = {
        own[0], own[1], own[2], job->columns + which % job->laws->n_columns * n + start,
        min_index(VALUES_PER_TASK, n - start),
        job->log_density + which * n + start, job->cdf + which * n + start,
    };
    (job->laws->is_beta ? beta_values : gamma_values)(&law, scratch);
}

ck_status TIERED(law_values)(const ck_laws *laws, const double *columns, int64_t n,
                             double *log_density, double *cdf)
{
    int64_t n_terms = GAMMA_TERMS;
    for (int64_t i = 0; i < laws->count; i++) {
        const double a = laws->parameters[3 * i], b = laws->parameters[3 * i + 1];
        if (!(a > 0 && b > 0 && (!laws->is_beta || a + b <= 1e9))) return CK_INVALID;
        if (laws->is_beta) n_terms = max_index(n_terms, 2 * beta_terms(a, b));
    }
    const laws_job job = {laws, n, divide_up(n, VALUES_PER_TASK), columns, log_density, cdf};
    return ck_parallel_for(laws_task, &job, laws->count * job.tasks_per_law,
                           n_terms * (int64_t)sizeof(double), 150.0 * (double)(n * laws->count));
}
