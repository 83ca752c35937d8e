/* How the degrees of freedom move with a step; copulakit.h gives the formula. */
#ifndef CK_STEP_H
#define CK_STEP_H

#include <math.h>

#include "copulakit.h"

#define INVERSE_DF_RANGE (1 / CK_LEAST_FITTED_DF - 1 / CK_MOST_FITTED_DF)

static inline double angle_of_df(double df)
{
    return asin(sqrt(fmin(fmax((1 / df - 1 / CK_MOST_FITTED_DF) / INVERSE_DF_RANGE, 0), 1)));
}

static inline double df_at_angle(double angle)
{
    return 1 / (1 / CK_MOST_FITTED_DF + INVERSE_DF_RANGE * sin(angle) * sin(angle));
}

static inline double df_by_angle(double angle)
{
    const double df = df_at_angle(angle);
    return -df * df * INVERSE_DF_RANGE * sin(2 * angle);
}

/* The derivative by df of a component's part of the joint log-density, from its moments.
 * A macro, because it serves both scalars and vectors. */
#define JOINT_BY_DF(mixture, k, mass, t_weight, log_excess)              \
    ((mass) * ((mixture)->log_peak_slope[k] + 0.5 +                      \
               0.5 * (double)(mixture)->dim / (mixture)->df[k]) -        \
     0.5 * ((t_weight) + (log_excess)))

#endif
