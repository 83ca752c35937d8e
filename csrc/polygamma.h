/* The first two derivatives of log gamma for x > 0, by recurrence and Stirling's series.
 * Error: 1e-14, relative or absolute. */
#ifndef CK_POLYGAMMA_H
#define CK_POLYGAMMA_H

#include <math.h>

#define STIRLING_FROM 12

/* log(x) - digamma(x), which is positive and falls like 1 / (2 x). */
static inline double log_less_digamma(double x)
{
    double sum = 0, y = x;
    for (; y < STIRLING_FROM; y++) sum += 1 / y;
    const double s = 1 / (y * y);
    const double series =
        1 / 12.0 - s * (1 / 120.0 - s * (1 / 252.0 - s * (1 / 240.0 - s * (1 / 132.0))));
    return sum + log(x / y) + 0.5 / y + s * series;
}

static inline double digamma(double x) { return log(x) - log_less_digamma(x); }

static inline double trigamma(double x)
{
    double sum = 0;
    for (; x < STIRLING_FROM; x++) sum += 1 / (x * x);
    const double s = 1 / (x * x);
    const double series = 1 / 6.0 - s * (1 / 30.0 - s * (1 / 42.0 - s * (1 / 30.0 - s * 5 / 66)));
    return sum + (1 + 0.5 / x + s * series) / x;
}

/* Solves log_less_digamma(a) = target. That side is convex and above 1 / (2 a), so Newton's
 * method rises from there to the root. */
static inline double gamma_shape(double target)
{
    double a = 0.5 / target;
    for (int i = 0; i < 8; i++) a -= (log_less_digamma(a) - target) / (1 / a - trigamma(a));
    return a;
}

#endif
