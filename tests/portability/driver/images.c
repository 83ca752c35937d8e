/* Pixels, context features, smoothing and connected regions. */
#include "driver.h"

#define HEIGHT 141
#define WIDTH 157
#define AREA (HEIGHT * WIDTH)

static void pixels(void)
{
    uint16_t *values = NEW(uint16_t, 2 * N);
    int32_t *tables = NEW(int32_t, 2 << 16), *out = NEW(int32_t, 2 * N);
    double *sums = NEW(double, 2 << 16);
    for (int i = 0; i < 2 * N; i++) values[i] = (uint16_t)below(1 << 16);
    for (int i = 0; i < 2 << 16; i++) tables[i] = below(5);
    const ck_pixels image = {N, 2, CK_UINT16, values};
    CHECK(ck_count_codes(&image, NULL, sums));
    report("count codes", sums, 2 << 16, EXACT);
    CHECK(ck_look_up_codes(&image, tables, out));
    REPORT("look up codes", out, 2 * N, EXACT);
    CHECK(ck_label_totals(&image, out, NULL, 5, sums));
    report("label totals", sums, 25, EXACT);
}

static void smoothing(void)
{
    float *posterior = NEW(float, 2 * AREA);
    for (int i = 0; i < AREA; i++) {
        posterior[i] = (float)(below(48) + (i % WIDTH < 70 ? 16 : 0)) / 64;
        posterior[AREA + i] = 1 - posterior[i];
    }
    float *guides = NEW(float, AREA), *beliefs = NEW(float, 2 * AREA);
    for (int i = 0; i < AREA; i++) guides[i] = (float)below(8) / 8;
    const ck_hop hops[] = {{1, 3, 1}, {2, 3, 0.5}, {1, 1, 1}, {2, 1, 1}};
    const ck_potts potts = {{1, HEIGHT, WIDTH}, 2, 1, 4, 4, posterior, guides, hops, 2};
    ck_potts_labels(&potts, NEW(float, ck_potts_work(&potts)), NEW(int32_t, AREA), beliefs);
    REPORT("Potts beliefs", beliefs, 2 * AREA, SINGLE);
}

static void context(void)
{
    float *pixels = NEW(float, 2 * AREA), *planes = NEW(float, 3 * AREA);
    for (int i = 0; i < 2 * AREA; i++) pixels[i] = (float)(below(256) - 20) / 64;
    const float knees[] = {1, 0}, weights[] = {1, 0, 0, 0.5f, 0.25f, -1, 0.25f, 1, 0};
    CHECK(ck_mix_bands(&(ck_band_mixing){2, 3, knees, weights}, pixels, AREA, planes));
    REPORT("mixed bands", planes, 3 * AREA, SINGLE);
    float *energies = NEW(float, CK_ENERGIES * AREA);
    const ck_tile tile = {3, HEIGHT / 3, WIDTH};
    ck_texture_energies(tile, planes, (const double[]){0.5, 1, 1}, 1, energies);
    REPORT("texture energies", energies, CK_ENERGIES * AREA, SINGLE);

    const double factors[] = {1, 0, 0.5, 1, 2, 0, 0, 1, 1, 0, -0.5, 2}, df[] = {20, 20, 20};
    const double *shares = uniforms(3, 0.2, 0.4), *means = uniforms(6, 0, 3);
    const ck_mixture mixture = prepared(3, 2, shares, means, factors, df);
    const ck_grouping classes = {2, (const int32_t[]){0, 1, 0}, (const double[]){0, 0.5}, 0.3};
    CHECK(ck_class_posterior(&mixture, &classes, pixels, AREA, planes));
    REPORT("class posterior", planes, 2 * AREA, SINGLE);
}

static ck_raster raster(const float *values)
{
    return (ck_raster){{1, 1, HEIGHT, WIDTH}, 1, CK_FLOAT32, values, NULL};
}

static ck_runs runs_of(const ck_label_map *map)
{
    int64_t *offsets = NEW(int64_t, map->n_labels + 2);
    int32_t *starts = NEW(int32_t, AREA), *lengths = NEW(int32_t, AREA);
    for (int i = 0; i < AREA; i++) offsets[map->labels[i] + 2]++, lengths[i] = 1;
    for (int64_t k = 0; k < map->n_labels; k++) offsets[k + 2] += offsets[k + 1];
    for (int i = 0; i < AREA; i++) starts[offsets[map->labels[i] + 1]++] = i;
    return (ck_runs){offsets, starts, lengths};
}

static void merging(const ck_label_map *map, const ck_raster *image)
{
    const int64_t n = map->n_labels;
    const ck_runs runs = runs_of(map);
    double *moments = NEW(double, 3 * n), *regions = uniforms(3 * n, 1, 9);
    CHECK(ck_label_moments(map, &runs, image, moments));
    report("label moments", moments, 3 * n, SINGLE);
    int64_t *firsts = NEW(int64_t, n + 1);
    CHECK(ck_count_borders(map, &runs, firsts + 1));
    for (int64_t k = 0; k < n; k++) {
        firsts[k + 1] += firsts[k], regions[3 * k] = regions[3 * k + 1] + regions[3 * k + 2];
    }
    const int64_t n_borders = firsts[n];
    int32_t *ends = NEW(int32_t, 2 * n_borders);
    double *borders = NEW(double, 2 * n_borders), *costs = NEW(double, n_borders);
    CHECK(ck_border_sums(map, &runs, image, (const double[]){0, 1, 1, 1}, firsts, ends, borders));
    report("border sums", borders, 2 * n_borders, SINGLE);

    const ck_region_graph graph = {
        n, n_borders, 2, 1, regions, ends, borders, uniforms(5, 0.1, 1), uniforms(5, 0.1, 1),
    };
    CHECK(ck_merge_costs(&graph, costs));
    report("merge costs", costs, n_borders, SINGLE);
    ck_hierarchy tree = {NEW(int32_t, n), NEW(int32_t, n), NEW(double, n), NEW(int32_t, n), 0};
    CHECK(ck_merge_regions(&graph, 0.1, &tree));
    REPORT("merges", tree.into, n, EXACT);
    float *heights = NEW(float, n + 1), *contours = NEW(float, AREA);
    for (int64_t k = 0; k <= n; k++) heights[k] = (float)k;
    CHECK(ck_contour_map(map, &tree, heights, contours));
    REPORT("contours", contours, AREA, EXACT);
}

static void regions(void)
{
    float *values = NEW(float, AREA), *across = NEW(float, AREA), *smooth = NEW(float, AREA);
    for (int i = 0; i < AREA; i++) values[i] = (float)below(256);
    const ck_raster image = raster(values), partly = raster(across), blurred = raster(smooth);
    const float taps[] = {0.375f, 0.25f, 0.0625f}; /* their sums are exact on any platform */
    CHECK(ck_shrink(&image, (const int64_t[]){1, 1, 40, 33}, across));
    REPORT("shrink", across, 40 * 33, SINGLE);
    CHECK(ck_gradient_norm(&image, (const double[]){0, 1, 1, 1}, across));
    REPORT("gradient norm", across, AREA, SINGLE);
    CHECK(ck_blur(&image, CK_X, taps, 2, across));
    CHECK(ck_blur(&partly, CK_Y, taps, 2, smooth));
    REPORT("blur", smooth, AREA, EXACT);

    int32_t *basins = NEW(int32_t, AREA), *snapped = NEW(int32_t, AREA),
            *pieces = NEW(int32_t, AREA);
    ck_label_map map = {{1, 1, HEIGHT, WIDTH}, 0, basins};
    CHECK(ck_watershed(&blurred, basins, &map.n_labels));
    REPORT("watershed", basins, AREA, EXACT);
    const ck_label_colours colours = {
        uniforms(map.n_labels, 90, 160),
        uniforms(1, 1, 2),
        uniforms(map.n_labels, 200, 400),
    };
    CHECK(ck_snap_labels(&map, &colours, &blurred, snapped));
    REPORT("snap", snapped, AREA, EXACT);
    map.labels = snapped;
    int64_t n_pieces;
    CHECK(ck_connected_pieces(&map, &colours, 1, 6, pieces, &n_pieces));
    REPORT("pieces", pieces, AREA, EXACT);
    merging(&(ck_label_map){{1, 1, HEIGHT, WIDTH}, n_pieces, pieces}, &blurred);
}

void run_images(void) { pixels(), smoothing(), context(), regions(); }
