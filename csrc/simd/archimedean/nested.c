/* The mixed derivatives of a fully nested Archimedean copula, from the inside out.
 *
 * At each level the copula so far is a function of one number y. For any smooth F, the derivative
 * of F(y) by all coordinates so far is a sum of P[n] y^n |F^(n)(y)| over orders n. Two steps keep
 * the coefficients P up to date: passing to the next level's parameter (Faa di Bruno's formula),
 * and joining a coordinate (the product rule). Each family's y is chosen so that all terms have
 * one sign. They are held as logs. */
#include <stdatomic.h>
#include <stdlib.h>

#include "../../tier.h"
#include "nested_levels.h"

#define ROWS_PER_TASK 512

typedef struct {
    const ck_nested *copula;
    const ck_points *points;
    int by_last;
    const double *thetas, *tables;
    double *out;
    atomic_int *is_invalid;
} job;

/* The passage after `order` coordinates has a table of order^2 logs. */
static int64_t table_start(int64_t order) { return (order - 1) * order * (2 * order - 1) / 6; }

static passage passage_after(ck_family family, const double *thetas, int64_t dim, int64_t order)
{
    const double inner = thetas[order - 2];
    if (order == dim) return last_passage(family, inner);
    return passage_between(family, inner, thetas[order - 1]);
}

/* table[(n - 1) order + k - 1] is the log of the Bell polynomial B(n, k) of the passage. */
static void fill_table(passage p, int64_t order, double *table)
{
    const double log_rise = log(p.rise);
    table[0] = log_rise;
    for (int64_t n = 1; n < order; n++) {
        const double *before = table + (n - 1) * order;
        for (int64_t k = 1; k <= n + 1; k++) {
            const double stay = (double)(n - k) + p.gap * (double)k;
            const double stayed = k <= n && stay > 0 ? before[k - 1] + log(stay) : NOTHING;
            const double risen = k > 1 ? before[k - 2] + log_rise : NOTHING;
            table[n * order + k - 1] = fmax(stayed, risen) + log1p(exp(-fabs(stayed - risen)));
        }
    }
}

/* Updates P[1..n_orders], each of which depends on the orders above it only. A Moebius passage
 * has a further factor `bend` for each order lost, and 1 + bend for each order kept. */
INLINE void pass(vec *P, int64_t order, int64_t n_orders, const double *table, vec bend, vec kept)
{
    for (int64_t k = 1; k <= n_orders; k++) {
        const double *column = table + k - 1;
        vec largest = splat(-DBL_MAX), sum = {0};
        for (int64_t n = k; n <= order; n++) {
            largest = vmax(largest, P[n] + column[(n - 1) * order] + (double)(n - k) * bend);
        }
        for (int64_t n = k; n <= order; n++) {
            const vec term = P[n] + column[(n - 1) * order] + (double)(n - k) * bend;
            sum += exp_above(vmin(term - largest, splat(0)), -DECAY_LIMIT);
        }
        P[k] = largest + vlog_from_zero(sum) + (double)k * kept;
    }
}

/* Passes to the level after `order` coordinates, and returns log s. */
INLINE vec pass_level(const job *work, vec *P, int64_t order, vec y)
{
    const ck_family family = work->copula->family;
    const int64_t dim = work->copula->dim;
    vec s, bend = {0}, kept = {0};
    if (family == CK_ALI_MIKHAIL_HAQ) {
        const double inner = work->thetas[order - 2];
        const double stretch = (inner - (order < dim ? work->thetas[order - 1] : 0)) / (1 - inner);
        s = y - log_one_plus(stretch * one_minus_exp(y));
        bend = stretch > 0 ? log(stretch) + s : splat(NOTHING);
        kept = log_add(splat(0), bend);
    } else {
        s = passage_after(family, work->thetas, dim, order).power * y;
    }
    const int64_t n_orders = order < dim || family == CK_GUMBEL ? order : 1;
    pass(P, order, n_orders, work->tables + table_start(order), bend, kept);
    return s;
}

INLINE vec log_derivative(const job *work, const vec *u, vec *P)
{
    const ck_family family = work->copula->family;
    const int64_t dim = work->copula->dim;
    const int flips = work->points->flips;
    vec s = empty_level(family, work->thetas[0]);
    junction at = join(family, work->thetas[0], s, u[0], ck_is_flipped(flips, 0));
    P[1] = at.rise;
    s = at.y;

    for (int64_t j = 1; j < dim; j++) {
        at = join(family, work->thetas[j - 1], s, u[j], ck_is_flipped(flips, j));
        P[j + 1] = splat(NOTHING);
        for (int64_t n = j; n >= 1; n--) {
            P[n] += (double)n * at.share;
            if (j == dim - 1 && !work->by_last) continue;
            P[n + 1] = log_add(P[n + 1], P[n] + at.rise);
            P[n] += vlog(splat((double)n)) + at.stay;
        }
        s = pass_level(work, P, j + 1, at.y);
    }
    if (family != CK_GUMBEL) return P[1] + s;
    vec sum = P[1] + s;
    for (int64_t n = 2; n <= dim; n++) sum = log_add(sum, P[n] + (double)n * s);
    return sum - vexp(s);
}

static void nested_task(const void *context, int64_t task, void *scratch)
{
    const job *work = context;
    const int64_t dim = work->copula->dim;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, work->points->n);
    vec *u = scratch, *P = u + dim;
    for (int64_t row = task * ROWS_PER_TASK; row < stop; row += LANES) {
        if (any(~gather(work->points, dim, row, stop - row, u))) {
            atomic_store(work->is_invalid, 1);
            return;
        }
        const vec on_face = leave_faces(u, dim);
        store(work->out + row, stop - row, log_derivative(work, u, P) + on_face);
    }
}

ck_status TIERED(nested_log_derivative)(const ck_nested *copula, const ck_points *points,
                                        int by_last, double *out)
{
    const int64_t dim = copula->dim;
    if (copula->family >= CK_GENEST_GHOUDI || dim < 2 || dim > CK_MOST_NESTED_DIM) {
        return CK_INVALID;
    }
    double *thetas = malloc((size_t)(dim + table_start(dim + 1)) * sizeof(double));
    if (thetas == NULL) return CK_NO_MEMORY;
    double *tables = thetas + dim;
    for (int64_t j = 0; j < dim - 1; j++) thetas[j] = fmax(copula->thetas[j], LEAST_THETA);
    for (int64_t order = 2; order <= dim; order++) {
        const passage p = passage_after(copula->family, thetas, dim, order);
        fill_table(p, order, tables + table_start(order));
    }
    atomic_int is_invalid = 0;
    const job work = {copula, points, by_last, thetas, tables, out, &is_invalid};
    const ck_status status =
        ck_parallel_for(nested_task, &work, divide_up(points->n, ROWS_PER_TASK),
                        (2 * dim + 1) * (int64_t)sizeof(vec),
                        (double)points->n * (double)(200 * dim + 5 * table_start(dim + 1)));
    free(thetas);
    return is_invalid ? CK_INVALID : status;
}
