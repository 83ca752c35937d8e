/* Passes over pixels in their own type. They follow the conventions of copulakit.h. */
#ifndef CK_PIXELS_H
#define CK_PIXELS_H

#include "regions/regions.h"

typedef struct {
    int64_t n, dim;
    ck_value_type type;
    const void *values; /* n x dim */
} ck_pixels;

/* The next two take 8-bit or 16-bit values, as codes. There are 2^8 or 2^16 for each column. */

/* Adds each row's weight, or 1 if `weights` is NULL, to its codes' counts (dim x codes). */
ck_status ck_count_codes(const ck_pixels *pixels, const double *weights, double *counts);

/* Writes, by column (dim x n), what `tables` (dim x codes) hold for each value. */
ck_status ck_look_up_codes(const ck_pixels *pixels, const int32_t *tables, int32_t *out);

/* Writes n_labels x (1 + 2 dim): each label's weight, its weighted sum of each column, and the
 * weight that is NaN in each. Rows with other labels are left out. */
ck_status ck_label_totals(const ck_pixels *pixels, const int32_t *labels, const double *weights,
                          int64_t n_labels, double *totals);

#endif
