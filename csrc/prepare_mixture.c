/* Derives, once per set of parameters, what the kernels need of each component. */
#include <math.h>
#include <string.h>

#include "matrix.h"
#include "solvers/solvers.h"
#include "student.h"

/* A float then places a row to a thousandth of a component's narrowest spread. */
#define SINGLE_RANGE 1e4
#define LEAST_SINGLE_DF 2

void ck_invert_factor(const double *factor, int64_t d, double *inverse)
{
    memset(inverse, 0, (size_t)(d * d) * sizeof(double));
    for (int64_t i = 0; i < d; i++) {
        double *row = inverse + i * d;
        row[i] = 1 / factor[i * d + i];
        for (int64_t j = 0; j < i; j++) {
            add_scaled(row, inverse + j * d, -factor[i * d + j] * row[i], j + 1);
        }
    }
}

/* whitening = factor^-1 and precision = whitening' whitening, skipping the factor's zeros. */
static void invert(const double *factor, int64_t d, double *whitening, double *precision)
{
    ck_invert_factor(factor, d, whitening);
    memset(precision, 0, (size_t)(d * d) * sizeof(double));
    for (int64_t i = 0; i < d; i++) {
        const double *row = whitening + i * d;
        for (int64_t j = 0; j <= i; j++) add_scaled(precision + j * d, row, row[j], j + 1);
    }
    for (int64_t i = 0; i < d; i++) {
        for (int64_t j = 0; j < i; j++) precision[j * d + i] = precision[i * d + j];
    }
}

static ck_status prepare_component(ck_mixture *mixture, int64_t k)
{
    const int64_t d = mixture->dim, stride = ck_row_stride(mixture);
    const int64_t at = k * ck_matrix_size(mixture);
    const double *factor = mixture->factors + at;
    double *whitening = mixture->whitening + at, *precision = mixture->precision + at;
    if (!mixture->is_compact) invert(factor, d, whitening, precision);
    for (int64_t i = 0; mixture->is_compact && i < d; i++) {
        whitening[i] = 1 / factor[i], precision[i] = whitening[i] * whitening[i];
    }

    double log_peak = mixture->log_weights[k] = log(mixture->weights[k]);
    for (int64_t i = 0; i < d; i++) {
        double variance = 0;
        for (int64_t j = stride ? 0 : i; j <= i; j++) {
            variance += factor[i * stride + j] * factor[i * stride + j];
            if (j < i && factor[i * stride + j] != 0) mixture->diagonal = 0;
        }
        const double open_share = 1 / (variance * precision[i * stride + i]);
        if (!(open_share > 0 && isfinite(open_share + mixture->means[k * d + i]))) {
            return CK_INVALID;
        }
        mixture->conditioning = fmin(mixture->conditioning, open_share);
        mixture->spreads[k * d + i] = sqrt(variance);
        const double reach = fabs(mixture->means[k * d + i]) + sqrt(variance);
        const double fineness = sqrt(precision[i * stride + i]);
        mixture->suits_single &= fmax(fmax(reach, fineness), reach * fineness) < SINGLE_RANGE;
        log_peak -= HALF_LOG_TWO_PI + log(factor[i * stride + i]);
    }

    ck_shape *shape = mixture->shapes + k;
    if (mixture->df == NULL) {
        shape->peak = NORMAL_PEAK;
        mixture->log_peak_slope[k] = 0;
    } else {
        if (!(mixture->df[k] >= CK_LEAST_DF && mixture->df[k] <= CK_MOST_DF)) return CK_INVALID;
        mixture->suits_single &= mixture->df[k] >= LEAST_SINGLE_DF;
        ck_student_shape(mixture->df[k], shape);
        log_peak += ck_log_peak_over_normal(shape, d, mixture->log_peak_slope + k);
    }
    mixture->log_peaks[k] = log_peak;
    return isfinite(log_peak) ? CK_OK : CK_INVALID;
}

ck_status ck_prepare_mixture(ck_mixture *mixture)
{
    mixture->diagonal = mixture->suits_single = 1;
    mixture->conditioning = 1;
    for (int64_t k = 0; k < mixture->n_components; k++) {
        const ck_status status = prepare_component(mixture, k);
        if (status != CK_OK) return status;
    }
    double narrowest = INFINITY, widest = 0;
    for (int64_t i = 0; i < mixture->n_components * mixture->dim; i++) {
        narrowest = fmin(narrowest, mixture->spreads[i]);
        widest = fmax(widest, mixture->spreads[i]);
    }
    mixture->spread_ratio = widest / narrowest;
    return CK_OK;
}
