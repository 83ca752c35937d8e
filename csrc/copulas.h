/* The C interface of single copulas, and of the methods that are built on them. It follows the
 * conventions of copulakit.h. */
#ifndef CK_COPULAS_H
#define CK_COPULAS_H

#include "copulakit.h"

/* ---- Archimedean copulas ---- */

#define CK_FAMILIES(X)                     \
    X(CK_CLAYTON, clayton)                 \
    X(CK_FRANK, frank)                     \
    X(CK_GUMBEL, gumbel)                   \
    X(CK_JOE, joe)                         \
    X(CK_ALI_MIKHAIL_HAQ, ali_mikhail_haq) \
    X(CK_GENEST_GHOUDI, genest_ghoudi)
#define CK_AS_ENUMERATOR(NAME, name) NAME,
#define CK_AS_TEXT(NAME, name) #name,
typedef enum { CK_FAMILIES(CK_AS_ENUMERATOR) CK_FAMILY_COUNT } ck_family;

static inline const char *ck_family_name(ck_family family)
{
    static const char *const names[] = {CK_FAMILIES(CK_AS_TEXT)};
    return names[family];
}

/* Above this, a product of coordinates can underflow while its term still counts. */
#define CK_MOST_ARCHIMEDEAN_DIM 500
#define CK_MOST_NESTED_DIM 100
#define CK_HORNER_TERMS 9

/* A number and its derivative by theta. */
typedef struct {
    double value, slope;
} ck_dual;

typedef struct {
    ck_family family;
    int64_t dim;
    int is_independent, density_flips;
    ck_dual theta, constant, factor, spare; /* the last three are the family's own */
    ck_dual coefficients[CK_HORNER_TERMS], log_coefficients[CK_MOST_ARCHIMEDEAN_DIM + 1];
} ck_archimedean;

/* The caller sees to it that theta is in the family's range. */
ck_status ck_prepare_archimedean(ck_family family, int64_t dim, double theta,
                                 ck_archimedean *copula);

/* The score is the log-density's derivative by theta. CK_INVALID if a u is not in [0, 1]. */
typedef enum { CK_COPULA_LOG_DENSITY, CK_COPULA_CDF, CK_COPULA_SCORE } ck_copula_function;
ck_status ck_archimedean_values(const ck_archimedean *copula, const ck_points *points,
                                ck_copula_function function, double *out);

/* Adds the rows' log-densities and scores to `sum`. `weights` may be NULL. */
ck_status ck_archimedean_likelihood(const ck_archimedean *copula, const ck_points *points,
                                    const double *weights, ck_dual *sum);

typedef struct {
    ck_family family;
    int64_t dim;
    const double *thetas; /* d - 1, from the innermost; none negative, none above the one before */
} ck_nested;

/* The log of the CDF's derivative by every coordinate, or with `by_last` 0 by all but the last.
 * Minus infinity on the faces of the cube, and CK_INVALID outside it. */
ck_status ck_nested_log_derivative(const ck_nested *copula, const ck_points *points, int by_last,
                                   double *out);

/* ---- Elliptical copulas ---- */

typedef struct {
    int64_t dim;
    const double *whitening; /* d x d, the inverse Cholesky factor; NULL if all pairs are alike */
    double common;           /* their correlation in that case */
    double log_peak;         /* the log-density at the centre of the cube */
    const ck_mixture *margin; /* one standard Student component, or NULL for a Gaussian copula */
} ck_elliptical;

/* Minus infinity on the faces of the cube, and CK_INVALID outside it. */
ck_status ck_elliptical_log_density(const ck_elliptical *copula, const ck_points *points,
                                    double *out);

/* ---- Rank correlation ---- */

typedef struct {
    int64_t n;
    const int64_t *order;          /* the rows, sorted by the first column */
    const int32_t *first, *second; /* each row's index among its column's distinct values */
    const double *weights;
} ck_ranked_pair;

/* Writes, for each row, the weight of the rows concordant with it less that of the discordant. */
ck_status ck_concordance(const ck_ranked_pair *pair, double *out);

/* ---- CoClust ---- */

typedef struct {
    int64_t count, length;
    const double *values;  /* count x length, each row sorted */
    const int64_t *places; /* count x length, where each value stood before the sort */
} ck_sorted_rows;

/* Writes rank / (n + 1) for each cluster's values followed by each candidate's, pooled
 * (clusters x candidates x both lengths). Ties take their mean rank with a `tie_share` of 1/2,
 * and their highest with 1. */
ck_status ck_pooled_ranks(const ck_sorted_rows *clusters, const ck_sorted_rows *candidates,
                          double tie_share, double *out);

typedef struct {
    int64_t dim, n_candidates, n;
    const double *columns; /* dim x n_candidates x n: uniforms, or latent values if elliptical */
    int is_elliptical;
    ck_family family;   /* unless elliptical */
    double least, most; /* the range of theta, which for an elliptical copula is the correlation */
    double df;          /* 0 for a Gaussian copula */
    double log_peak;    /* the log-density at the cube's centre, with no correlation */
} ck_candidates;

/* An assignment (dim) gives each cluster one candidate. Writes each one's log-likelihood at its
 * theta, after moving that to the nearest maximum if `maximises`. One that will clearly stay below
 * `to_beat` is left short of its maximum. */
ck_status ck_fit_assignments(const ck_candidates *candidates, const int32_t *assignments,
                             int64_t count, int maximises, double to_beat, double *thetas,
                             double *log_likelihoods);

/* ---- Clustering distributions ---- */

typedef struct {
    int64_t n;
    const double *values;   /* end to end, with NaN for a missing one */
    const int64_t *offsets; /* n + 1, where each unit's values begin */
} ck_units;

/* Writes each unit's CDF at the thresholds (n x n_thresholds): the empirical one, or if `smooths`
 * that of a Gaussian kernel estimate. A unit with no values gets NaN. */
ck_status ck_cdf_readings(const ck_units *units, const double *thresholds, int64_t n_thresholds,
                          int smooths, double *out);

/* For each point (n_points x dim), counts the rows that exceed it in no column. With `takes_minima`
 * it sums the products of the smaller coordinates instead. `columns` is dim x n_rows. */
ck_status ck_pair_sums(const double *columns, int64_t dim, int64_t n_rows, const double *points,
                       int64_t n_points, int takes_minima, double *out);

#define CK_MOST_GAMMA_SHAPE 1000 /* above it, the CDF is too slow and is not to be used */

/* Law i is that of column i % n_columns. Its three parameters are a, b and log B(a, b) for a beta
 * law, or the shape, the scale and log gamma(shape) for a gamma law. */
typedef struct {
    int is_beta;
    int64_t count, n_columns;
    const double *parameters;
} ck_laws;

/* Writes count x n values of each. A value at an end of the support is moved just inside it. */
ck_status ck_law_values(const ck_laws *laws, const double *columns, int64_t n,
                        double *log_density, double *cdf);

#endif
