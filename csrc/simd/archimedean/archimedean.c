/* Runs a family's formulas over rows. docs/quality.md gives the measured errors. */
#include <stdatomic.h>
#include <stdlib.h>

#include "../../tier.h"
#include "ali_mikhail_haq.h"
#include "clayton.h"
#include "frank.h"
#include "genest_ghoudi.h"
#include "gumbel.h"
#include "joe.h"

#define ROWS_PER_TASK 4096
#define WORK_PER_VALUE 30.0

typedef struct {
    const ck_archimedean *copula;
    const ck_points *points;
    ck_copula_function function;
    double *out; /* one value a row, or NULL for sums */
    const double *weights;
    ck_dual *sums; /* one a task */
    atomic_int *is_invalid;
} job;

typedef dual (*density_formula)(const ck_archimedean *, const vec *, int64_t);
typedef vec (*cdf_formula)(const ck_archimedean *, const vec *, int64_t);

/* Clamping to the Frechet bounds makes the margins exact. */
INLINE vec bounded_cdf(const ck_archimedean *copula, vec *x, const int64_t dim, const scale to,
                       const cdf_formula cdf)
{
    move_pivot_first(x, dim, PLAIN);
    const vec upper = x[0];
    vec lower = upper, product = upper;
    for (int64_t j = 1; j < dim; j++) lower -= 1 - x[j], product *= x[j];
    if (copula->is_independent) return product;
    for (int64_t j = 0; j < dim; j++) x[j] = on_scale(x[j], to, 0);
    return vmin(upper, vmax(vmax(lower, splat(0)), cdf(copula, x, dim)));
}

/* Fills the block with the rows from `start`, on the family's scale unless they are for the CDF. */
INLINE int load_block(const job *work, int64_t start, int64_t stop, vec *x, const int64_t dim,
                      const scale to)
{
    const ck_points points = *work->points;
    const int flips = points.flips ^ work->copula->density_flips;
    const int is_for_density = work->function != CK_COPULA_CDF;
    vec_mask is_valid = ~no_lanes();
    for (int64_t row = start; row < stop; row += LANES, x += dim) {
        is_valid &= gather(&points, dim, row, stop - row, x);
        if (!is_for_density) continue;
        for (int64_t j = 0; j < dim; j++) x[j] = on_scale(x[j], to, ck_is_flipped(flips, j));
        move_pivot_first(x, dim, to);
    }
    if (any(~is_valid)) atomic_store(work->is_invalid, 1);
    return !any(~is_valid);
}

INLINE void log_densities(const job *work, int64_t start, int64_t stop, vec *block,
                          const int64_t dim, const scale to, const density_formula log_density)
{
    const ck_archimedean *copula = work->copula;
    const ck_points points = *work->points;
    double *out = work->out;
    for (int64_t row = start, end = start; row < stop;) {
        end = min_index(end + block_rows(dim), stop);
        if (!load_block(work, row, end, block, dim, to)) return;
        const int is_done = log_density == frank_log_density && frank_is_plain(copula, dim);
        if (is_done) frank_plain_log_densities(copula, block, divide_up(end - row, LANES));
        for (const vec *x = block; row < end; x += dim, row += LANES) {
            prefetch(&points, dim, row);
            store(out + row, end - row, is_done ? x[0] : log_density(copula, x, dim).value);
        }
    }
    if (copula->is_independent) memset(out + start, 0, (size_t)(stop - start) * 8);
}

/* Writes the rows' CDFs or scores, or returns the sum of their log-densities and scores. */
INLINE ck_dual other_functions(const job *work, int64_t start, int64_t stop, vec *block,
                               const scale to, const density_formula log_density,
                               const cdf_formula cdf)
{
    const ck_archimedean *copula = work->copula;
    const int64_t dim = copula->dim;
    dual total = DUAL(0);
    for (int64_t row = start, end = start; row < stop;) {
        end = min_index(end + block_rows(dim), stop);
        if (!load_block(work, row, end, block, dim, to)) break;
        for (vec *x = block; row < end; x += dim, row += LANES) {
            prefetch(work->points, dim, row);
            if (work->function == CK_COPULA_CDF) {
                store(work->out + row, end - row, bounded_cdf(copula, x, dim, to, cdf));
                continue;
            }
            const dual result = log_density(copula, x, dim);
            if (work->out != NULL) store(work->out + row, end - row, result.slope);
            const vec weight = work->weights != NULL ? load(work->weights + row, end - row, 0)
                                                     : first_lanes(end - row);
            total.value += only(weight > 0, weight * result.value);
            total.slope += only(weight > 0, weight * result.slope);
        }
    }
    return (ck_dual){lane_sum(total.value), lane_sum(total.slope)};
}

INLINE void run_task(const job *work, int64_t task, vec *block, const scale to,
                     const density_formula log_density, const cdf_formula cdf)
{
    const int64_t start = task * ROWS_PER_TASK, dim = work->copula->dim;
    const int64_t stop = min_index(start + ROWS_PER_TASK, work->points->n);
    if (work->function != CK_COPULA_LOG_DENSITY) {
        const ck_dual sum = other_functions(work, start, stop, block, to, log_density, cdf);
        if (work->sums != NULL) work->sums[task] = sum;
    } else if (dim == 2) { /* a copy of its own, with no loops over coordinates */
        log_densities(work, start, stop, block, 2, to, log_density);
    } else {
        log_densities(work, start, stop, block, dim, to, log_density);
    }
}

#define DEFINE_TASK(NAME, name)                                                    \
    static void name##_task(const void *work, int64_t task, void *block)           \
    {                                                                              \
        run_task(work, task, block, name##_scale, name##_log_density, name##_cdf); \
    }
CK_FAMILIES(DEFINE_TASK)

#define AS_ENTRY(NAME, name) {name##_prepare, name##_task},
static const struct {
    void (*prepare)(ck_archimedean *);
    ck_task task;
} FAMILIES[] = {CK_FAMILIES(AS_ENTRY)};

ck_status TIERED(prepare_archimedean)(ck_family family, int64_t dim, double theta,
                                      ck_archimedean *copula)
{
    if (family >= CK_FAMILY_COUNT || dim < 2 || dim > CK_MOST_ARCHIMEDEAN_DIM || !isfinite(theta)) {
        return CK_INVALID;
    }
    copula->family = family, copula->dim = dim;
    copula->theta = (ck_dual){theta, 1};
    copula->is_independent = copula->density_flips = 0;
    FAMILIES[family].prepare(copula);
    return CK_OK;
}

static ck_status run(job *work)
{
    const int64_t n = work->points->n, dim = work->copula->dim;
    atomic_int is_invalid = 0;
    work->is_invalid = &is_invalid;
    const ck_status status =
        ck_parallel_for(FAMILIES[work->copula->family].task, work, divide_up(n, ROWS_PER_TASK),
                        block_bytes(dim), WORK_PER_VALUE * (double)(n * dim));
    work->is_invalid = NULL;
    return is_invalid ? CK_INVALID : status;
}

ck_status TIERED(archimedean_values)(const ck_archimedean *copula, const ck_points *points,
                                     ck_copula_function function, double *out)
{
    return run(&(job){copula, points, function, out, NULL, NULL, NULL});
}

ck_status TIERED(archimedean_likelihood)(const ck_archimedean *copula, const ck_points *points,
                                         const double *weights, ck_dual *sum)
{
    const int64_t n_tasks = divide_up(points->n, ROWS_PER_TASK);
    ck_dual *sums = calloc((size_t)n_tasks + 1, sizeof *sums);
    if (sums == NULL) return CK_NO_MEMORY;
    job work = {copula, points, CK_COPULA_SCORE, NULL, weights, sums, NULL};
    const ck_status status = run(&work);
    for (int64_t task = 0; task < n_tasks; task++) {
        if (!copula->is_independent) sum->value += sums[task].value;
        sum->slope += sums[task].slope;
    }
    free(sums);
    return status;
}
