/* Mean-field labels under a Potts prior, for one tile of an image.
 *
 * Each sweep sets a pixel's beliefs in proportion to its posterior times exp(strength * the mean
 * belief of its neighbours). A sweep reads only the one before, so a label depends only on pixels
 * within radius * sweeps, and tiles that overlap by that much join without seams. */
#include "../parallel.h"
#include "../tier.h"
#include "vector_math.h"

/* No colour rules a segment out entirely, so that neighbours can outvote a stray pixel. */
#define POSTERIOR_FLOOR 1e-3
#define ROWS_PER_TASK 8

/* Beliefs are planes of rows, with a border of zeros `radius` wide. */
typedef struct {
    const ck_potts *potts;
    int64_t stride, plane;
    double *evidence, *before, *after;
    int32_t *labels;
} potts_job;

INLINE int64_t row_start(const potts_job *job, int64_t k, int64_t y)
{
    return k * job->plane + (y + job->potts->radius) * job->stride + job->potts->radius;
}

INLINE vec load_whole(const double *from) { return load(from, LANES, 0); }

static void clear_plane(const void *context, int64_t k, void *scratch)
{
    const potts_job *job = context;
    (void)scratch;
    memset(job->evidence + k * job->plane, 0, (size_t)job->plane * sizeof(double));
}

static void fill_row(const potts_job *job, int64_t y)
{
    const ck_potts *p = job->potts;
    const int32_t *colours = p->colours + y * p->width;
    for (int64_t k = 0; k < p->n_components; k++) {
        double *evidence = job->evidence + row_start(job, k, y);
        double *belief = job->before + row_start(job, k, y);
        for (int64_t x = 0; x < p->width; x++) {
            if (colours[x] < 0) continue;
            belief[x] = p->posterior[colours[x] * p->n_components + k];
            evidence[x] = belief[x] + POSTERIOR_FLOOR;
        }
    }
}

/* Writes the neighbours' summed beliefs to `after`, and their number to `counts`. */
static void count_votes(const potts_job *job, int64_t y, double *columns, double *counts)
{
    const int64_t r = job->potts->radius, width = job->potts->width, stride = job->stride;
    for (int64_t x = 0; x < width; x += LANES) store(counts + x, LANES, splat(0));

    for (int64_t k = 0; k < job->potts->n_components; k++) {
        const int64_t start = row_start(job, k, y);
        const double *corner = job->before + start - r * stride - r;
        for (int64_t x = 0; x < stride; x += LANES) {
            vec sum = load_whole(corner + x);
            for (int64_t i = 1; i <= 2 * r; i++) sum += load_whole(corner + i * stride + x);
            store(columns + x, LANES, sum);
        }
        for (int64_t x = 0; x < width; x += LANES) {
            vec votes = load_whole(columns + x) - load_whole(job->before + start + x);
            for (int64_t i = 1; i <= 2 * r; i++) votes += load_whole(columns + x + i);
            store(job->after + start + x, LANES, votes);
            store(counts + x, LANES, load_whole(counts + x) + votes);
        }
    }
}

static void update_beliefs(const potts_job *job, int64_t y, const double *counts)
{
    const int64_t K = job->potts->n_components, plane = job->plane;
    const double strength = job->potts->strength;
    for (int64_t x = 0; x < job->potts->width; x += LANES) {
        const double *evidence = job->evidence + row_start(job, 0, y) + x;
        double *beliefs = job->after + row_start(job, 0, y) + x;
        const vec per_vote = strength / vmax(load_whole(counts + x), splat(1));
        vec total = splat(DBL_MIN);
        for (int64_t k = 0; k < K; k++) {
            const vec pull = exp_in_range(per_vote * load_whole(beliefs + k * plane));
            const vec belief = load_whole(evidence + k * plane) * pull;
            store(beliefs + k * plane, LANES, belief);
            total += belief;
        }
        const vec per_total = 1 / total;
        for (int64_t k = 0; k < K; k++) {
            store(beliefs + k * plane, LANES, load_whole(beliefs + k * plane) * per_total);
        }
    }
}

static void label_row(const potts_job *job, int64_t y)
{
    const ck_potts *p = job->potts;
    for (int64_t x = 0; x < p->width; x += LANES) {
        vec largest = {0}, label = splat(-1);
        for (int64_t k = 0; k < p->n_components; k++) {
            const vec belief = load_whole(job->after + row_start(job, k, y) + x);
            label = pick(belief > largest, splat((double)k), label);
            largest = vmax(largest, belief);
        }
        for (int64_t lane = 0; lane < min_index(LANES, p->width - x); lane++) {
            job->labels[y * p->width + x + lane] = (int32_t)label[lane];
        }
    }
}

static void fill_task(const void *context, int64_t task, void *scratch)
{
    const potts_job *job = context;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->potts->height);
    (void)scratch;
    for (int64_t y = task * ROWS_PER_TASK; y < stop; y++) fill_row(job, y);
}

static void sweep_task(const void *context, int64_t task, void *scratch)
{
    const potts_job *job = context;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->potts->height);
    for (int64_t y = task * ROWS_PER_TASK; y < stop; y++) {
        double *counts = (double *)scratch + job->stride;
        count_votes(job, y, scratch, counts);
        update_beliefs(job, y, counts);
        if (job->labels != NULL) label_row(job, y);
    }
}

ck_status TIERED(potts_labels)(const ck_potts *potts, double *work, int32_t *labels)
{
    const int64_t K = potts->n_components, n_tasks = divide_up(potts->height, ROWS_PER_TASK);
    potts_job job = {.potts = potts, .stride = CK_POTTS_STRIDE(potts->width, potts->radius)};
    job.plane = job.stride * (potts->height + 2 * potts->radius);
    job.evidence = work, job.before = work + K * job.plane, job.after = work + 2 * K * job.plane;
    const int64_t scratch_bytes = 2 * job.stride * (int64_t)sizeof(double);
    const double effort = 50.0 * (double)(K * job.plane);

    ck_status status = ck_parallel_for(clear_plane, &job, 3 * K, 0, effort);
    if (status == CK_OK) status = ck_parallel_for(fill_task, &job, n_tasks, 0, effort);
    for (int64_t sweep = 1; status == CK_OK && sweep <= potts->sweeps; sweep++) {
        job.labels = sweep == potts->sweeps ? labels : NULL;
        status = ck_parallel_for(sweep_task, &job, n_tasks, scratch_bytes, effort);
        double *spare = job.before;
        job.before = job.after, job.after = spare;
    }
    return status;
}
