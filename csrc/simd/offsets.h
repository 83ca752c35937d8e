/* The rows' offsets, for the kernels of thin rows and of boxes alike; see ck_offsets.
 *
 * A code's entries lie side by side, so these loops take a row at a time and a quad of components. */
#ifndef CK_OFFSETS_H
#define CK_OFFSETS_H

#include "../parallel.h"
#include "vector_math.h"

/* It rules a component out, and yet sums of a few such offsets stay finite. */
#define LEAST_OFFSET BY_PRECISION(-1e306, -1e36)

typedef double quad __attribute__((vector_size(8 * CK_QUAD), aligned(8), may_alias));

/* Returns component k's offsets for a vector of rows. Lanes past the last row repeat it. */
static inline vec offsets_at(const ck_rows *rows, int64_t start, int64_t k)
{
    const ck_offsets *own = &rows->offsets;
    vec result = {0};
    for (int lane = 0; lane < LANES; lane++) {
        const int32_t *code = own->codes + min_index(start + lane, rows->n - 1);
        double sum = 0;
        for (int64_t i = 0; i < own->n_lines; i++) {
            sum += own->table[code[i * rows->stride] * own->width + k];
        }
        result[lane] = (real)(sum > LEAST_OFFSET ? sum : LEAST_OFFSET);
    }
    return result;
}

/* Adds the offsets of some rows to their terms, where one component's follow another's at `step`. */
static inline void add_offsets_to(const ck_rows *rows, int64_t start, int64_t n_rows, int64_t K,
                                  real *terms, int64_t step)
{
    const ck_offsets own = rows->offsets;
    for (int64_t k = 0; own.n_lines > 0 && k < K; k += CK_QUAD) {
        for (int64_t row = 0; row < n_rows; row++) {
            const int32_t *code = own.codes + start + row;
            quad sum = {0};
            for (int64_t i = 0; i < own.n_lines; i++, code += rows->stride) {
                sum += *(const quad *)(own.table + *code * own.width + k);
            }
            UNROLL for (int q = 0; q < CK_QUAD; q++) {
                const double offset = sum[q] > LEAST_OFFSET ? sum[q] : LEAST_OFFSET;
                if (k + q < K) terms[(k + q) * step + row] += (real)offset;
            }
        }
    }
}

INLINE int64_t code_mass_count(const ck_rows *rows)
{
    return rows->offsets.masses == NULL ? 0 : rows->offsets.n_codes * rows->offsets.width;
}

/* A row's weight times posterior is its share times its ratio, which are laid out as those terms. */
static inline void add_code_masses(const ck_rows *rows, int64_t start, int64_t n_rows, int64_t K,
                                   const real *shares, const real *ratios, int64_t step,
                                   double *masses)
{
    const ck_offsets own = rows->offsets;
    for (int64_t k = 0; k < K; k += CK_QUAD) {
        for (int64_t row = 0; row < n_rows; row++) {
            const int32_t *code = own.codes + start + row;
            quad mass = {0};
            UNROLL for (int q = 0; q < CK_QUAD; q++) {
                mass[q] = k + q < K ? ratios[(k + q) * step + row] : 0;
            }
            mass *= (double)shares[row];
            for (int64_t i = 0; i < own.n_lines; i++, code += rows->stride) {
                *(quad *)(masses + *code * own.width + k) += mass;
            }
        }
    }
}

#endif
