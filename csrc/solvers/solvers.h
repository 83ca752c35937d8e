/* The solvers' inner loops. A race makes hundreds of short evaluations, and Python between them
 * would take as long as they do, and keep threads from running side by side. */
#ifndef CK_SOLVERS_H
#define CK_SOLVERS_H

#include "../copulakit.h"

/* ---- k-means, for starts ---- */

typedef struct {
    int64_t count, dim;
    const double *at; /* count x dim */
} ck_centers;

/* Writes each row's nearest centre and its squared distance. `columns` is dim x n. */
void ck_nearest_centers(const ck_centers *centers, const double *columns, int64_t n,
                        int32_t *labels, double *distances);

typedef struct {
    int64_t n, dim, n_groups, n_trials, n_steps;
    const double *columns, *weights; /* dim x n, and n */
    const double *marks;             /* n_groups x n_trials uniforms, which draw the seeds */
} ck_kmeans;

ck_status ck_kmeans_labels(const ck_kmeans *job, int32_t *labels);

/* ---- The copula likelihood, whole ---- */

typedef struct {
    ck_knots knots;
    ck_rows thin;
    ck_boxes boxes;       /* there may be none; their cells are not read */
    const double *counts; /* M, the weight at each level */
    ck_prior prior;
    int allows_single;
} ck_likelihood;

/* Steps 1 to 3 of copulakit.h, without the prior. Writes the joint and the marginal part of the
 * value to `parts`. The last output, or the last two, may be NULL. */
ck_status ck_likelihood_terms(const ck_likelihood *likelihood, const ck_mixture *mixture,
                              double parts[2], double *moments, double *margin_gradient);

/* ---- Pseudo-EM ---- */

typedef enum { CK_FULL, CK_PROPORTIONAL, CK_TIED, CK_DIAGONAL } ck_covariance;

typedef struct {
    ck_covariance covariance;
    int moves_df;
    double least_conditioning, most_spread_ratio; /* past these, a component has collapsed */
} ck_mixture_family;

/* Room for a mixture's parameters. `df` is NULL for normal components. */
typedef struct {
    double *weights, *means, *factors, *df;
} ck_parameters;

/* Replaces masses by weights, and scale matrices by the factors of the nearest that the family
 * has. Only the shapes of `like` are read. CK_INVALID if a matrix is not positive definite. */
ck_status ck_nearest_factors(ck_covariance covariance, const ck_mixture *like, ck_parameters *own);

/* Writes the parameters that best fit the moments. With `anchors`, the first component moves to
 * mean 0 and spreads 1, since ranks leave the latent scale free to drift. */
ck_status ck_maximisation_step(const ck_mixture_family *family, const ck_prior *prior, int anchors,
                               const ck_mixture *mixture, const double *moments,
                               ck_parameters *next);

/* A run's values so far, and when it is over. */
typedef struct {
    double *trace; /* room for max_iter */
    int64_t length, max_iter;
    double tol;
    int64_t window; /* L-BFGS judges its pace over this many iterations */
    double to_beat; /* and gives up if at that pace it would stay below this */
    double best;
    int has_converged, is_over;
} ck_run;

/* Iterates until the value changes by less than the tolerance, and writes the best parameters.
 * CK_INVALID if a component's mass falls below `empty_mass`, which the caller must repair. */
ck_status ck_pseudo_em(const ck_likelihood *likelihood, const ck_mixture_family *family,
                       const ck_mixture *start, double empty_mass, ck_run *run,
                       ck_parameters *best);

/* ---- L-BFGS ---- */

typedef struct {
    int64_t size;
    void *context;
    /* Writes the value at x, or minus infinity, and the gradient. */
    ck_status (*evaluate)(void *context, const double *x, double *value, double *gradient);
    ck_status (*report)(void *context, double value); /* after each iteration; may be NULL */
} ck_objective;

/* If `gradient` is not NULL, the objective is corrected to have this value and gradient at
 * the origin, and loses damping |x|^2 / 2. */
typedef struct {
    double value, damping;
    const double *gradient;
} ck_correction;

/* Climbs from the origin for up to `n_iterations`, and writes the highest point to `x`.
 * The coordinates should make the objective close to round. */
ck_status ck_ascend(const ck_objective *objective, const ck_correction *correction,
                    int64_t n_iterations, ck_run *run, double *x);

/* x stands for the mixture one step from `base`. Position i of the step is row i of `basis` times
 * x, or if there is no basis, scales[p] x[p] for p = parameters[i]. It is 0 where p is -1. */
typedef struct {
    const ck_likelihood *likelihood;
    ck_mixture_family family;
    const ck_mixture *base;
    int64_t size;
    const double *basis, *scales;
    const int64_t *parameters;
} ck_coordinates;

/* ck_ascend, on the likelihood in these coordinates. */
ck_status ck_ascend_likelihood(const ck_coordinates *axes, const ck_correction *correction,
                               int64_t n_iterations, ck_run *run, double *x);

/* Moves the lower triangular factor of a correlation matrix some iterations towards the highest
 * normal likelihood of a scatter matrix. It is settled once an iteration gains less than `tol`. */
ck_status ck_climb_correlations(const double *scatter, int64_t d, double tol, double *factor,
                                int *is_settled);

/* Inverts a lower triangular matrix (d x d). */
void ck_invert_factor(const double *factor, int64_t d, double *inverse);

#endif
