/* The C interface of copulakit: pointers and lengths in, a status out. This part is for
 * mixtures. The others are copulas.h, pixels.h, planes.h, regions/regions.h and
 * solvers/solvers.h.
 *
 * Arrays are contiguous and row-major. Below, K is the number of components and d the number of
 * columns. No result depends on the number of threads. */
#ifndef COPULAKIT_H
#define COPULAKIT_H

#include <stdint.h>

typedef enum { CK_OK = 0, CK_NO_MEMORY, CK_INVALID } ck_status;

/* ---- Run-time configuration ---- */

/* The name of the index-th SIMD tier that this CPU can run, slowest first; NULL past the last. */
const char *ck_tier_name(int index);
const char *ck_active_tier(void);
ck_status ck_select_tier(const char *name);

/* Makes forked children run serially, and this process if it is one. Call before any kernel. */
ck_status ck_guard_forks(int is_forked);
/* Uses at most this many threads, or with 0 any number, while OpenMP is set to all processors. */
void ck_limit_default_threads(int most);
int ck_has_openmp(void);
int ck_thread_count(void);
/* While set, this thread's calls start no others. Returns the setting before. */
int ck_set_serial(int is_serial);

/* ---- Vector functions, exposed so that their error can be measured ---- */

typedef enum {
    CK_EXP, CK_EXPM1, CK_LOG, CK_LOG_FROM_ZERO, CK_LOG1P, CK_NORMAL_QUANTILE
} ck_function;
void ck_apply_function(ck_function function, const double *x, int64_t n, double *out);

/* ---- From values to levels ---- */

/* Numbers the distinct rows, in no stated order. Writes each row's number to `inverse`
 * and each distinct row to `distinct`, which must have room for them all. n is below 2^31. */
ck_status ck_distinct_rows(const uint8_t *rows, int64_t n, int64_t row_bytes, int32_t *inverse,
                           uint8_t *distinct, int64_t *n_distinct);

/* Writes the index of the last of the rising `starts` that is no larger than each x, or else 0.
 * The doubles of `x` lie `stride` bytes apart. */
ck_status ck_find_levels(const double *starts, int64_t n_starts, const char *x, int64_t n,
                         int64_t stride, int32_t *levels);

typedef struct {
    int64_t dim;
    const int64_t *widths; /* d, the bits of each column's levels; fewer than 64 in all */
} ck_packing;

/* Writes a key for each row of `levels` (d x n). Keys sort as their rows do. */
ck_status ck_pack_rows(const ck_packing *packing, const int32_t *levels, int64_t n, int64_t *keys);

/* Writes each run of equal keys as one row of `levels` (d x n_runs), with its length. */
int64_t ck_count_runs(const int64_t *keys, int64_t n);
ck_status ck_unpack_runs(const ck_packing *packing, const int64_t *keys, int64_t n, int64_t n_runs,
                         int32_t *levels, double *lengths);

/* ---- Points of the unit cube ---- */

enum { CK_FLIP_FIRST = 1, CK_FLIP_OTHERS = 2 };

typedef struct {
    const char *u; /* n x d doubles, at strides that are counted in bytes */
    int64_t n, row_stride, column_stride;
    int flips; /* the coordinates that a density takes as 1 - u */
} ck_points;

static inline int ck_is_flipped(int flips, int64_t column)
{
    return (flips & (column == 0 ? CK_FLIP_FIRST : CK_FLIP_OTHERS)) != 0;
}

/* ---- Mixtures of normal or Student components ---- */

#define CK_TAIL_TERMS 24

/* What the kernels need to know of a standard normal or Student distribution. */
typedef struct {
    double df;             /* unused for the normal */
    double peak;           /* density at 0 */
    double log_peak_slope; /* d log(peak) / d df */
    double pivot;          /* see student.c for the last three */
    double tail[CK_TAIL_TERMS];
    double tail_slope[CK_TAIL_TERMS];
} ck_shape;

typedef struct {
    int64_t n_components, dim;
    const double *weights; /* K, positive, summing to 1 */
    const double *means;   /* K x d */
    const double *factors; /* K x d x d, lower Cholesky factors of the scale matrices */
    const double *df;      /* K, or NULL for normal components */
    int is_compact;        /* every matrix is held as its diagonal, K x d; see below */

    /* Allocated by the caller and filled by ck_prepare_mixture. */
    double *whitening;      /* K x d x d, inverse factors */
    double *precision;      /* K x d x d, inverse scale matrices */
    double *spreads;        /* K x d, square roots of the scale matrices' diagonals */
    double *log_weights;    /* K */
    double *log_peaks;      /* K, log of weight times joint density at the mean */
    double *log_peak_slope; /* K, derivative of log_peaks by df */
    ck_shape *shapes;       /* K */
    int diagonal;           /* every factor is diagonal */
    int suits_single;       /* no component is too narrow, or its tails too long, for floats */
    double spread_ratio;    /* of the widest spread to the narrowest */
    double conditioning;    /* least share of a column's variance that the others leave open */
} ck_mixture;

/* Entry (i, j) of a matrix is at i * ck_row_stride + j. A compact mixture has over 4 columns.
 * Second moments and steps are then diagonals too. The kernels of boxes and scores refuse it. */
static inline int64_t ck_row_stride(const ck_mixture *m) { return m->is_compact ? 0 : m->dim; }
static inline int64_t ck_matrix_size(const ck_mixture *m)
{
    return m->is_compact ? m->dim : m->dim * m->dim;
}

/* CK_INVALID if a parameter is not finite or is out of range. */
ck_status ck_prepare_mixture(ck_mixture *mixture);

/* One column's distribution. A quantile beyond 1e150 comes back as infinite. */
typedef enum { CK_CDF, CK_LOG_DENSITY, CK_QUANTILE } ck_margin_function;
ck_status ck_margin(const ck_mixture *mixture, int64_t column, ck_margin_function function,
                    const double *x, int64_t n, double *out);

/* Quantiles, and the log-density at each. Many come from a table, to 1e-12. */
ck_status ck_quantiles_and_densities(const ck_mixture *mixture, int64_t column, const double *u,
                                     int64_t n, double *z, double *log_density);

/* Minus infinity on the faces of the cube. CK_INVALID outside it, or if a quantile is infinite. */
ck_status ck_mixture_copula_log_density(const ck_mixture *mixture, const ck_points *points,
                                        double *out);

/* ---- The copula likelihood, in three steps; docs/architecture.md derives them ---- */

/* The knots of all columns, end to end; M is their number. Under the point likelihood knot m is
 * the rank of level m. Under the interval likelihood level m runs from knot m to knot m + 1, so
 * the last knot of a column has no level. A wide level at either end reaches to infinity. */
typedef struct {
    const int64_t *offsets; /* d + 1, where each column's knots begin */
    const double *u;        /* M, inside (0, 1) and rising within a column */
    const uint8_t *is_wide; /* M; only the level of an interval can be */
    int interval;
} ck_knots;

/* Log-weights that step 2 adds to a row's term for each component. A row has a code in each of the
 * lines, and gets the table's entries for all of them. With no lines there are no offsets. */
#define CK_QUAD 4
typedef struct {
    int64_t n_lines, n_codes;
    int64_t width;        /* a multiple of CK_QUAD, and at least K */
    const int32_t *codes; /* n_lines x the rows' stride */
    const double *table;  /* n_codes x width */
    double *masses;       /* n_codes x width, or NULL. Gets the sums of weight times posterior. */
} ck_offsets;

typedef struct {
    int64_t n, stride;
    const int32_t *levels; /* d x stride, each an index into the M knots */
    const double *weights; /* n */
    ck_offsets offsets;
} ck_rows;

/* Joint log-density (n), most probable component (n) and posterior probabilities (n x K) of
 * latent rows held by column (d x n). `rows` gives n and the offsets. Any output may be NULL. */
ck_status ck_classify(const ck_mixture *mixture, const double *latent, const ck_rows *rows,
                      double *log_density, int32_t *labels, double *posterior);

/* Takes each row as a box, whose `sides` (M x 2) are a centre and a radius for each level. Writes
 * the component that is the most probable throughout the box, or -1 if that is not certain. */
ck_status ck_label_boxes(const ck_mixture *mixture, const ck_rows *rows, const double *sides,
                         int64_t n_levels, int32_t *labels);

/* The posterior probabilities at those boxes' centres (K x n), in single precision.
 * CK_INVALID if that does not suit the mixture or the sides. */
ck_status ck_level_posterior(const ck_mixture *mixture, const ck_rows *rows, const double *sides,
                             int64_t n_levels, float *posterior);

/* A component's moments are sums over rows of weight times posterior probability times ... */
enum {
    CK_MASS,       /* 1 */
    CK_T_WEIGHT,   /* w: (df + d) / (df + q) for a Student component, 1 for a normal one */
    CK_LOG_EXCESS, /* log(1 + q / df), Student components only */
    CK_FIRST       /* w * offset (d); then w * (offset offset' + cell variance) (d x d) */
};
static inline int64_t ck_moment_count(const ck_mixture *m)
{
    return CK_FIRST + m->dim + ck_matrix_size(m);
}

/* Step 1: each knot's latent value (M), and each level's cell (M x 2): the centre and variance of
 * a thin level, or the lower and upper edge of a wide one. */
ck_status ck_latent_cells(const ck_mixture *mixture, const ck_knots *knots, double *latent,
                          double *cells);

/* Step 2, if all levels are thin: adds these rows' weighted joint log-density to `value`, their
 * moments to `moments` (K x ck_moment_count) and the value's derivative by each cell to
 * `cell_slopes` (M x 2). Pass NULL for the last, or the last two, to skip that work. */
ck_status ck_add_row_sums(const ck_mixture *mixture, const ck_rows *rows, const double *cells,
                          int64_t n_knots, double *value, double *moments, double *cell_slopes);

/* Rows with wide or missing values. They are quickest if sorted by their numbers of each. */
#define CK_MISSING (-1)
#define CK_ENDLESS 1e200
typedef struct {
    ck_rows rows;           /* a level may be CK_MISSING */
    const double *cells;    /* M x 2, with +-CK_ENDLESS for an infinite edge */
    const uint8_t *is_wide; /* M */
    int64_t most_open;      /* no row has more wide and missing values */
    int is_rough;           /* about three times as quick, and good enough to race starts */
} ck_boxes;

/* Step 2 for such rows. */
ck_status ck_add_box_sums(const ck_mixture *mixture, const ck_boxes *boxes, int64_t n_knots,
                          double *value, double *moments, double *cell_slopes);

/* Each row's log-probability (n), which is a density in its thin columns, and posterior (n x K).
 * `places` (n x K x d x 2) may be NULL. It gets each value's centre and scale, given the row's box
 * and the component. The rows need no weights. */
ck_status ck_box_posterior(const ck_mixture *mixture, const ck_boxes *boxes,
                           double *log_probability, double *posterior, double *places);

/* The gradient's part from one column holds, for each component, the derivative by ... */
enum { CK_BY_LOGIT, CK_BY_MEAN, CK_BY_LOG_SPREAD, CK_BY_DF, CK_MARGIN_PARAMETERS };

/* Step 3: the margins' part of the likelihood, given the weight at each level (M), and all of
 * the gradient that passes through the margins (d x K x CK_MARGIN_PARAMETERS).
 * With `cell_slopes` NULL only the value is computed. */
ck_status ck_margin_terms(const ck_mixture *mixture, const ck_knots *knots, const double *counts,
                          const double *latent, const double *cell_slopes, double *value,
                          double *gradient);

/* The three steps in single precision, which has twice the lanes. They are for the interval
 * likelihood of a mixture that `suits_single`, where the value per row is then right to 1e-5. */
__typeof__(ck_latent_cells) ck_latent_cells_single;
__typeof__(ck_add_row_sums) ck_add_row_sums_single;
__typeof__(ck_margin_terms) ck_margin_terms_single;

/* ---- Warps: margins that map the data to latent values by a few coefficients ---- */

/* A column's map has B linear pieces, whose log-slopes are a basis times the coefficients. Piece
 * B / 2 starts at latent 0. Each level lies in one piece. */
typedef struct {
    int64_t dim, n_pieces, n_terms, n_levels;
    const double *widths;   /* d x B, on the data's scale */
    const double *basis;    /* d x B x n_terms */
    const int32_t *pieces;  /* M, each an index into the d x B */
    const double *spans;    /* M x 2, as cells but on the data's scale, from the piece's start */
    const uint8_t *is_wide; /* M */
} ck_warps;

typedef struct {
    double start, slope, log_slope;
} ck_line;

/* Step 1: each piece's line (d x B) for these coefficients (d x n_terms), and then the cells. */
void ck_warp_lines(const ck_warps *warps, const double *coefficients, ck_line *lines);
void ck_warp_cells(const ck_warps *warps, const ck_line *lines, double *cells);

/* Step 3: the thin levels' log-slopes, given the weight at each level (M), and the gradient by the
 * coefficients of that sum plus step 2's value. */
double ck_warp_value(const ck_warps *warps, const ck_line *lines, const double *counts);
ck_status ck_warp_gradient(const ck_warps *warps, const ck_line *lines, const double *counts,
                           const double *cell_slopes, double *gradient);

/* ---- A prior on the scale matrices ---- */

/* Shares of imaginary rows for each component. With v a component's volume, the d-th root of its
 * determinant, g their geometric mean and R its correlation matrix, they cost these penalties: */
typedef struct {
    double independence; /* sum of (trace R^-1 + log det R - d) / 2 */
    double shape;        /* K / 2 log det mean(v precision) */
    double volume;       /* K d / 2 log mean(g / v) */
} ck_prior;

/* Unless `scatter` is NULL, also writes the `masses` (K) and `scatter` (K x d x d) of the last two
 * kinds of rows, and the `excess` that adds the gradient of all three to the second moments. */
ck_status ck_prior_terms(const ck_mixture *mixture, const ck_prior *prior, double *penalty,
                         double *masses, double *scatter, double *excess);

/* ---- Local coordinates around a mixture ---- */

/* A step from a base mixture is K x ck_step_count numbers, and every step gives a valid mixture.
 * With L a component's base factor, they are:
 *   1            added to the log of its weight, before the weights are normalised;
 *   1            added to the angle a in 1/df = 1/most + (1/least - 1/most) sin(a)^2;
 *   d            b, which moves its mean by L b;
 *   d (d + 1)/2  the lower triangle of T by rows, with a log diagonal: its new factor is L T. */
enum { CK_STEP_LOGIT, CK_STEP_DF, CK_STEP_MEAN };
static inline int64_t ck_step_count(const ck_mixture *m)
{
    return CK_STEP_MEAN + m->dim + (m->dim + ck_matrix_size(m)) / 2;
}
#define CK_LEAST_FITTED_DF 0.25
#define CK_MOST_FITTED_DF 1000.0

/* Writes the parameters that the step leads to. `df` is NULL unless df is to move. */
void ck_take_step(const ck_mixture *base, const double *step, double *weights, double *means,
                  double *factors, double *df);

/* The likelihood's gradient by the step that led from `base` to `mixture`, from the results of
 * steps 2 and 3 there. The rows' weights must sum to 1. */
ck_status ck_step_gradient(const ck_mixture *base, const double *step, const ck_mixture *mixture,
                           const double *moments, const double *margin_gradient, double *gradient);

/* Each row's own gradient by a step from `mixture`, times the root of its weight
 * (K x ck_step_count x n). Their Gram matrix estimates the Fisher information. */
ck_status ck_row_scores(const ck_mixture *mixture, const ck_knots *knots, const ck_rows *rows,
                        const double *latent, const double *cells, double *scores);
ck_status ck_box_scores(const ck_mixture *mixture, const ck_knots *knots, const ck_boxes *boxes,
                        const double *latent, double *scores);

#endif
