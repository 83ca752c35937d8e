/* Kernels for one tile of an image or a volume, whose quantities are planes of floats. They follow
 * the conventions of copulakit.h. A pixel's result does not depend on where in a tile it lies. */
#ifndef CK_PLANES_H
#define CK_PLANES_H

#include "copulakit.h"

typedef struct {
    int64_t depth, height, width;
} ck_tile;

static inline int64_t ck_tile_size(ck_tile tile) { return tile.depth * tile.height * tile.width; }

/* ---- Context features ---- */

typedef struct {
    int64_t n_bands, n_planes;
    const float *knees;   /* n_bands; see ck_mix_bands */
    const float *weights; /* n_planes x (n_bands + 1); the last of a row is a constant */
} ck_band_mixing;

/* Writes n_planes x n weighted sums of the bands of n pixels. A band with a positive knee is first
 * replaced by log(1 + x / knee), which goes on as x / knee below 0. */
ck_status ck_mix_bands(const ck_band_mixing *mixing, const float *pixels, int64_t n, float *planes);

enum {
    CK_ALONG_X, CK_ALONG_Y, CK_FALLING, CK_RISING, /* slopes; the last two are diagonal */
    CK_FINE_GRAIN, CK_COARSE_GRAIN,                /* differences of neighbouring blurs */
    CK_ALONG_Z,                                    /* a slope, written only if there are slices */
    CK_ENERGIES
};

/* `lightness` is three planes, each more blurred than the last. Writes a plane of squares for each
 * energy. Slopes are those of the second plane, times `gains` (z, y, x). */
void ck_texture_energies(ck_tile tile, const float *lightness, const double *gains,
                         int has_slices, float *energies);

/* ---- Class probabilities ---- */

/* A class's log-odds are its bias, plus `sharpness` times the log of its components' density. */
typedef struct {
    int64_t n_classes;
    const int32_t *owners; /* K; every class has a component */
    const double *biases;
    double sharpness;
} ck_grouping;

/* From d x n values to n_classes x n probabilities. CK_INVALID if floats will not do. */
ck_status ck_class_posterior(const ck_mixture *mixture, const ck_grouping *grouping,
                             const float *planes, int64_t n, float *posterior);

/* ---- Smoothing ---- */

/* Each pixel adds what the two pixels `step` away along an axis (0 is z) have gathered so far,
 * times `weight` and the links between. So steps of 9, 3 and 1 gather all pixels within 13. */
typedef struct {
    int64_t axis, step;
    double weight;
} ck_hop;

typedef struct {
    ck_tile tile;
    int64_t n_classes, n_guides, n_hops, sweeps;
    const float *posterior; /* n_classes planes; all -1 for a pixel that is left out */
    const float *guides;    /* n_guides planes, in which a step of 1 halves a link; NaN is none */
    const ck_hop *hops;
    double strength; /* the log-odds that unanimous neighbours add; at most 600 */
} ck_potts;

/* The number of floats in the work space. */
int64_t ck_potts_work(const ck_potts *potts);

/* Writes each pixel's label or -1, and unless that is NULL its beliefs (n_classes planes). */
void ck_potts_labels(const ck_potts *potts, float *work, int32_t *labels, float *beliefs);

#endif
