#ifndef CK_STUDENT_H
#define CK_STUDENT_H

#include "copulakit.h"

/* The series in student.c needs about 9 sqrt(df) terms, which bounds df from above. */
#define CK_LEAST_DF 0.1
#define CK_MOST_DF 1e6

#define HALF_LOG_TWO_PI 0.91893853320467274178
#define NORMAL_PEAK 0.39894228040143267794

void ck_student_shape(double df, ck_shape *shape);

/* The log of the ratio of the d-variate Student and normal densities at 0, and its derivative
 * by df. */
double ck_log_peak_over_normal(const ck_shape *shape, int64_t d, double *slope);

#endif
