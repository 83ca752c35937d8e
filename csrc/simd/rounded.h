/* A mixture's parameters and a table of cells, in the precision of the vectors. */
#ifndef CK_ROUNDED_H
#define CK_ROUNDED_H

#include <stdlib.h>

#include "block_cells.h"

typedef struct {
    component first;
    const pair *cells;
    float *copies; /* for the caller to free */
} rounded_inputs;

#ifdef CK_SINGLE
/* Squares of larger cells, times a precision, could overflow. */
#define LARGEST_CELL 1e9

static const float *rounded(const double *from, int64_t n, float **room)
{
    for (int64_t i = 0; i < n; i++) (*room)[i] = (float)(fabs(from[i]) < FLT_MAX ? from[i] : 0);
    return (*room += n) - n;
}

/* CK_INVALID if floats cannot hold them well enough. */
static inline ck_status round_inputs(const ck_mixture *mixture, const double *cells,
                                     int64_t n_cells, rounded_inputs *to)
{
    int is_far = !mixture->suits_single;
    for (int64_t i = 0; i < 2 * n_cells; i++) {
        is_far |= !(fabs(cells[i]) < LARGEST_CELL) & (fabs(cells[i]) != CK_ENDLESS);
    }
    if (is_far) return CK_INVALID;
    const int64_t n_means = mixture->n_components * mixture->dim;
    const int64_t n_entries = mixture->n_components * ck_matrix_size(mixture);
    float *room = to->copies =
        malloc((size_t)(2 * (n_cells + n_entries) + n_means) * sizeof(float));
    if (room == NULL) return CK_NO_MEMORY;
    to->cells = (const pair *)rounded(cells, 2 * n_cells, &room);
    to->first.stride = ck_row_stride(mixture);
    to->first.mean = rounded(mixture->means, n_means, &room);
    to->first.whitening = rounded(mixture->whitening, n_entries, &room);
    to->first.precision = rounded(mixture->precision, n_entries, &room);
    return CK_OK;
}
#else
static inline ck_status round_inputs(const ck_mixture *mixture, const double *cells,
                                     int64_t n_cells, rounded_inputs *to)
{
    (void)n_cells;
    *to = (rounded_inputs){component_of(mixture, 0), (const pair *)cells, NULL};
    return CK_OK;
}
#endif

#endif
