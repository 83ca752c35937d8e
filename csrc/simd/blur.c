/* A symmetric filter along one axis, in single precision. Each task writes one row. */
#include "../regions/grid.h"
#include "../tier.h"
#include "floats.h"

/* The sums of this many vectors stay in registers through all the taps. */
#define VECTORS 4

typedef struct {
    const ck_raster *image;
    int axis;
    const float *taps;
    int64_t radius;
    float *out;
} blur_job;

INLINE int64_t mirrored(int64_t i, int64_t n)
{
    if (i >= 0 && i < n) return i;
    const int64_t phase = (i < 0 ? -1 - i : i) % (2 * n);
    return phase < n ? phase : 2 * n - 1 - phase;
}

/* The row, moved each way by a tap that is not 0. */
typedef struct {
    const float *before, *after;
    float tap;
} line_pair;

/* Writes `count` vectors from `at` on, of which the last has `available` floats. */
INLINE void blur_vectors(const line_pair *pairs, int64_t n_pairs, int64_t at, const int count,
                         const int64_t available, float *out)
{
    vec sum[VECTORS] = {{0}};
    for (const line_pair *pair = pairs; pair < pairs + n_pairs; pair++) {
        UNROLL for (int v = 0; v < count; v++) {
            sum[v] += pair->tap * (some_floats_at(pair->before + at + v * LANES, available, 0) +
                                   some_floats_at(pair->after + at + v * LANES, available, 0));
        }
    }
    UNROLL for (int v = 0; v < count; v++) put_some(out + at + v * LANES, available, sum[v]);
}

static void blur_row(const void *context, int64_t row, void *scratch)
{
    const blur_job *job = context;
    const int64_t *shape = job->image->shape, C = job->image->n_bands, radius = job->radius;
    const int64_t length = shape[CK_X] * C, n = shape[job->axis];
    const float *own = (const float *)job->image->values + row * length;
    line_pair *pairs = scratch;
    float *padded = (float *)(pairs + radius + 1) + radius * C, *out = job->out + row * length;
    int64_t at[CK_AXES], n_pairs = 0;
    locate_row(shape, row, at);
    if (job->axis == CK_X) {
        memcpy(padded, own, (size_t)length * sizeof(float));
        for (int64_t t = 1; t <= radius; t++) {
            const float *left = own + mirrored(-t, n) * C;
            const float *right = own + mirrored(n - 1 + t, n) * C;
            for (int64_t j = 0; j < C; j++) {
                padded[-t * C + j] = left[j], padded[(n - 1 + t) * C + j] = right[j];
            }
        }
    }
    const int64_t here = at[job->axis], stride = stride_of(shape, job->axis) * C;
    for (int64_t t = radius; t >= 0; t--) {
        const float tap = t ? job->taps[t] : job->taps[0] / 2;
        if (tap == 0) continue;
        pairs[n_pairs++] = job->axis == CK_X
                               ? (line_pair){padded - t * C, padded + t * C, tap}
                               : (line_pair){own + (mirrored(here - t, n) - here) * stride,
                                             own + (mirrored(here + t, n) - here) * stride, tap};
    }
    const int64_t step = VECTORS * LANES;
    for (int64_t i = 0; length >= step && i < length; i += step) { /* the last one overlaps */
        blur_vectors(pairs, n_pairs, min_index(i, length - step), VECTORS, LANES, out);
    }
    for (int64_t i = 0; length < step && i < length; i += LANES) {
        blur_vectors(pairs, n_pairs, i, 1, length - i, out);
    }
}

ck_status TIERED(blur)(const ck_raster *image, int axis, const float *taps, int64_t radius,
                       float *out)
{
    const blur_job job = {image, axis, taps, radius, out};
    const int64_t padded = (image->shape[CK_X] + 2 * radius) * image->n_bands;
    const int64_t bytes =
        (radius + 1) * (int64_t)sizeof(line_pair) + padded * (int64_t)sizeof(float);
    const double work = (double)((1 + radius) * pixel_count(image->shape) * image->n_bands);
    return ck_parallel_for(blur_row, &job, row_count(image->shape), bytes, work);
}
