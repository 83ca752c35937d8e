/* Sends each call to the version of its kernel for the selected CPU tier. */
#include <stddef.h>
#include <string.h>

#ifdef CK_X86_TIERS
#include <cpuid.h>
#endif

#include "tier.h"

#define AS_FIELD(kernel, tier) __typeof__(ck_##kernel) *kernel;
#define AS_ENTRY(kernel, tier) CK_NAME_IN(kernel, tier),
#define TIER(name) {#name, CK_TIERED_KERNELS(AS_ENTRY, name)}

typedef struct {
    const char *name;
    CK_TIERED_KERNELS(AS_FIELD, any)
} tier;

CK_TIERED_KERNELS(CK_DECLARE, baseline)

#ifdef CK_X86_TIERS
CK_TIERED_KERNELS(CK_DECLARE, avx2)
CK_TIERED_KERNELS(CK_DECLARE, avx512)
static const tier TIERS[] = {TIER(baseline), TIER(avx2), TIER(avx512)};

#define HAS_ALL(flags, wanted) (((flags) & (wanted)) == (wanted))
#define AVX_STATE 0x06u
#define AVX512_STATE 0xE6u

/* The system must save the wide registers too. __builtin_cpu_supports knows that, but needs a
 * library that clang-cl does not link. */
static int runnable_tiers(void)
{
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !HAS_ALL(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 1;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 1;
    if (!HAS_ALL(saved, AVX_STATE) || !HAS_ALL(b, bit_AVX2)) return 1;
    return HAS_ALL(saved, AVX512_STATE) && HAS_ALL(b, bit_AVX512F | bit_AVX512DQ) ? 3 : 2;
}
#else
static const tier TIERS[] = {TIER(baseline)};
static int runnable_tiers(void) { return 1; }
#endif

static const tier *active = TIERS;

const char *ck_tier_name(int index)
{
    return index >= 0 && index < runnable_tiers() ? TIERS[index].name : NULL;
}

const char *ck_active_tier(void) { return active->name; }

ck_status ck_select_tier(const char *name)
{
    for (int i = 0; i < runnable_tiers(); i++) {
        if (strcmp(name, TIERS[i].name) == 0) {
            active = TIERS + i;
            return CK_OK;
        }
    }
    return CK_INVALID;
}

void ck_apply_function(ck_function function, const double *x, int64_t n, double *out)
{
    active->apply_function(function, x, n, out);
}

ck_status ck_margin(const ck_mixture *mixture, int64_t column, ck_margin_function function,
                    const double *x, int64_t n, double *out)
{
    return active->margin(mixture, column, function, x, n, out);
}

ck_status ck_classify(const ck_mixture *mixture, const double *latent, const ck_rows *rows,
                      double *log_density, int32_t *labels, double *posterior)
{
    return active->classify(mixture, latent, rows, log_density, labels, posterior);
}

ck_status ck_label_boxes(const ck_mixture *mixture, const ck_rows *rows, const double *sides,
                         int64_t n_levels, int32_t *labels)
{
    const ck_status status = active->label_boxes_single(mixture, rows, sides, n_levels, labels);
    if (status != CK_INVALID) return status;
    return active->label_boxes(mixture, rows, sides, n_levels, labels);
}

ck_status ck_level_posterior(const ck_mixture *mixture, const ck_rows *rows, const double *sides,
                             int64_t n_levels, float *posterior)
{
    return active->level_posterior(mixture, rows, sides, n_levels, posterior);
}

ck_status ck_latent_cells(const ck_mixture *mixture, const ck_knots *knots, double *latent,
                          double *cells)
{
    return active->latent_cells(mixture, knots, latent, cells);
}

ck_status ck_add_row_sums(const ck_mixture *mixture, const ck_rows *rows, const double *cells,
                          int64_t n_knots, double *value, double *moments, double *cell_slopes)
{
    return active->add_row_sums(mixture, rows, cells, n_knots, value, moments, cell_slopes);
}

ck_status ck_add_box_sums(const ck_mixture *mixture, const ck_boxes *boxes, int64_t n_knots,
                          double *value, double *moments, double *cell_slopes)
{
    /* Tables by level pay if the rows share their levels. */
    const int has_tables = mixture->diagonal && mixture->df == NULL &&
                           2 * n_knots <= boxes->rows.n * mixture->dim;
    return (has_tables ? active->add_diagonal_sums : active->add_box_sums)(
        mixture, boxes, n_knots, value, moments, cell_slopes);
}

ck_status ck_box_posterior(const ck_mixture *mixture, const ck_boxes *boxes,
                           double *log_probability, double *posterior, double *places)
{
    return active->box_posterior(mixture, boxes, log_probability, posterior, places);
}

ck_status ck_box_scores(const ck_mixture *mixture, const ck_knots *knots, const ck_boxes *boxes,
                        const double *latent, double *scores)
{
    return active->box_scores(mixture, knots, boxes, latent, scores);
}

ck_status ck_margin_terms(const ck_mixture *mixture, const ck_knots *knots, const double *counts,
                          const double *latent, const double *cell_slopes, double *value,
                          double *gradient)
{
    return active->margin_terms(mixture, knots, counts, latent, cell_slopes, value, gradient);
}

ck_status ck_row_scores(const ck_mixture *mixture, const ck_knots *knots, const ck_rows *rows,
                        const double *latent, const double *cells, double *scores)
{
    return active->row_scores(mixture, knots, rows, latent, cells, scores);
}

ck_status ck_blur(const ck_raster *image, int axis, const float *taps, int64_t radius, float *out)
{
    return active->blur(image, axis, taps, radius, out);
}

ck_status ck_mix_bands(const ck_band_mixing *mixing, const float *pixels, int64_t n, float *planes)
{
    return active->mix_bands(mixing, pixels, n, planes);
}

void ck_texture_energies(ck_tile tile, const float *lightness, const double *gains,
                         int has_slices, float *energies)
{
    active->texture_energies(tile, lightness, gains, has_slices, energies);
}

ck_status ck_class_posterior(const ck_mixture *mixture, const ck_grouping *grouping,
                             const float *planes, int64_t n, float *posterior)
{
    return active->class_posterior(mixture, grouping, planes, n, posterior);
}

int64_t ck_potts_work(const ck_potts *potts) { return active->potts_work(potts); }

void ck_potts_labels(const ck_potts *potts, float *work, int32_t *labels, float *beliefs)
{
    active->potts_labels(potts, work, labels, beliefs);
}

ck_status ck_prepare_archimedean(ck_family family, int64_t dim, double theta,
                                 ck_archimedean *copula)
{
    return active->prepare_archimedean(family, dim, theta, copula);
}

ck_status ck_archimedean_values(const ck_archimedean *copula, const ck_points *points,
                                ck_copula_function function, double *out)
{
    return active->archimedean_values(copula, points, function, out);
}

ck_status ck_archimedean_likelihood(const ck_archimedean *copula, const ck_points *points,
                                    const double *weights, ck_dual *sum)
{
    return active->archimedean_likelihood(copula, points, weights, sum);
}

ck_status ck_nested_log_derivative(const ck_nested *copula, const ck_points *points, int by_last,
                                   double *out)
{
    return active->nested_log_derivative(copula, points, by_last, out);
}

ck_status ck_elliptical_log_density(const ck_elliptical *copula, const ck_points *points,
                                    double *out)
{
    return active->elliptical_log_density(copula, points, out);
}

ck_status ck_fit_assignments(const ck_candidates *candidates, const int32_t *assignments,
                             int64_t count, int maximises, double to_beat, double *thetas,
                             double *log_likelihoods)
{
    return active->fit_assignments(candidates, assignments, count, maximises, to_beat, thetas,
                                   log_likelihoods);
}

ck_status ck_pair_sums(const double *columns, int64_t dim, int64_t n_rows, const double *points,
                       int64_t n_points, int takes_minima, double *out)
{
    return active->pair_sums(columns, dim, n_rows, points, n_points, takes_minima, out);
}

ck_status ck_cdf_readings(const ck_units *units, const double *thresholds, int64_t n_thresholds,
                          int smooths, double *out)
{
    return active->cdf_readings(units, thresholds, n_thresholds, smooths, out);
}

ck_status ck_law_values(const ck_laws *laws, const double *columns, int64_t n,
                        double *log_density, double *cdf)
{
    return active->law_values(laws, columns, n, log_density, cdf);
}

ck_status ck_latent_cells_single(const ck_mixture *mixture, const ck_knots *knots, double *latent,
                                 double *cells)
{
    return active->latent_cells_single(mixture, knots, latent, cells);
}

ck_status ck_add_row_sums_single(const ck_mixture *mixture, const ck_rows *rows,
                                 const double *cells, int64_t n_knots, double *value,
                                 double *moments, double *cell_slopes)
{
    return active->add_row_sums_single(mixture, rows, cells, n_knots, value, moments, cell_slopes);
}

ck_status ck_margin_terms_single(const ck_mixture *mixture, const ck_knots *knots,
                                 const double *counts, const double *latent,
                                 const double *cell_slopes, double *value, double *gradient)
{
    return active->margin_terms_single(mixture, knots, counts, latent, cell_slopes, value,
                                       gradient);
}

void ck_nearest_centers(const ck_centers *centers, const double *columns, int64_t n,
                        int32_t *labels, double *distances)
{
    active->nearest_centers(centers, columns, n, labels, distances);
}
