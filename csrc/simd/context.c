/* The planes from which a pixel's context features are blurred. */
#include "../parallel.h"
#include "../tier.h"
#include "floats.h"

#define VECTORS 4
#define PIXELS (VECTORS * LANES)
#define PIXELS_PER_TASK 4096

typedef struct {
    const ck_band_mixing *mixing;
    const float *pixels;
    int64_t n;
    float *planes;
} mixing_job;

static void mix_some(const mixing_job *job, int64_t start, vec (*bands)[VECTORS])
{
    const ck_band_mixing *m = job->mixing;
    const int64_t count = min_index(PIXELS, job->n - start), C = m->n_bands;
    for (int64_t j = 0; j < C; j++) {
        float own[PIXELS] = {0};
        for (int64_t i = 0; i < count; i++) own[i] = job->pixels[(start + i) * C + j];
        UNROLL for (int v = 0; v < VECTORS; v++) {
            vec x = floats_at(own + v * LANES);
            if (m->knees[j] > 0) {
                x /= m->knees[j];
                x = pick(x > 0, vlog(1 + vmax(x, splat(0))), x);
            }
            bands[j][v] = x;
        }
    }
    for (int64_t k = 0; k < m->n_planes; k++) {
        const float *weights = m->weights + k * (C + 1);
        vec sum[VECTORS];
        UNROLL for (int v = 0; v < VECTORS; v++) sum[v] = splat(weights[C]);
        for (int64_t j = 0; j < C; j++) {
            UNROLL for (int v = 0; v < VECTORS; v++) sum[v] += weights[j] * bands[j][v];
        }
        for (int v = 0; v * LANES < count; v++) {
            put_some(job->planes + k * job->n + start + v * LANES, count - v * LANES, sum[v]);
        }
    }
}

static void mixing_task(const void *context, int64_t task, void *scratch)
{
    const mixing_job *job = context;
    const int64_t stop = min_index((task + 1) * PIXELS_PER_TASK, job->n);
    for (int64_t start = task * PIXELS_PER_TASK; start < stop; start += PIXELS) {
        mix_some(job, start, scratch);
    }
}

ck_status TIERED(mix_bands)(const ck_band_mixing *mixing, const float *pixels, int64_t n,
                            float *planes)
{
    const mixing_job job = {mixing, pixels, n, planes};
    return ck_parallel_for(mixing_task, &job, divide_up(n, PIXELS_PER_TASK),
                           mixing->n_bands * PIXELS * (int64_t)sizeof(float),
                           (double)(n * mixing->n_bands * (20 + mixing->n_planes)));
}

/* Half the difference of the two rows around this one. Past the tile's end a row is repeated. */
INLINE vec slope(const float *own, int64_t at, int64_t length, int64_t stride, int64_t available)
{
    const float *before = at > 0 ? own - stride : own;
    const float *after = at + 1 < length ? own + stride : own;
    return (some_floats_at(after, available, 0) - some_floats_at(before, available, 0)) / 2;
}

INLINE vec slope_in_row(const float *row, int64_t x, int64_t width)
{
    if (x > 0 && x + LANES < width) return (floats_at(row + x + 1) - floats_at(row + x - 1)) / 2;
    vec gap = {0};
    for (int64_t i = 0; i < min_index(LANES, width - x); i++) {
        gap[i] = row[min_index(x + i + 1, width - 1)] - row[max_index(x + i - 1, 0)];
    }
    return gap / 2;
}

void TIERED(texture_energies)(ck_tile tile, const float *lightness, const double *gains,
                              int has_slices, float *energies)
{
    const int64_t n = ck_tile_size(tile), width = tile.width;
    const float *sharp = lightness, *soft = lightness + n, *softer = lightness + 2 * n;
    for (int64_t row = 0; row < tile.depth * tile.height; row++) {
        for (int64_t x = 0; x < width; x += LANES) {
            const int64_t i = row * width + x, left = width - x;
            const vec own = some_floats_at(soft + i, left, 0);
            vec of[CK_ENERGIES];
            of[CK_ALONG_X] = (float)gains[2] * slope_in_row(soft + row * width, x, width);
            of[CK_ALONG_Y] =
                (float)gains[1] * slope(soft + i, row % tile.height, tile.height, width, left);
            of[CK_ALONG_Z] = (float)gains[0] * slope(soft + i, row / tile.height, tile.depth,
                                                     width * tile.height, left);
            of[CK_FALLING] = 0.70710678f * (of[CK_ALONG_X] + of[CK_ALONG_Y]);
            of[CK_RISING] = 0.70710678f * (of[CK_ALONG_X] - of[CK_ALONG_Y]);
            of[CK_FINE_GRAIN] = some_floats_at(sharp + i, left, 0) - own;
            of[CK_COARSE_GRAIN] = own - some_floats_at(softer + i, left, 0);
            for (int e = 0; e < CK_ALONG_Z + !!has_slices; e++) {
                put_some(energies + e * n + i, left, of[e] * of[e]);
            }
        }
    }
}
