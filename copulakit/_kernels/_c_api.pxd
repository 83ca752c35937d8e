# The declarations of the headers in csrc/, which document them.
from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "copulakit.h" nogil:
    ctypedef enum ck_status:
        CK_OK, CK_NO_MEMORY, CK_INVALID

    const char *ck_tier_name(int index)
    const char *ck_active_tier()
    ck_status ck_select_tier(const char *name)
    ck_status ck_guard_forks(int is_forked)
    void ck_limit_default_threads(int most)
    int ck_has_openmp()
    int ck_thread_count()
    int ck_set_serial(int is_serial)

    ctypedef enum ck_function:
        CK_EXP, CK_EXPM1, CK_LOG, CK_LOG_FROM_ZERO, CK_LOG1P, CK_NORMAL_QUANTILE

    void ck_apply_function(ck_function function, const double *x, int64_t n, double *out)

    ck_status ck_distinct_rows(const uint8_t *rows, int64_t n, int64_t row_bytes,
                               int32_t *inverse, uint8_t *distinct, int64_t *n_distinct)
    ck_status ck_find_levels(const double *starts, int64_t n_starts, const char *x, int64_t n,
                             int64_t stride, int32_t *levels)

    ctypedef struct ck_packing:
        int64_t dim
        const int64_t *widths

    ck_status ck_pack_rows(const ck_packing *packing, const int32_t *levels, int64_t n,
                           int64_t *keys)
    int64_t ck_count_runs(const int64_t *keys, int64_t n)
    ck_status ck_unpack_runs(const ck_packing *packing, const int64_t *keys, int64_t n,
                             int64_t n_runs, int32_t *levels, double *lengths)

    ctypedef struct ck_points:
        const char *u
        int64_t n, row_stride, column_stride
        int flips

    ctypedef struct ck_shape:
        pass

    ctypedef struct ck_mixture:
        int64_t n_components, dim
        const double *weights
        const double *means
        const double *factors
        const double *df
        int is_compact
        double *whitening
        double *precision
        double *spreads
        double *log_weights
        double *log_peaks
        double *log_peak_slope
        ck_shape *shapes
        int suits_single
        double spread_ratio, conditioning

    ck_status ck_prepare_mixture(ck_mixture *mixture)

    ctypedef enum ck_margin_function:
        CK_CDF, CK_LOG_DENSITY, CK_QUANTILE

    ck_status ck_margin(const ck_mixture *mixture, int64_t column, ck_margin_function function,
                        const double *x, int64_t n, double *out)
    ck_status ck_mixture_copula_log_density(const ck_mixture *mixture, const ck_points *points,
                                            double *out)

    ctypedef struct ck_knots:
        const int64_t *offsets
        const double *u
        const uint8_t *is_wide
        int interval

    enum: CK_QUAD

    ctypedef struct ck_offsets:
        int64_t n_lines, n_codes, width
        const int32_t *codes
        const double *table
        double *masses

    ctypedef struct ck_rows:
        int64_t n, stride
        const int32_t *levels
        const double *weights
        ck_offsets offsets

    ck_status ck_classify(const ck_mixture *mixture, const double *latent, const ck_rows *rows,
                          double *log_density, int32_t *labels, double *posterior)
    ck_status ck_label_boxes(const ck_mixture *mixture, const ck_rows *rows, const double *sides,
                             int64_t n_levels, int32_t *labels)
    ck_status ck_level_posterior(const ck_mixture *mixture, const ck_rows *rows,
                                 const double *sides, int64_t n_levels, float *posterior)
    ck_status ck_quantiles_and_densities(const ck_mixture *mixture, int64_t column,
                                         const double *u, int64_t n, double *z,
                                         double *log_density)

    enum:
        CK_MARGIN_PARAMETERS

    int64_t ck_moment_count(const ck_mixture *mixture)

    ck_status ck_latent_cells(const ck_mixture *mixture, const ck_knots *knots, double *latent,
                              double *cells)
    ck_status ck_add_row_sums(const ck_mixture *mixture, const ck_rows *rows, const double *cells,
                              int64_t n_knots, double *value, double *moments,
                              double *cell_slopes)

    ctypedef struct ck_warps:
        int64_t dim, n_pieces, n_terms, n_levels
        const double *widths
        const double *basis
        const int32_t *pieces
        const double *spans
        const uint8_t *is_wide

    ctypedef struct ck_line:
        pass

    void ck_warp_lines(const ck_warps *warps, const double *coefficients, ck_line *lines)
    void ck_warp_cells(const ck_warps *warps, const ck_line *lines, double *cells)
    double ck_warp_value(const ck_warps *warps, const ck_line *lines, const double *counts)
    ck_status ck_warp_gradient(const ck_warps *warps, const ck_line *lines, const double *counts,
                               const double *cell_slopes, double *gradient)

    ctypedef struct ck_prior:
        double independence, shape, volume

    ck_status ck_prior_terms(const ck_mixture *mixture, const ck_prior *prior, double *penalty,
                             double *masses, double *scatter, double *excess)

    int CK_MISSING
    double CK_ENDLESS

    ctypedef struct ck_boxes:
        ck_rows rows
        const double *cells
        const uint8_t *is_wide
        int64_t most_open
        int is_rough

    ck_status ck_add_box_sums(const ck_mixture *mixture, const ck_boxes *boxes, int64_t n_knots,
                              double *value, double *moments, double *cell_slopes)
    ck_status ck_box_posterior(const ck_mixture *mixture, const ck_boxes *boxes,
                               double *log_probability, double *posterior, double *places)
    ck_status ck_box_scores(const ck_mixture *mixture, const ck_knots *knots,
                            const ck_boxes *boxes, const double *latent, double *scores)
    ck_status ck_margin_terms(const ck_mixture *mixture, const ck_knots *knots,
                              const double *counts, const double *latent,
                              const double *cell_slopes, double *value, double *gradient)

    int64_t ck_step_count(const ck_mixture *mixture)
    int64_t ck_matrix_size(const ck_mixture *mixture)
    double CK_LEAST_FITTED_DF, CK_MOST_FITTED_DF

    void ck_take_step(const ck_mixture *base, const double *step, double *weights, double *means,
                      double *factors, double *df)
    ck_status ck_step_gradient(const ck_mixture *base, const double *step,
                               const ck_mixture *mixture, const double *moments,
                               const double *margin_gradient, double *gradient)
    ck_status ck_row_scores(const ck_mixture *mixture, const ck_knots *knots, const ck_rows *rows,
                            const double *latent, const double *cells, double *scores)

    ck_status ck_add_row_sums_single(const ck_mixture *mixture, const ck_rows *rows,
                                     const double *cells, int64_t n_knots, double *value,
                                     double *moments, double *cell_slopes)

cdef extern from "planes.h" nogil:
    enum:
        CK_ALONG_Z

    ctypedef struct ck_tile:
        int64_t depth, height, width

    ctypedef struct ck_band_mixing:
        int64_t n_bands, n_planes
        const float *knees
        const float *weights

    ctypedef struct ck_grouping:
        int64_t n_classes
        const int32_t *owners
        const double *biases
        double sharpness

    ctypedef struct ck_hop:
        int64_t axis, step
        double weight

    ctypedef struct ck_potts:
        ck_tile tile
        int64_t n_classes, n_guides, n_hops, sweeps
        const float *posterior
        const float *guides
        const ck_hop *hops
        double strength

    ck_status ck_mix_bands(const ck_band_mixing *mixing, const float *pixels, int64_t n,
                           float *planes)
    void ck_texture_energies(ck_tile tile, const float *lightness, const double *gains,
                             int has_slices, float *energies)
    ck_status ck_class_posterior(const ck_mixture *mixture, const ck_grouping *grouping,
                                 const float *planes, int64_t n, float *posterior)
    int64_t ck_potts_work(const ck_potts *potts)
    void ck_potts_labels(const ck_potts *potts, float *work, int32_t *labels, float *beliefs)

cdef extern from "copulas.h" nogil:
    ctypedef enum ck_family:
        CK_FAMILY_COUNT

    enum:
        CK_MOST_ARCHIMEDEAN_DIM, CK_MOST_NESTED_DIM

    ctypedef struct ck_dual:
        double value, slope

    ctypedef struct ck_archimedean:
        int64_t dim

    ctypedef enum ck_copula_function:
        CK_COPULA_LOG_DENSITY, CK_COPULA_CDF, CK_COPULA_SCORE

    const char *ck_family_name(ck_family family)
    ck_status ck_prepare_archimedean(ck_family family, int64_t dim, double theta,
                                     ck_archimedean *copula)
    ck_status ck_archimedean_values(const ck_archimedean *copula, const ck_points *points,
                                    ck_copula_function function, double *out)
    ck_status ck_archimedean_likelihood(const ck_archimedean *copula, const ck_points *points,
                                        const double *weights, ck_dual *sum)

    ctypedef struct ck_nested:
        ck_family family
        int64_t dim
        const double *thetas

    ck_status ck_nested_log_derivative(const ck_nested *copula, const ck_points *points,
                                       int by_last, double *out)

    ctypedef struct ck_elliptical:
        int64_t dim
        const double *whitening
        double common, log_peak
        const ck_mixture *margin

    ck_status ck_elliptical_log_density(const ck_elliptical *copula, const ck_points *points,
                                        double *out)

    ctypedef struct ck_ranked_pair:
        int64_t n
        const int64_t *order
        const int32_t *first
        const int32_t *second
        const double *weights

    ck_status ck_concordance(const ck_ranked_pair *pair, double *out)

    ctypedef struct ck_sorted_rows:
        int64_t count, length
        const double *values
        const int64_t *places

    ck_status ck_pooled_ranks(const ck_sorted_rows *clusters, const ck_sorted_rows *candidates,
                              double tie_share, double *out)

    ctypedef struct ck_candidates:
        int64_t dim, n_candidates, n
        const double *columns
        int is_elliptical
        ck_family family
        double least, most, df, log_peak

    ck_status ck_fit_assignments(const ck_candidates *candidates, const int32_t *assignments,
                                 int64_t count, int maximises, double to_beat, double *thetas,
                                 double *log_likelihoods)

    ctypedef struct ck_units:
        int64_t n
        const double *values
        const int64_t *offsets

    ck_status ck_cdf_readings(const ck_units *units, const double *thresholds,
                              int64_t n_thresholds, int smooths, double *out)
    ck_status ck_pair_sums(const double *columns, int64_t dim, int64_t n_rows,
                           const double *points, int64_t n_points, int takes_minima, double *out)

    enum: CK_MOST_GAMMA_SHAPE

    ctypedef struct ck_laws:
        int is_beta
        int64_t count, n_columns
        const double *parameters

    ck_status ck_law_values(const ck_laws *laws, const double *columns, int64_t n,
                            double *log_density, double *cdf)


cdef extern from "regions/regions.h" nogil:
    enum:
        CK_STRENGTHS

    ctypedef enum ck_value_type:
        CK_UINT8, CK_UINT16, CK_FLOAT32, CK_FLOAT64

    ctypedef struct ck_raster:
        int64_t shape[4]
        int64_t n_bands
        ck_value_type type
        const void *values
        const uint8_t *is_counted

    ctypedef struct ck_label_map:
        int64_t shape[4]
        int64_t n_labels
        const int32_t *labels

    ctypedef struct ck_runs:
        const int64_t *offsets
        const int32_t *starts
        const int32_t *lengths

    ctypedef struct ck_label_colours:
        const double *means
        const double *gains
        const double *variances

    ctypedef struct ck_region_graph:
        int64_t n_regions, n_borders, n_bins, n_strengths
        double *regions
        int32_t *ends
        double *borders
        const double *weights
        const double *floors

    ctypedef struct ck_hierarchy:
        int32_t *into
        int32_t *steps
        double *costs
        int32_t *links
        int64_t n_steps

    ck_status ck_shrink(const ck_raster *image, const int64_t *shape, float *cells)
    ck_status ck_blur(const ck_raster *image, int axis, const float *taps, int64_t radius,
                      float *out)
    ck_status ck_gradient_norm(const ck_raster *image, const double *gains, float *out)
    ck_status ck_watershed(const ck_raster *height, int32_t *labels, int64_t *n_labels)
    ck_status ck_snap_labels(const ck_label_map *coarse, const ck_label_colours *colours,
                             const ck_raster *image, int32_t *labels)
    ck_status ck_connected_pieces(const ck_label_map *map, const ck_label_colours *colours,
                                  int64_t n_bands, int64_t least, int32_t *pieces,
                                  int64_t *n_pieces)
    ck_status ck_label_moments(const ck_label_map *map, const ck_runs *runs,
                               const ck_raster *values, double *moments)
    ck_status ck_count_borders(const ck_label_map *map, const ck_runs *runs, int64_t *counts)
    ck_status ck_border_sums(const ck_label_map *map, const ck_runs *runs, const ck_raster *values,
                             const double *face_areas, const int64_t *firsts, int32_t *ends,
                             double *sums)
    ck_status ck_merge_costs(const ck_region_graph *graph, double *costs)
    ck_status ck_merge_regions(const ck_region_graph *graph, double slack, ck_hierarchy *hierarchy)
    ck_status ck_contour_map(const ck_label_map *map, const ck_hierarchy *hierarchy,
                             const float *heights, float *out)


cdef extern from "solvers/solvers.h" nogil:
    ctypedef struct ck_centers:
        int64_t count, dim
        const double *at

    ctypedef struct ck_kmeans:
        int64_t n, dim, n_groups, n_trials, n_steps
        const double *columns
        const double *weights
        const double *marks

    void ck_nearest_centers(const ck_centers *centers, const double *columns, int64_t n,
                            int32_t *labels, double *distances)
    ck_status ck_kmeans_labels(const ck_kmeans *job, int32_t *labels)

    ctypedef struct ck_likelihood:
        ck_knots knots
        ck_rows thin
        ck_boxes boxes
        const double *counts
        ck_prior prior
        int allows_single

    ck_status ck_likelihood_terms(const ck_likelihood *likelihood, const ck_mixture *mixture,
                                  double *parts, double *moments, double *margin_gradient)

    ctypedef enum ck_covariance:
        CK_FULL, CK_PROPORTIONAL, CK_TIED, CK_DIAGONAL

    ctypedef struct ck_mixture_family:
        ck_covariance covariance
        int moves_df
        double least_conditioning, most_spread_ratio

    ctypedef struct ck_parameters:
        double *weights
        double *means
        double *factors
        double *df

    ctypedef struct ck_run:
        double *trace
        int64_t length, max_iter
        double tol
        int64_t window
        double to_beat, best
        int has_converged, is_over

    ck_status ck_nearest_factors(ck_covariance covariance, const ck_mixture *like,
                                 ck_parameters *own)
    ck_status ck_maximisation_step(const ck_mixture_family *family, const ck_prior *prior,
                                   int anchors, const ck_mixture *mixture, const double *moments,
                                   ck_parameters *next)
    ck_status ck_pseudo_em(const ck_likelihood *likelihood, const ck_mixture_family *family,
                           const ck_mixture *start, double empty_mass, ck_run *run,
                           ck_parameters *best)

    ctypedef struct ck_objective:
        int64_t size
        void *context
        ck_status (*evaluate)(void *, const double *, double *, double *) noexcept nogil
        ck_status (*report)(void *, double) noexcept nogil

    ctypedef struct ck_correction:
        double value, damping
        const double *gradient

    ctypedef struct ck_coordinates:
        const ck_likelihood *likelihood
        ck_mixture_family family
        const ck_mixture *base
        int64_t size
        const double *basis
        const double *scales
        const int64_t *parameters

    ck_status ck_ascend(const ck_objective *objective, const ck_correction *correction,
                        int64_t n_iterations, ck_run *run, double *x)
    ck_status ck_ascend_likelihood(const ck_coordinates *axes, const ck_correction *correction,
                                   int64_t n_iterations, ck_run *run, double *x)
    ck_status ck_climb_correlations(const double *scatter, int64_t d, double tol, double *factor,
                                    int *is_settled)
    void ck_invert_factor(const double *factor, int64_t d, double *inverse)


cdef extern from "pixels.h" nogil:
    ctypedef struct ck_pixels:
        int64_t n, dim
        ck_value_type type
        const void *values

    ck_status ck_count_codes(const ck_pixels *pixels, const double *weights, double *counts)
    ck_status ck_look_up_codes(const ck_pixels *pixels, const int32_t *tables, int32_t *out)
    ck_status ck_label_totals(const ck_pixels *pixels, const int32_t *labels,
                              const double *weights, int64_t n_labels, double *totals)


cdef extern from "polygamma.h" nogil:
    double digamma(double x)
