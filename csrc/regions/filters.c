/* Shrinking and gradients. Each task writes one row. */
#include <string.h>

#include "grid.h"

/* ---- Shrinking ---- */

typedef struct {
    const ck_raster *image;
    const int64_t *shape;
    float *cells;
} shrink_job;

/* Lengths are in units of 1 / n_cells of a pixel, so that they are whole numbers. */
static inline int64_t first_pixel(int64_t cell, int64_t n, int64_t n_cells)
{
    return cell * n / n_cells;
}
static inline double overlap(int64_t pixel, int64_t cell, int64_t n, int64_t n_cells)
{
    const int64_t end = min_index((pixel + 1) * n_cells, (cell + 1) * n);
    return (double)(end - max_index(pixel * n_cells, cell * n));
}

static void add_row(const ck_raster *image, int64_t start, double area, double *restrict values,
                    double *restrict sums, double *restrict areas)
{
    const int64_t width = image->shape[CK_X], C = image->n_bands;
    read_pixels(image, start, width, values);
    for (int64_t x = 0; image->is_counted != NULL && x < width; x++) {
        for (int64_t j = 0; !image->is_counted[start + x] && j < C; j++) values[x * C + j] = NAN;
    }
    for (int64_t i = 0; i < width * C; i++) {
        const double product = area * values[i];
        sums[i] += product == product ? product : 0;
        areas[i] += product == product ? area : 0;
    }
}

static void shrink_row(const void *context, int64_t row, void *scratch)
{
    const shrink_job *job = context;
    const int64_t *n = job->image->shape, *m = job->shape, C = job->image->n_bands;
    double *values = scratch, *sums = values + n[CK_X] * C, *areas = sums + n[CK_X] * C;
    memset(sums, 0, (size_t)(2 * n[CK_X] * C) * sizeof(double));
    int64_t at[CK_AXES];
    locate_row(m, row, at);
    double depth, height, width;
    for (int64_t z = first_pixel(at[CK_Z], n[CK_Z], m[CK_Z]);
         (depth = overlap(z, at[CK_Z], n[CK_Z], m[CK_Z])) > 0; z++) {
        for (int64_t y = first_pixel(at[CK_Y], n[CK_Y], m[CK_Y]);
             (height = overlap(y, at[CK_Y], n[CK_Y], m[CK_Y])) > 0; y++) {
            const int64_t start = row_start(n, at[CK_FRAMES], z, y);
            add_row(job->image, start, depth * height, values, sums, areas);
        }
    }
    for (int64_t cell = 0; cell < m[CK_X]; cell++) {
        const int64_t first = first_pixel(cell, n[CK_X], m[CK_X]);
        for (int64_t j = 0; j < C; j++) {
            double sum = 0, area = 0;
            for (int64_t x = first; (width = overlap(x, cell, n[CK_X], m[CK_X])) > 0; x++) {
                sum += width * sums[x * C + j], area += width * areas[x * C + j];
            }
            job->cells[(row * m[CK_X] + cell) * C + j] = area > 0 ? (float)(sum / area) : NAN;
        }
    }
}

ck_status ck_shrink(const ck_raster *image, const int64_t *shape, float *cells)
{
    const shrink_job job = {image, shape, cells};
    const int64_t bytes = 3 * image->shape[CK_X] * image->n_bands * (int64_t)sizeof(double);
    const double work = 10.0 * (double)(pixel_count(image->shape) * image->n_bands);
    return ck_parallel_for(shrink_row, &job, row_count(shape), bytes, work);
}

/* ---- Gradients ---- */

typedef struct {
    const ck_raster *image;
    const double *gains;
    float *out;
} gradient_job;

static inline void add_squared_gaps(float *restrict sums, const float *a, const float *b, int64_t n,
                                    float gain)
{
    for (int64_t i = 0; i < n; i++) sums[i] += gain * (a[i] - b[i]) * (a[i] - b[i]);
}

static void gradient_row(const void *context, int64_t row, void *scratch)
{
    const gradient_job *job = context;
    const int64_t *shape = job->image->shape, C = job->image->n_bands, width = shape[CK_X];
    const float *own = (const float *)job->image->values + row * width * C;
    float *squares = memset(scratch, 0, (size_t)(width * C) * sizeof(float));
    int64_t at[CK_AXES];
    locate_row(shape, row, at);
    for (int axis = CK_Z; axis < CK_AXES; axis++) {
        if (shape[axis] == 1) continue;
        const float gain = (float)(job->gains[axis] * job->gains[axis] / 4);
        const int64_t step = stride_of(shape, axis) * C, last = (width - 1) * C;
        if (axis == CK_X) {
            add_squared_gaps(squares, own, own + C, C, gain);
            add_squared_gaps(squares + C, own, own + 2 * C, last - C, gain);
            add_squared_gaps(squares + last, own + last - C, own + last, C, gain);
        } else {
            const float *before = at[axis] > 0 ? own - step : own;
            const float *after = at[axis] + 1 < shape[axis] ? own + step : own;
            add_squared_gaps(squares, before, after, width * C, gain);
        }
    }
    for (int64_t x = 0; x < width; x++) {
        float sum = 0;
        for (int64_t j = 0; j < C; j++) sum += squares[x * C + j];
        job->out[row * width + x] = sqrtf(sum);
    }
}

ck_status ck_gradient_norm(const ck_raster *image, const double *gains, float *out)
{
    const gradient_job job = {image, gains, out};
    const int64_t bytes = image->shape[CK_X] * image->n_bands * (int64_t)sizeof(float);
    const double work = 10.0 * (double)(pixel_count(image->shape) * image->n_bands);
    return ck_parallel_for(gradient_row, &job, row_count(image->shape), bytes, work);
}
