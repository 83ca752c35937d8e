/* The rows' offsets, for the kernels of thin rows and of boxes alike; see ck_offsets. */
#ifndef CK_OFFSETS_H
#define CK_OFFSETS_H

#include "../parallel.h"
#include "vector_math.h"

/* It rules a component out, and yet sums of a few such offsets stay finite. */
#define LEAST_OFFSET BY_PRECISION(-1e306, -1e36)

/* Returns component k's offsets for a vector of rows. Lanes past the last row repeat it. */
static inline vec offsets_at(const ck_rows *rows, int64_t start, int64_t k)
{
    const ck_offsets *own = &rows->offsets;
    const double *column = own->table + min_index(k, own->width - 1);
    vec result = {0};
    for (int lane = 0; lane < LANES; lane++) {
        const int32_t *code = own->codes + min_index(start + lane, rows->n - 1);
        double sum = 0;
        for (int64_t i = 0; i < own->n_lines; i++) {
            sum += column[code[i * rows->stride] * own->width];
        }
        result[lane] = (real)(sum > LEAST_OFFSET ? sum : LEAST_OFFSET);
    }
    return result;
}

INLINE int64_t code_mass_count(const ck_rows *rows, const ck_mixture *mixture)
{
    return rows->offsets.masses == NULL ? 0 : rows->offsets.n_codes * mixture->n_components;
}

/* `mass` is weight times posterior for one of the K components, whose column is `masses`. */
static inline void add_code_masses(const ck_rows *rows, int64_t start, vec mass, int64_t K,
                                   double *masses)
{
    for (int64_t i = 0; i < rows->offsets.n_lines; i++) {
        const int32_t *codes = rows->offsets.codes + i * rows->stride + start;
        for (int64_t lane = 0; lane < min_index(LANES, rows->n - start); lane++) {
            masses[codes[lane] * K] += mass[lane];
        }
    }
}

#endif
