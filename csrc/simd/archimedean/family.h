/* What an Archimedean family supplies. With generator phi, its inverse psi and t = sum phi(u_j),
 *
 *     C(u) = psi(t),    log c(u) = log |psi^(d)(t)| + sum log |phi'(u_j)|.
 *
 * A family's header defines, for its name:
 *
 *     name_scale        the scale on which it takes coordinates
 *     name_prepare      sets the constants that depend on theta alone
 *     name_log_density  and name_cdf, at a vector of points x whose pivot comes first
 *
 * Both formulas start from t relative to the pivot's term, so that large terms cancel on paper.
 * docs/architecture.md lists the steps for a new family. */
#ifndef CK_FAMILY_H
#define CK_FAMILY_H

#include "coordinates.h"
#include "polynomial.h"

/* The formulas divide by theta's distance from independence, so it is kept above 0. */
#define LEAST_THETA 1e-100

#define FORMULA(type, name) \
    INLINE type name(const ck_archimedean *copula, const vec *x, const int64_t dim)

INLINE dual zero_density_where(vec_mask mask, dual log_density)
{
    return where(mask, -INFINITY, log_density);
}

/* Marks theta as independence if it is within `margin` of `at`, and moves it to that distance. */
INLINE void set_independence(ck_archimedean *copula, double at, double margin)
{
    copula->is_independent = fabs(copula->theta.value - at) < margin;
    if (copula->is_independent) copula->theta.value = at + margin;
}

INLINE vec others_sum(const vec *x, const int64_t dim)
{
    vec sum = x[1];
    for (int64_t j = 2; j < dim; j++) sum += x[j];
    return sum;
}

INLINE vec distance_to_pivot(const vec *x, const int64_t dim)
{
    vec sum = x[1] - x[0];
    for (int64_t j = 2; j < dim; j++) sum += x[j] - x[0];
    return sum;
}

#endif
