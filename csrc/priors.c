/* Priors that draw components towards independence, one shape and one volume; see copulakit.h. */
#include <math.h>
#include <stdlib.h>

#include "copulakit.h"
#include "matrix.h"

static void write_scale_matrix(const double *factor, int64_t d, int is_diagonal, double *to)
{
    for (int64_t i = 0; i < d; i++) {
        for (int64_t j = is_diagonal ? i : 0; j <= i; j++) {
            double entry = 0;
            for (int64_t m = 0; m <= j; m++) entry += factor[i * d + m] * factor[j * d + m];
            to[i * d + j] = to[j * d + i] = entry;
        }
    }
}

static double independence_penalty(const ck_mixture *mixture)
{
    const int64_t d = mixture->dim;
    double sum = 0;
    for (int64_t row = 0; row < mixture->n_components * d; row++) {
        const double spread = mixture->spreads[row];
        const int64_t diagonal = row * d + row % d;
        sum += spread * spread * mixture->precision[diagonal] - 1;
        sum += 2 * log(mixture->factors[diagonal] / spread);
    }
    return 0.5 * sum;
}

/* The rows' variances follow the component's own, which gives the last term. */
static void add_independence(const double *scale, const double *precision, int64_t d, double mass,
                             double *excess)
{
    add_scaled(excess, scale, -mass, d * d);
    for (int64_t j = 0; j < d; j++) {
        const double *row = scale + j * d, by = -mass * (precision[j * (d + 1)] - 1 / row[j]);
        excess[j * (d + 1)] += mass * row[j];
        for (int64_t i = 0; i < d; i++) add_scaled(excess + i * d, row, by * row[i], d);
    }
}

ck_status ck_prior_terms(const ck_mixture *mixture, const ck_prior *prior, double *penalty,
                         double *masses, double *scatter, double *excess)
{
    const int64_t K = mixture->n_components, d = mixture->dim, size = d * d;
    if (mixture->is_compact) { /* independence costs it nothing */
        *penalty = 0;
        if (scatter != NULL) clear(masses, K), clear(scatter, K * d), clear(excess, K * d);
        return prior->shape + prior->volume > 0 ? CK_INVALID : CK_OK;
    }
    double *shape = calloc((size_t)(2 * size + K), sizeof(double));
    if (shape == NULL) return CK_NO_MEMORY;
    double *scale = shape + size, *volumes = scale + size, mean_log_volume = 0, mean_ratio = 0;
    for (int64_t k = 0; k < K; k++) {
        double log_volume = 0;
        for (int64_t i = 0; i < d; i++) log_volume += log(mixture->factors[k * size + i * (d + 1)]);
        log_volume *= 2 / (double)d;
        volumes[k] = exp(log_volume), mean_log_volume += log_volume / (double)K;
        add_scaled(shape, mixture->precision + k * size, volumes[k] / (double)K, size);
    }
    const double typical = exp(mean_log_volume);
    for (int64_t k = 0; k < K; k++) mean_ratio += typical / volumes[k] / (double)K;
    *penalty = prior->independence * independence_penalty(mixture) +
               0.5 * (double)K * prior->volume * (double)d * log(mean_ratio);
    if (prior->shape > 0) *penalty += 0.5 * (double)K * prior->shape * invert_in_place(shape, d);

    for (int64_t k = 0; scatter != NULL && k < K; k++, scatter += size, excess += size) {
        const double *precision = mixture->precision + k * size;
        double trace = 0;
        for (int64_t i = 0; i < size; i++) trace += precision[i] * shape[i];
        masses[k] = prior->shape * volumes[k] * trace / (double)d + prior->volume;
        write_scale_matrix(mixture->factors + k * size, d, mixture->diagonal, scale);
        for (int64_t i = 0; i < size; i++) {
            scatter[i] = prior->shape * volumes[k] * shape[i] +
                         prior->volume * typical / (volumes[k] * mean_ratio) * scale[i];
            excess[i] = scatter[i] - masses[k] * scale[i];
        }
        if (!mixture->diagonal) add_independence(scale, precision, d, prior->independence, excess);
    }
    free(shape);
    return CK_OK;
}
