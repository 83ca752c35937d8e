/* The log-density of a Gaussian or Student-t copula. */
#include <stdatomic.h>

#include "../tier.h"
#include "normal_quantile.h"
#include "points.h"
#include "quantile.h"

#define ROWS_PER_TASK 2048
/* A Student quantile beyond this is a power of the tail's probability, to the last digit. */
#define FAR 1e100

typedef struct {
    const ck_elliptical *copula;
    const ck_points *points;
    double *out;
    atomic_int *is_invalid;
} job;

INLINE vec sum_of_squares(const vec *z, int64_t dim, vec centre)
{
    vec sum = {0};
    for (int64_t j = 0; j < dim; j++) sum += (z[j] - centre) * (z[j] - centre);
    return sum;
}

/* z' (R^-1 - less I) z. With one correlation, R has only two eigenvalues. */
INLINE vec quadratic_form(const ck_elliptical *copula, const vec *z, const double less)
{
    const int64_t dim = copula->dim;
    vec sum = {0};
    if (copula->whitening == NULL) {
        for (int64_t j = 0; j < dim; j++) sum += z[j];
        const double r = copula->common, total = (double)(dim - 1) * r;
        const vec mean = sum * (1 / (double)dim);
        return sum_of_squares(z, dim, mean) * ((1 - less + less * r) / (1 - r)) +
               sum * mean * ((1 - less - less * total) / (1 + total));
    }
    for (int64_t i = 0; i < dim; i++) {
        vec white = {0};
        for (int64_t j = 0; j <= i; j++) white += copula->whitening[i * dim + j] * z[j];
        sum += white * white - less * z[i] * z[i];
    }
    return sum;
}

/* Shrinks rows whose squares would overflow. Returns the log of the shrinkage, and adds to
 * `margins` what log(1 + z^2 / df) loses by it. */
static vec shrink_far_rows(const ck_elliptical *copula, const vec *u, vec *z, vec *margins)
{
    const ck_shape *shape = copula->margin->shapes;
    const double df = shape->df, log_scale = log(shape->peak) / df + (0.5 - 0.5 / df) * log(df);
    vec log_shrinkage = {0}, unused;
    for (int pass = 0; pass < 2; pass++) {
        for (int64_t j = 0; j < copula->dim; j++) {
            const vec from_tail = log_scale - vlog_from_zero(vmin(u[j], 1 - u[j])) / df;
            const vec size = vmin(vabs(z[j]), splat(FAR));
            const vec log_size = pick(size == FAR, from_tail, vlog_from_zero(size));
            if (pass == 0) {
                log_shrinkage = vmax(log_shrinkage, only(size == FAR, log_size - 200));
                continue;
            }
            const vec shrunk = vexp(log_size - log_shrinkage);
            z[j] = pick(log_shrinkage > 0, pick(z[j] < 0, -shrunk, shrunk), z[j]);
            const vec whole = pick(size == FAR, 2 * log_size - log(df),
                                   vlog1p(size * size / df, &unused));
            *margins += only(log_shrinkage > 0, whole - vlog1p(z[j] * z[j] / df, &unused));
        }
    }
    return log_shrinkage;
}

INLINE vec student_log_density(const ck_elliptical *copula, const vec *u, vec *z)
{
    const double df = copula->margin->shapes->df, per_df = 1 / df;
    vec margins = {0}, log_shrinkage = {0}, unused;
    vec_mask is_far = no_lanes();
    for (int64_t j = 0; j < copula->dim; j++) is_far |= vabs(z[j]) >= FAR;
    if (any(is_far)) log_shrinkage = shrink_far_rows(copula, u, z, &margins);
    for (int64_t j = 0; j < copula->dim; j++) margins += vlog1p(z[j] * z[j] * per_df, &unused);
    const vec joint = vlog1p(quadratic_form(copula, z, 0) * per_df, &unused) + 2 * log_shrinkage;
    return 0.5 * ((df + 1) * margins - (df + (double)copula->dim) * joint);
}

static void elliptical_task(const void *context, int64_t task, void *scratch)
{
    const job *work = context;
    const ck_elliptical *copula = work->copula;
    const int64_t dim = copula->dim, stop = min_index((task + 1) * ROWS_PER_TASK, work->points->n);
    const int64_t block_size = block_rows(dim) / LANES * dim;
    vec *u = scratch, *z = u + block_size, *on_face = z + block_size;

    for (int64_t start = task * ROWS_PER_TASK; start < stop; start += block_rows(dim)) {
        const int64_t n_vectors = divide_up(min_index(block_rows(dim), stop - start), LANES);
        for (int64_t v = 0, row = start; v < n_vectors; v++, row += LANES) {
            if (any(~gather(work->points, dim, row, stop - row, u + v * dim))) {
                atomic_store(work->is_invalid, 1);
                return;
            }
            on_face[v] = leave_faces(u + v * dim, dim);
        }
        if (copula->margin != NULL) {
            quantiles(copula->margin, 0, (double *)u, n_vectors * dim * LANES, (double *)z,
                      on_face + block_size);
        } else {
            for (int64_t i = 0; i < n_vectors * dim; i++) z[i] = normal_quantile(u[i]);
        }
        for (int64_t v = 0, row = start; v < n_vectors; v++, row += LANES) {
            vec *latent = z + v * dim;
            for (int64_t j = 0; j < dim; j++) {
                if (ck_is_flipped(work->points->flips, j)) latent[j] = -latent[j];
            }
            const vec varying = copula->margin != NULL
                                    ? student_log_density(copula, u + v * dim, latent)
                                    : -0.5 * quadratic_form(copula, latent, 1);
            store(work->out + row, stop - row, copula->log_peak + varying + on_face[v]);
        }
    }
}

ck_status TIERED(elliptical_log_density)(const ck_elliptical *copula, const ck_points *points,
                                         double *out)
{
    const int64_t dim = copula->dim, is_student = copula->margin != NULL;
    atomic_int is_invalid = 0;
    const job work = {copula, points, out, &is_invalid};
    const int64_t per_value = (is_student ? 150 : 30) + (copula->whitening != NULL ? dim / 4 : 0);
    const int64_t bytes = 3 * block_bytes(dim) + (is_student ? quantile_bytes(copula->margin) : 0);
    const ck_status status = ck_parallel_for(elliptical_task, &work,
                                             divide_up(points->n, ROWS_PER_TASK), bytes,
                                             (double)(points->n * dim * per_value));
    return is_invalid ? CK_INVALID : status;
}
