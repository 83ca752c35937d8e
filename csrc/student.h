#ifndef CK_STUDENT_H
#define CK_STUDENT_H

#include "copulakit.h"

/* The series in student.c needs about 9 sqrt(df) terms, which bounds df from above. */
#define CK_LEAST_DF 0.1
#define CK_MOST_DF 1e6

void ck_student_shape(double df, ck_shape *shape);

#endif
