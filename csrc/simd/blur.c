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

/* Writes `count` vectors from `at` on, of which the last has `available` floats. */
INLINE void blur_vectors(const blur_job *job, const float *const *lines, int64_t at,
                         const int count, const int64_t available, float *out)
{
    vec sum[VECTORS] = {{0}};
    for (int64_t t = job->radius; t >= 0; t--) {
        const float tap = t ? job->taps[t] : job->taps[0] / 2;
        const float *before = lines[-t] + at, *after = lines[t] + at;
        UNROLL for (int v = 0; v < count; v++) {
            sum[v] += tap * (some_floats_at(before + v * LANES, available, 0) +
                             some_floats_at(after + v * LANES, available, 0));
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
    const float **lines = (const float **)scratch + radius; /* the row, moved by each tap */
    float *padded = (float *)(lines + radius + 1) + radius * C, *out = job->out + row * length;
    int64_t at[CK_AXES];
    locate_row(shape, row, at);
    if (job->axis == CK_X) memcpy(padded, own, (size_t)length * sizeof(float));
    for (int64_t t = -radius; t <= radius; t++) {
        if (job->axis == CK_X) {
            const int64_t x = t > 0 ? n - 1 + t : t, source = mirrored(x, n);
            for (int64_t j = 0; j < C; j++) padded[x * C + j] = own[source * C + j];
            lines[t] = padded + t * C;
        } else {
            const int64_t move = mirrored(at[job->axis] + t, n) - at[job->axis];
            lines[t] = own + move * stride_of(shape, job->axis) * C;
        }
    }
    const int64_t step = VECTORS * LANES;
    if (length >= step) { /* the last step overlaps the one before */
        for (int64_t i = 0; i < length; i += step) {
            blur_vectors(job, lines, min_index(i, length - step), VECTORS, LANES, out);
        }
    } else {
        for (int64_t i = 0; i < length; i += LANES) blur_vectors(job, lines, i, 1, length - i, out);
    }
}

ck_status TIERED(blur)(const ck_raster *image, int axis, const float *taps, int64_t radius,
                       float *out)
{
    const blur_job job = {image, axis, taps, radius, out};
    const int64_t padded = (image->shape[CK_X] + 2 * radius) * image->n_bands;
    const int64_t bytes =
        (2 * radius + 1) * (int64_t)sizeof(float *) + padded * (int64_t)sizeof(float);
    const double work = (double)((1 + radius) * pixel_count(image->shape) * image->n_bands);
    return ck_parallel_for(blur_row, &job, row_count(image->shape), bytes, work);
}
