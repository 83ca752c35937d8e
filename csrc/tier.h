/* The sources in simd/ are compiled once per CPU tier, with CK_TIER set to its name. */
#ifndef CK_TIER_H
#define CK_TIER_H

#include "copulas.h"
#include "planes.h"
#include "regions/regions.h"
#include "solvers/solvers.h"

__typeof__(ck_label_boxes) ck_label_boxes_single; /* ck_label_boxes tries it first */
__typeof__(ck_add_box_sums) ck_add_diagonal_sums; /* ck_add_box_sums takes it where it can */

/* Every kernel that has one version per tier. Each has the signature of its ck_ function. */
#define CK_TIERED_KERNELS(X, tier)  \
    X(apply_function, tier)         \
    X(margin, tier)                 \
    X(classify, tier)               \
    X(label_boxes, tier)            \
    X(label_boxes_single, tier)     \
    X(level_posterior, tier)        \
    X(latent_cells, tier)           \
    X(add_row_sums, tier)           \
    X(latent_cells_single, tier)    \
    X(add_row_sums_single, tier)    \
    X(margin_terms_single, tier)    \
    X(add_box_sums, tier)           \
    X(add_diagonal_sums, tier)      \
    X(box_posterior, tier)          \
    X(box_scores, tier)             \
    X(margin_terms, tier)           \
    X(row_scores, tier)             \
    X(nearest_centers, tier)        \
    X(blur, tier)                   \
    X(mix_bands, tier)              \
    X(texture_energies, tier)       \
    X(class_posterior, tier)        \
    X(potts_work, tier)             \
    X(potts_labels, tier)           \
    X(prepare_archimedean, tier)    \
    X(archimedean_values, tier)     \
    X(archimedean_likelihood, tier) \
    X(elliptical_log_density, tier) \
    X(nested_log_derivative, tier)  \
    X(fit_assignments, tier)        \
    X(cdf_readings, tier)           \
    X(pair_sums, tier)              \
    X(law_values, tier)

#define CK_JOIN(kernel, tier) ck_##kernel##_##tier
#define CK_NAME_IN(kernel, tier) CK_JOIN(kernel, tier)
#define CK_DECLARE(kernel, tier) __typeof__(ck_##kernel) CK_NAME_IN(kernel, tier);

#ifdef CK_TIER
#define TIERED(kernel) CK_NAME_IN(kernel, CK_TIER)
#ifdef CK_SINGLE
#define IN_PRECISION(kernel) TIERED(kernel##_single)
#else
#define IN_PRECISION(kernel) TIERED(kernel)
#endif
CK_TIERED_KERNELS(CK_DECLARE, CK_TIER)
#endif

#endif
