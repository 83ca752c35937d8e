/* Fits a polynomial to the tail of a Student distribution, so that its CDF vectorises as well as
 * the normal's does. With y = t / sqrt(df + t^2) and F(y) = 2F1(1, df; df/2 + 1; (1 - y)/2),
 *
 *     P(T > t) = (1 + t^2/df)^(-df/2) F(y) / (2 F(0)).
 *
 * F is a series of positive terms, so it and its derivative by df lose no digits. We interpolate
 * (y + pivot) F(y) / (2 F(0)) at Chebyshev nodes of x = (y (1 + 2 pivot) - pivot) / (y + pivot).
 * The pivot shrinks like 1/sqrt(df), as F's features do, so one degree serves every df.
 *
 * docs/quality.md gives the measured error. */
#include "student.h"

#include <math.h>

#include "simd/coefficients.h"

enum { NODES = CK_TAIL_TERMS, ORIGIN = NODES, POINTS = NODES + 1 };

/* F and dF/d(df) at each y. The last point must be y = 0, where the series is slowest. */
static void sum_series(double df, const double y[POINTS], double sum[POINTS], double slope[POINTS])
{
    double term[POINTS], log_term_slope = 0;
    for (int i = 0; i < POINTS; i++) {
        term[i] = sum[i] = 1;
        slope[i] = 0;
    }
    for (double n = 0; term[ORIGIN] > 1e-18; n++) {
        const double ratio = (df + n) / (df + 2 + 2 * n);
        log_term_slope += (n + 2) / ((df + n) * (df + 2 + 2 * n));
        for (int i = 0; i < POINTS; i++) {
            /* The floor keeps finished points out of slow subnormal arithmetic. */
            term[i] = term[i] * ratio * (1 - y[i]) + 1e-200;
            sum[i] += term[i];
            slope[i] += term[i] * log_term_slope;
        }
    }
}

/* The power-series coefficients of the polynomial through `values` at the Chebyshev nodes. */
static void interpolate(const double values[NODES], double coefficients[NODES])
{
    /* Chebyshev polynomials of this degree and the one before, starting from T(-1) = x. */
    double basis[NODES + 1] = {1}, before[NODES + 1] = {0, 1};
    for (int i = 0; i < NODES; i++) coefficients[i] = 0;

    for (int degree = 0; degree < NODES; degree++) {
        double amount = 0;
        for (int i = 0; i < NODES; i++) {
            amount += values[i] * TAIL_COSINES[degree * (2 * i + 1) % (4 * NODES)];
        }
        amount *= (degree == 0 ? 1.0 : 2.0) / NODES;
        for (int i = 0; i <= degree; i++) coefficients[i] += amount * basis[i];
        for (int i = degree + 1; i >= 0; i--) {
            const double next = (i > 0 ? 2 * basis[i - 1] : 0) - before[i];
            before[i] = basis[i];
            basis[i] = next;
        }
    }
}

void ck_student_shape(double df, ck_shape *shape)
{
    const double pivot = TAIL_PIVOT / sqrt(df + TAIL_PIVOT * TAIL_PIVOT);
    double y[POINTS], sum[POINTS], slope[POINTS], tail[NODES], tail_slope[NODES];
    for (int i = 0; i < NODES; i++) {
        const double x = TAIL_COSINES[2 * i + 1];
        y[i] = pivot * (1 + x) / (1 + 2 * pivot - x);
    }
    y[ORIGIN] = 0;
    sum_series(df, y, sum, slope);

    const double log_origin_slope = slope[ORIGIN] / sum[ORIGIN];
    for (int i = 0; i < NODES; i++) {
        tail[i] = (y[i] + pivot) * sum[i] / (2 * sum[ORIGIN]);
        tail_slope[i] = tail[i] * (slope[i] / sum[i] - log_origin_slope);
    }
    interpolate(tail, shape->tail);
    interpolate(tail_slope, shape->tail_slope);
    shape->df = df;
    shape->pivot = pivot;
    /* The tail's slope at 0 gives the density's constant with no gamma function. */
    shape->peak = sqrt(df) / (2 * sum[ORIGIN]);
    shape->log_peak_slope = 0.5 / df - log_origin_slope;
}

/* Going up two dimensions from m multiplies the ratio by 1 + m/df. */
double ck_log_peak_over_normal(const ck_shape *shape, int64_t d, double *slope)
{
    const int odd = d % 2 == 1;
    double value = odd ? log(shape->peak / NORMAL_PEAK) : 0;
    *slope = odd ? shape->log_peak_slope : 0;
    for (double m = odd; m < (double)d; m += 2) {
        value += log1p(m / shape->df);
        *slope -= m / (shape->df * (shape->df + m));
    }
    return value;
}
