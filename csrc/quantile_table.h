/* One column's quantile function and the log-density there, as polynomials on equal pieces of
 * (0, 1). A piece on which they could be wrong by over 1e-12 is left to the exact method. */
#ifndef CK_QUANTILE_TABLE_H
#define CK_QUANTILE_TABLE_H

#include "copulakit.h"

#define CK_TABLE_PIECES 2048
#define CK_TABLE_TERMS 8
/* A table pays for itself from about this many values. */
#define CK_LEAST_TABLED_VALUES (3 * CK_TABLE_PIECES * CK_TABLE_TERMS)

typedef struct {
    double terms[CK_TABLE_PIECES][CK_TABLE_TERMS][2]; /* NaN for a piece that is left out */
} ck_quantile_table;

ck_status ck_fill_quantile_table(const ck_mixture *mixture, int64_t column,
                                 ck_quantile_table *table);

/* Writes the quantiles and their log-densities. `table` may be NULL. `work` holds 3 n doubles. */
ck_status ck_tabled_quantiles(const ck_mixture *mixture, int64_t column,
                              const ck_quantile_table *table, const double *u, int64_t n, double *z,
                              double *log_density, double *work);

#endif
