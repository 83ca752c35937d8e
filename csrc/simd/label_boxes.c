/* Labels boxes of latent values where one component wins throughout the box.
 *
 * In a component's whitened units, no point of a box is further from its centre than the sum over
 * the columns of radius times sqrt(precision[j, j]). That bounds the density on both sides. */
#include "../tier.h"
#include "block_cells.h"
#include "block_density.h"
#include "rounded.h"

#define ROWS_PER_TASK (16 * BLOCK_ROWS)
/* A lead this small, relative to the log-density, could be rounding. */
#define LEAST_LEAD BY_PRECISION(1e-9, 1e-4f)
/* Rounding moves a row's offset from a mean by less than this, relative to their sizes. */
#define OFFSET_ERROR (4 * REAL_EPSILON)

typedef struct {
    const ck_mixture *mixture;
    const ck_rows *rows;
    rounded_inputs inputs;
    int32_t *labels;
} box_job;

INLINE vec log_density_at(const ck_mixture *mixture, int64_t k, vec distance)
{
    const vec q = vmin(distance * distance, splat(MOST_DISTANCE));
    const real log_peak = (real)mixture->log_peaks[k];
    if (mixture->df == NULL) return log_peak - 0.5 * q;
    const real df = (real)mixture->df[k];
    vec unused;
    return log_peak - (df + (real)mixture->dim) / 2 * vlog1p(q * (1 / df), &unused);
}

/* Leaves each component's highest log-density in b->density, and its lowest in b->t_weight. */
static void bound_densities(const block *b, const ck_mixture *mixture, strip *radius)
{
    const int64_t d = mixture->dim, n = b->n_vectors;
    for (int64_t j = 0; j < d; j++) {
        real farthest = 0;
        for (int64_t k = 0; k < mixture->n_components; k++) {
            farthest = (real)fmax(farthest, fabs(mixture->means[k * d + j]));
        }
        for (int64_t v = 0; v < n; v++) {
            radius[j][v] += OFFSET_ERROR * (vabs(b->center[j][v]) + farthest);
        }
    }
    for (int64_t k = 0; k < mixture->n_components; k++) {
        vec *highest = b->density[k], *lowest = b->t_weight[k], *reach = b->log_excess[k];
        const component c = component_after(b->first, d, k);
        component_distances(b, mixture, k, highest);
        memset(reach, 0, sizeof(strip));
        for (int64_t j = 0; j < d; j++) {
            const real scale = (real)sqrt(c.precision[j * c.stride + j]);
            for (int64_t v = 0; v < n; v++) reach[v] += scale * radius[j][v];
        }
        for (int64_t v = 0; v < n; v++) {
            const vec distance = vsqrt(vmin(highest[v], splat(MOST_DISTANCE)));
            highest[v] = log_density_at(mixture, k, vmax(distance - reach[v], splat(0)));
            lowest[v] = log_density_at(mixture, k, distance + reach[v]);
        }
    }
}

static void write_winners(const block *b, int64_t n_components, int64_t n_rows, int32_t *labels)
{
    for (int64_t v = 0; v * LANES < n_rows; v++) {
        vec best = b->density[0][v], assured = b->t_weight[0][v];
        vec rival = splat(-REAL_MAX), label = {0};
        for (int64_t k = 1; k < n_components; k++) {
            const vec highest = b->density[k][v];
            label = pick(highest > best, splat((double)k), label);
            assured = pick(highest > best, b->t_weight[k][v], assured);
            rival = vmax(rival, vmin(highest, best));
            best = vmax(best, highest);
        }
        label = pick(assured - LEAST_LEAD * (1 + vabs(assured)) > rival, label, splat(-1));
        for (int64_t lane = 0; lane < min_index(LANES, n_rows - v * LANES); lane++) {
            labels[v * LANES + lane] = (int32_t)label[lane];
        }
    }
}

static void box_task(const void *context, int64_t task, void *scratch)
{
    const box_job *job = context;
    const int64_t d = job->mixture->dim, stop = min_index((task + 1) * ROWS_PER_TASK, job->rows->n);
    block boxes = block_for(scratch, job->mixture, job->inputs.first);
    memset(boxes.by_variance, 0, (size_t)d * sizeof(strip));

    for (int64_t start = task * ROWS_PER_TASK; start < stop; start += BLOCK_ROWS) {
        const int64_t n_rows = min_index(BLOCK_ROWS, stop - start);
        gather_cells(&boxes, job->rows, d, start, n_rows, job->inputs.cells);
        block centers = boxes;
        centers.variance = boxes.by_variance;
        bound_densities(&centers, job->mixture, boxes.variance);
        write_winners(&centers, job->mixture->n_components, n_rows, job->labels + start);
    }
}

ck_status IN_PRECISION(label_boxes)(const ck_mixture *mixture, const ck_rows *rows,
                                    const double *sides, int64_t n_levels, int32_t *labels)
{
    box_job job = {.mixture = mixture, .rows = rows, .labels = labels};
    ck_status status = round_inputs(mixture, sides, n_levels, &job.inputs);
    if (status == CK_OK) {
        status = ck_parallel_for(box_task, &job, divide_up(rows->n, ROWS_PER_TASK),
                                 block_bytes(mixture), (double)rows->n * row_work(mixture));
    }
    free(job.inputs.copies);
    return status;
}
