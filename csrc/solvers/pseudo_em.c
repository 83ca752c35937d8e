/* EM steps for the latent mixture, with the latent values recomputed after each. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../matrix.h"
#include "../polygamma.h"
#include "workspace.h"

/* Keeps a component that sits on a few tied rows positive definite. */
#define RIDGE 1e-9
#define SHAPE_ROUNDS 3

/* Finds the likeliest common shape and the volumes, each in turn (Celeux and Govaert 1995). */
static ck_status make_proportional(int64_t K, int64_t d, const double *weights, double *scales)
{
    const int64_t size = d * d;
    double *shape = malloc((size_t)(2 * size + K) * sizeof(double));
    if (shape == NULL) return CK_NO_MEMORY;
    double *inverse = shape + size, *volumes = inverse + size;
    for (int64_t k = 0; k < K; k++) volumes[k] = 1;
    for (int round = 0; round < SHAPE_ROUNDS; round++) {
        clear(shape, size);
        for (int64_t k = 0; k < K; k++) {
            add_scaled(shape, scales + k * size, weights[k] / volumes[k], size);
        }
        invert_in_place(memcpy(inverse, shape, (size_t)size * sizeof(double)), d);
        for (int64_t k = 0; k < K; k++) {
            volumes[k] = dot(scales + k * size, inverse, size) / (double)d;
        }
    }
    clear(scales, K * size);
    for (int64_t k = 0; k < K; k++) add_scaled(scales + k * size, shape, volumes[k], size);
    free(shape);
    return CK_OK;
}

/* Cholesky's factor, in place. With `diagonal` it is that of the diagonal alone. */
static int factor_in_place(double *matrix, int64_t d, int64_t stride, int diagonal)
{
    for (int64_t i = 0; i < d; i++) {
        double *row = matrix + i * stride;
        for (int64_t j = 0; stride > 0 && j < d; j++) {
            if (j == i) continue;
            const double *other = matrix + j * stride;
            row[j] = diagonal || j > i ? 0 : (row[j] - dot(row, other, j)) / other[j];
        }
        const double rest = row[i] - (diagonal ? 0 : dot(row, row, i));
        if (!(rest > 0)) return 0;
        row[i] = sqrt(rest);
    }
    return 1;
}

ck_status ck_nearest_factors(ck_covariance covariance, const ck_mixture *like, ck_parameters *own)
{
    const int64_t K = like->n_components, d = like->dim, size = ck_matrix_size(like);
    double *weights = own->weights, *scales = own->factors, total = 0;
    if (like->is_compact && covariance != CK_DIAGONAL) return CK_INVALID;
    for (int64_t k = 0; k < K; k++) total += weights[k];
    for (int64_t k = 0; k < K; k++) weights[k] /= total;
    if (covariance == CK_PROPORTIONAL && make_proportional(K, d, weights, scales) != CK_OK) {
        return CK_NO_MEMORY;
    }
    if (covariance == CK_TIED) {
        for (int64_t i = 0; i < size; i++) scales[i] *= weights[0];
        for (int64_t k = 1; k < K; k++) add_scaled(scales, scales + k * size, weights[k], size);
    }
    for (int64_t k = 0; k < K; k++) {
        double *matrix = scales + k * size;
        if (covariance == CK_TIED && k > 0) memcpy(matrix, scales, (size_t)size * sizeof(double));
        else if (!factor_in_place(matrix, d, ck_row_stride(like), covariance == CK_DIAGONAL)) {
            return CK_INVALID;
        }
    }
    return CK_OK;
}

/* Solves log(df / 2) - digamma(df / 2) = target. */
static double updated_df(double df, int64_t d, const double *moments)
{
    const double mean_log_t_weight = digamma((df + (double)d) / 2) - log(df / 2) -
                                 moments[CK_LOG_EXCESS] / moments[CK_MASS];
    const double target =
        fmax(moments[CK_T_WEIGHT] / moments[CK_MASS] - mean_log_t_weight - 1, 1e-6);
    return fmin(fmax(2 * gamma_shape(target), CK_LEAST_FITTED_DF), CK_MOST_FITTED_DF);
}

/* Measures the means and the scale matrices from the first component's, in its spreads. */
static void anchor(const ck_mixture *like, ck_parameters *own, double *per_unit)
{
    const int64_t d = like->dim, stride = ck_row_stride(like);
    for (int64_t j = 0; j < d; j++) per_unit[j] = 1 / sqrt(own->factors[j * stride + j]);
    for (int64_t k = like->n_components - 1; k >= 0; k--) {
        double *scale = own->factors + k * ck_matrix_size(like);
        for (int64_t i = 0; i < d; i++) {
            own->means[k * d + i] = (own->means[k * d + i] - own->means[i]) * per_unit[i];
            for (int64_t j = stride ? 0 : i; j < (stride ? d : i + 1); j++) {
                scale[i * stride + j] *= per_unit[i] * per_unit[j];
            }
        }
    }
}

ck_status ck_maximisation_step(const ck_mixture_family *family, const ck_prior *prior, int anchors,
                               const ck_mixture *mixture, const double *moments,
                               ck_parameters *next)
{
    const int64_t K = mixture->n_components, d = mixture->dim, size = ck_matrix_size(mixture);
    const int64_t stride = ck_row_stride(mixture), count = ck_moment_count(mixture);
    double *imaginary = calloc((size_t)(K + K * size + d), sizeof(double)), unused, mean_mass = 0;
    if (imaginary == NULL) return CK_NO_MEMORY;
    ck_status status = CK_OK;
    clear(next->factors, K * size);
    if (prior->shape + prior->volume > 0) {
        status = ck_prior_terms(mixture, prior, &unused, imaginary, next->factors, imaginary + K);
    }
    for (int64_t k = 0; k < K; k++) mean_mass += moments[k * count + CK_MASS] / (double)K;
    const int shares_shape = family->covariance == CK_TIED || family->covariance == CK_PROPORTIONAL;

    for (int64_t k = 0; status == CK_OK && k < K; k++, moments += count) {
        const double *first = moments + CK_FIRST, *second = first + d;
        const double mass = next->weights[k] = moments[CK_MASS];
        const double per_mass = 1 / (mass + imaginary[k]);
        const double real_mass = shares_shape ? mean_mass : mass;
        const double kept_correlation = real_mass / (real_mass + prior->independence);
        double *scale = next->factors + k * size;
        for (int64_t i = 0; i < d; i++) {
            const double shift = first[i] / moments[CK_T_WEIGHT];
            const double spread = mixture->spreads[k * d + i];
            next->means[k * d + i] = mixture->means[k * d + i] + shift;
            for (int64_t j = stride ? 0 : i; j < (stride ? d : i + 1); j++) {
                const int64_t at = i * stride + j;
                const double entry = (scale[at] + second[at] - shift * first[j]) * per_mass;
                scale[at] = i == j ? entry + RIDGE * fmax(entry, spread * spread)
                                   : entry * kept_correlation;
            }
        }
        if (mixture->df == NULL) continue;
        next->df[k] = family->moves_df ? updated_df(mixture->df[k], d, moments) : mixture->df[k];
    }
    if (status == CK_OK && anchors) anchor(mixture, next, imaginary + K + K * size);
    free(imaginary);
    return status != CK_OK ? status : ck_nearest_factors(family->covariance, mixture, next);
}

static ck_status iterate(const ck_likelihood *likelihood, const ck_mixture_family *family,
                         double empty_mass, workspace *here, workspace *there, ck_run *run,
                         ck_parameters *best)
{
    double before, value;
    ck_status status = ck_evaluate_workspace(likelihood, family, 0, here, &value);
    run->best = value;
    ck_copy_parameters(&here->mixture, best);
    if (status == CK_OK && value == -INFINITY) return CK_INVALID;
    while (status == CK_OK && run->length < run->max_iter && !run->has_converged) {
        const ck_mixture *mixture = &here->mixture;
        for (int64_t k = 0; k < mixture->n_components; k++) {
            if (here->moments[k * ck_moment_count(mixture)] < empty_mass) return CK_INVALID;
        }
        status = ck_maximisation_step(family, &likelihood->prior, 1, mixture, here->moments,
                                      &there->parameters);
        if (status == CK_INVALID) return CK_OK;
        before = value;
        if (status == CK_OK) status = ck_evaluate_workspace(likelihood, family, 0, there, &value);
        if (status != CK_OK || value == -INFINITY) break;
        if (value > run->best) run->best = value, ck_copy_parameters(&there->mixture, best);
        run->trace[run->length++] = value;
        run->has_converged = fabs(value - before) < run->tol;
        workspace *const spare = here;
        here = there, there = spare;
    }
    return status;
}

ck_status ck_pseudo_em(const ck_likelihood *likelihood, const ck_mixture_family *family,
                       const ck_mixture *start, double empty_mass, ck_run *run, ck_parameters *best)
{
    workspace here, there;
    const int opened = (ck_open_workspace(start, &here) == CK_OK) +
                       (ck_open_workspace(start, &there) == CK_OK);
    const ck_status status =
        opened < 2 ? CK_NO_MEMORY
                   : iterate(likelihood, family, empty_mass, &here, &there, run, best);
    ck_close_workspace(&here), ck_close_workspace(&there);
    return status;
}
