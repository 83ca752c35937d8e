/* Local coordinates around a mixture: taking a step, and the gradient by that step. */
#include "step.h"

#include <stdlib.h>
#include <string.h>

#include "matrix.h"

void ck_take_step(const ck_mixture *base, const double *step, double *weights, double *means,
                  double *factors, double *df)
{
    const int64_t K = base->n_components, d = base->dim;
    double total_weight = 0;
    clear(factors, K * ck_matrix_size(base));

    for (int64_t k = 0; k < K; k++, step += ck_step_count(base)) {
        total_weight += weights[k] = base->weights[k] * exp(step[CK_STEP_LOGIT]);
        if (df != NULL) df[k] = df_at_angle(angle_of_df(base->df[k]) + step[CK_STEP_DF]);
        memcpy(means + k * d, base->means + k * d, (size_t)d * sizeof(double));

        const double *triangle_row = step + CK_STEP_MEAN + d;
        for (int64_t j = 0; base->is_compact && j < d; j++) {
            means[k * d + j] += base->factors[k * d + j] * step[CK_STEP_MEAN + j];
            factors[k * d + j] = base->factors[k * d + j] * exp(triangle_row[j]);
        }
        for (int64_t j = 0; !base->is_compact && j < d; j++, triangle_row += j) {
            const double stretch = exp(triangle_row[j]);
            for (int64_t i = j; i < d; i++) {
                const double entry = base->factors[(k * d + i) * d + j];
                double *factor_row = factors + (k * d + i) * d;
                means[k * d + i] += entry * step[CK_STEP_MEAN + j];
                add_scaled(factor_row, triangle_row, entry, j);
                factor_row[j] += entry * stretch;
            }
        }
    }
    for (int64_t k = 0; k < K; k++) weights[k] /= total_weight;
}

/* The lower triangle of the derivative by component k's factor L. With P its precision, W its
 * whitening and S its second moment, the rows contribute (P S - mass I) W', whose second part has
 * only a diagonal below; each margin contributes through its spread, the length of a row of L. */
static void factor_gradient(const ck_mixture *mixture, int64_t k, const double *moments,
                            const double *margin_gradient, double *work, double *by_factor)
{
    const int64_t K = mixture->n_components, d = mixture->dim;
    const double *factor = mixture->factors + k * d * d, *second = moments + CK_FIRST + d;
    const double *whitening = mixture->whitening + k * d * d;
    const double *precision = mixture->precision + k * d * d;
    double *whitened = work, *product = work + d * d;
    memset(work, 0, (size_t)(2 * d * d) * sizeof(double));

    for (int64_t j = 0; j < d; j++) {
        for (int64_t m = 0; m <= j; m++) {
            add_scaled(whitened + j * d, second + m * d, whitening[j * d + m], d);
        }
        /* Row j of W S P is column j of P S W'. */
        for (int64_t m = 0; m < d; m++) {
            add_scaled(product + j * d + j, precision + m * d + j, whitened[j * d + m], d - j);
        }
    }
    for (int64_t i = 0; i < d; i++) {
        const double spread = mixture->spreads[k * d + i];
        const double *by_margin = margin_gradient + (i * K + k) * CK_MARGIN_PARAMETERS;
        const double by_variance = by_margin[CK_BY_LOG_SPREAD] / (spread * spread);
        for (int64_t j = 0; j <= i; j++) {
            by_factor[i * d + j] = product[j * d + i] + by_variance * factor[i * d + j];
        }
        by_factor[i * d + i] -= moments[CK_MASS] * whitening[i * d + i];
    }
}

/* Component k's gradient by its mean and its triangle. */
static void add_dense_gradient(const ck_mixture *base, const double *step,
                               const ck_mixture *mixture, int64_t k, const double *moments,
                               const double *margin_gradient, double *by_factor, double *gradient)
{
    const int64_t K = base->n_components, d = base->dim;
    double *by_triangle = gradient + CK_STEP_MEAN + d;
    factor_gradient(mixture, k, moments, margin_gradient, by_factor + d * d, by_factor);
    for (int64_t i = 0; i < d; i++) {
        const double *base_row = base->factors + (k * d + i) * d;
        const double by_mean = margin_gradient[(i * K + k) * CK_MARGIN_PARAMETERS + CK_BY_MEAN] +
                               dot(mixture->precision + (k * d + i) * d, moments + CK_FIRST, d);
        add_scaled(gradient + CK_STEP_MEAN, base_row, by_mean, i + 1);
        for (int64_t j = 0; j <= i; j++) {
            add_scaled(by_triangle + j * (j + 1) / 2, by_factor + i * d, base_row[j], j + 1);
        }
    }
    for (int64_t j = 0; j < d; j++) {
        const int64_t diagonal = CK_STEP_MEAN + d + j * (j + 3) / 2;
        gradient[diagonal] *= exp(step[diagonal]);
    }
}

static void add_compact_gradient(const ck_mixture *base, const ck_mixture *mixture, int64_t k,
                                 const double *moments, const double *margin_gradient,
                                 double *gradient)
{
    const int64_t K = base->n_components, d = base->dim;
    for (int64_t i = 0; i < d; i++) {
        const double *by_margin = margin_gradient + (i * K + k) * CK_MARGIN_PARAMETERS;
        const double precision = mixture->precision[k * d + i];
        gradient[CK_STEP_MEAN + i] =
            base->factors[k * d + i] * (by_margin[CK_BY_MEAN] + precision * moments[CK_FIRST + i]);
        gradient[CK_STEP_MEAN + d + i] =
            precision * moments[CK_FIRST + d + i] - moments[CK_MASS] + by_margin[CK_BY_LOG_SPREAD];
    }
}

ck_status ck_step_gradient(const ck_mixture *base, const double *step, const ck_mixture *mixture,
                           const double *moments, const double *margin_gradient, double *gradient)
{
    const int64_t K = base->n_components, d = base->dim, count = ck_step_count(base);
    double *work = malloc((size_t)(3 * ck_matrix_size(base)) * sizeof(double));
    if (work == NULL) return CK_NO_MEMORY;
    clear(gradient, K * count);

    for (int64_t k = 0; k < K; k++) {
        if (base->is_compact) {
            add_compact_gradient(base, mixture, k, moments, margin_gradient, gradient);
        } else {
            add_dense_gradient(base, step, mixture, k, moments, margin_gradient, work, gradient);
        }
        double by_df = 0;
        gradient[CK_STEP_LOGIT] = moments[CK_MASS] - mixture->weights[k];
        for (int64_t i = 0; i < d; i++) {
            const double *by_margin = margin_gradient + (i * K + k) * CK_MARGIN_PARAMETERS;
            gradient[CK_STEP_LOGIT] += by_margin[CK_BY_LOGIT];
            by_df += by_margin[CK_BY_DF];
        }
        if (mixture->df != NULL) {
            by_df += JOINT_BY_DF(mixture, k, moments[CK_MASS], moments[CK_T_WEIGHT],
                                 moments[CK_LOG_EXCESS]);
            gradient[CK_STEP_DF] = by_df * df_by_angle(angle_of_df(base->df[k]) + step[CK_STEP_DF]);
        }
        step += count, gradient += count, moments += ck_moment_count(base);
    }
    free(work);
    return CK_OK;
}
