#include "workspace.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../matrix.h"

ck_status ck_likelihood_terms(const ck_likelihood *likelihood, const ck_mixture *mixture,
                              double parts[2], double *moments, double *margin_gradient)
{
    const ck_knots *knots = &likelihood->knots;
    const int64_t M = knots->offsets[mixture->dim];
    double *latent = malloc((size_t)(5 * M) * sizeof(double));
    if (latent == NULL) return CK_NO_MEMORY;
    double *cells = latent + M, *slopes = margin_gradient == NULL ? NULL : cells + 2 * M;
    if (slopes != NULL) clear(slopes, 2 * M);
    if (moments != NULL) clear(moments, mixture->n_components * ck_moment_count(mixture));
    parts[0] = parts[1] = 0;
    ck_boxes boxes = likelihood->boxes;
    boxes.cells = cells;

    const int single = likelihood->allows_single && knots->interval && mixture->suits_single;
    ck_status status =
        (single ? ck_latent_cells_single : ck_latent_cells)(mixture, knots, latent, cells);
    if (status == CK_OK) {
        status = (single ? ck_add_row_sums_single : ck_add_row_sums)(
            mixture, &likelihood->thin, cells, M, parts, moments, slopes);
    }
    if (status == CK_OK && boxes.rows.n > 0) {
        status = ck_add_box_sums(mixture, &boxes, M, parts, moments, slopes);
    }
    if (status == CK_OK) {
        status = (single ? ck_margin_terms_single : ck_margin_terms)(
            mixture, knots, likelihood->counts, latent, slopes, parts + 1, margin_gradient);
    }
    free(latent);
    return status;
}

void ck_copy_parameters(const ck_mixture *from, ck_parameters *to)
{
    const size_t bytes = (size_t)from->n_components * sizeof(double);
    memcpy(to->weights, from->weights, bytes);
    memcpy(to->means, from->means, bytes * (size_t)from->dim);
    memcpy(to->factors, from->factors, bytes * (size_t)ck_matrix_size(from));
    if (from->df != NULL) memcpy(to->df, from->df, bytes);
}

static double *next(double **room, int64_t count) { return (*room += count) - count; }

ck_status ck_open_workspace(const ck_mixture *like, workspace *w)
{
    const int64_t K = like->n_components, d = like->dim, size = ck_matrix_size(like);
    const int64_t each = 5 + (2 + CK_MARGIN_PARAMETERS) * d + 3 * size + ck_moment_count(like);
    ck_mixture *m = &w->mixture;
    *m = *like;
    m->shapes = malloc((size_t)K * (sizeof(ck_shape) + (size_t)each * sizeof(double)));
    if (m->shapes == NULL) return CK_NO_MEMORY;
    double *room = (double *)(m->shapes + K);
    m->weights = w->parameters.weights = next(&room, K);
    m->means = w->parameters.means = next(&room, K * d);
    m->factors = w->parameters.factors = next(&room, K * size);
    m->df = w->parameters.df = like->df == NULL ? NULL : next(&room, K);
    m->whitening = next(&room, K * size), m->precision = next(&room, K * size);
    m->spreads = next(&room, K * d), m->log_weights = next(&room, K);
    m->log_peaks = next(&room, K), m->log_peak_slope = next(&room, K);
    w->margin_gradient = next(&room, d * K * CK_MARGIN_PARAMETERS), w->moments = room;
    ck_copy_parameters(like, &w->parameters);
    return CK_OK;
}

void ck_close_workspace(workspace *w) { free(w->mixture.shapes); }

static ck_status subtract_penalty(const ck_prior *prior, int with_gradient, workspace *w,
                                  double *value)
{
    const ck_mixture *mixture = &w->mixture;
    const int64_t K = mixture->n_components, size = ck_matrix_size(mixture);
    double penalty = 0, *masses = malloc((size_t)(K * (1 + 2 * size)) * sizeof(double));
    if (masses == NULL) return CK_NO_MEMORY;
    double *scatter = masses + K, *excess = scatter + K * size;
    const ck_status status =
        ck_prior_terms(mixture, prior, &penalty, masses, with_gradient ? scatter : NULL, excess);
    for (int64_t k = 0; status == CK_OK && with_gradient && k < K; k++) {
        double *second = w->moments + (k + 1) * ck_moment_count(mixture) - size;
        add_scaled(second, excess + k * size, 1, size);
    }
    free(masses);
    *value -= penalty;
    return status;
}

ck_status ck_evaluate_workspace(const ck_likelihood *likelihood, const ck_mixture_family *family,
                                int with_gradient, workspace *w, double *value)
{
    ck_mixture *mixture = &w->mixture;
    *value = -INFINITY;
    if (ck_prepare_mixture(mixture) != CK_OK ||
        mixture->conditioning < family->least_conditioning ||
        mixture->spread_ratio > family->most_spread_ratio) {
        return CK_OK;
    }
    double parts[2];
    ck_status status = ck_likelihood_terms(likelihood, mixture, parts, w->moments,
                                           with_gradient ? w->margin_gradient : NULL);
    if (status != CK_OK) return status;
    const ck_prior *prior = &likelihood->prior;
    double sum = parts[0] + parts[1];
    if (prior->independence + prior->shape + prior->volume > 0) {
        status = subtract_penalty(prior, with_gradient, w, &sum);
    }
    if (isfinite(sum)) *value = sum;
    return status;
}
