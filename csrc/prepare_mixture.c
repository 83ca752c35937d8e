/* Derives, once per set of parameters, what the kernels need of each component. */
#include <math.h>
#include <string.h>

#include "copulakit.h"
#include "matrix.h"
#include "student.h"

/* whitening = factor^-1 and precision = whitening' whitening, skipping the factor's zeros. */
static void invert(const double *factor, int64_t d, double *whitening, double *precision)
{
    memset(whitening, 0, (size_t)(d * d) * sizeof(double));
    memset(precision, 0, (size_t)(d * d) * sizeof(double));
    for (int64_t i = 0; i < d; i++) {
        double *row = whitening + i * d;
        row[i] = 1 / factor[i * d + i];
        for (int64_t j = 0; j < i; j++) {
            add_scaled(row, whitening + j * d, -factor[i * d + j] * row[i], j + 1);
        }
        for (int64_t j = 0; j <= i; j++) add_scaled(precision + j * d, row, row[j], j + 1);
    }
    for (int64_t i = 0; i < d; i++) {
        for (int64_t j = 0; j < i; j++) precision[j * d + i] = precision[i * d + j];
    }
}

static ck_status prepare_component(ck_mixture *mixture, int64_t k)
{
    const int64_t d = mixture->dim;
    const double *factor = mixture->factors + k * d * d;
    double *precision = mixture->precision + k * d * d;
    invert(factor, d, mixture->whitening + k * d * d, precision);

    double log_peak = mixture->log_weights[k] = log(mixture->weights[k]);
    for (int64_t i = 0; i < d; i++) {
        double variance = 0;
        for (int64_t j = 0; j <= i; j++) {
            variance += factor[i * d + j] * factor[i * d + j];
            if (j < i && factor[i * d + j] != 0) mixture->diagonal = 0;
        }
        const double open_share = 1 / (variance * precision[i * d + i]);
        if (!(open_share > 0 && isfinite(open_share + mixture->means[k * d + i]))) {
            return CK_INVALID;
        }
        mixture->conditioning = fmin(mixture->conditioning, open_share);
        mixture->spreads[k * d + i] = sqrt(variance);
        log_peak -= HALF_LOG_TWO_PI + log(factor[i * d + i]);
    }

    ck_shape *shape = mixture->shapes + k;
    if (mixture->df == NULL) {
        shape->peak = NORMAL_PEAK;
        mixture->log_peak_slope[k] = 0;
    } else {
        if (!(mixture->df[k] >= CK_LEAST_DF && mixture->df[k] <= CK_MOST_DF)) return CK_INVALID;
        ck_student_shape(mixture->df[k], shape);
        log_peak += ck_log_peak_over_normal(shape, d, mixture->log_peak_slope + k);
    }
    mixture->log_peaks[k] = log_peak;
    return isfinite(log_peak) ? CK_OK : CK_INVALID;
}

ck_status ck_prepare_mixture(ck_mixture *mixture)
{
    mixture->diagonal = 1;
    mixture->conditioning = 1;
    for (int64_t k = 0; k < mixture->n_components; k++) {
        const ck_status status = prepare_component(mixture, k);
        if (status != CK_OK) return status;
    }
    return CK_OK;
}
