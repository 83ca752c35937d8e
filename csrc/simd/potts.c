/* Mean-field labels under a Potts prior, for one tile of an image or a volume.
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

/* Each component has a stack of slices, each with a border of zeros as wide as the reach. Rows are
 * numbered through all the slices. */
typedef struct {
    const ck_potts *potts;
    int64_t stride, slice, plane, n_rows;
    double *evidence, *before, *after;
    int32_t *labels;
} potts_job;

INLINE int64_t row_start(const potts_job *job, int64_t k, int64_t y)
{
    const ck_potts *p = job->potts;
    const int64_t in_slice = (y % p->height + p->y.radius) * job->stride + p->x.radius;
    return k * job->plane + y / p->height * job->slice + in_slice;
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

/* Adds to `sum` the line of values that begins at `first`, whose ends count `rim` times. */
INLINE vec add_line(vec sum, const double *first, int64_t step, ck_reach reach)
{
    sum += reach.rim * load_whole(first);
    for (int64_t i = 1; i < 2 * reach.radius; i++) sum += load_whole(first + i * step);
    return reach.radius == 0 ? sum : sum + reach.rim * load_whole(first + 2 * reach.radius * step);
}

/* Writes the neighbours' summed beliefs to `after`, and their number to `counts`. */
static void count_votes(const potts_job *job, int64_t y, double *columns, double *counts)
{
    const ck_potts *p = job->potts;
    const int64_t width = p->width, stride = job->stride, z = y / p->height;
    const int64_t lowest = -min_index(z, p->z.radius);
    const int64_t highest = min_index(p->depth - 1 - z, p->z.radius);
    for (int64_t x = 0; x < width; x += LANES) store(counts + x, LANES, splat(0));

    for (int64_t k = 0; k < p->n_components; k++) {
        const int64_t start = row_start(job, k, y);
        const double *corner = job->before + start - p->y.radius * stride - p->x.radius;
        for (int64_t x = 0; x < stride; x += LANES) {
            vec sum = {0};
            for (int64_t dz = lowest; dz <= highest; dz++) {
                const double share = dz == p->z.radius || dz == -p->z.radius ? p->z.rim : 1;
                sum += share * add_line(splat(0), corner + dz * job->slice + x, stride, p->y);
            }
            store(columns + x, LANES, sum);
        }
        for (int64_t x = 0; x < width; x += LANES) {
            const vec votes = add_line(-load_whole(job->before + start + x), columns + x, 1, p->x);
            store(job->after + start + x, LANES, votes);
            store(counts + x, LANES, load_whole(counts + x) + votes);
        }
    }
}

static void update_beliefs(const potts_job *job, int64_t y, const double *counts)
{
    const int64_t K = job->potts->n_components, plane = job->plane;
    const double strength = job->potts->strength;
    const int64_t start = row_start(job, 0, y);
    for (int64_t x = 0; x < job->potts->width; x += LANES) {
        const double *evidence = job->evidence + start + x;
        double *beliefs = job->after + start + x;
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
    const double *beliefs = job->after + row_start(job, 0, y);
    for (int64_t x = 0; x < p->width; x += LANES) {
        vec largest = {0}, label = splat(-1);
        for (int64_t k = 0; k < p->n_components; k++) {
            const vec belief = load_whole(beliefs + k * job->plane + x);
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
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->n_rows);
    (void)scratch;
    for (int64_t y = task * ROWS_PER_TASK; y < stop; y++) fill_row(job, y);
}

static void sweep_task(const void *context, int64_t task, void *scratch)
{
    const potts_job *job = context;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->n_rows);
    for (int64_t y = task * ROWS_PER_TASK; y < stop; y++) {
        double *counts = (double *)scratch + job->stride;
        count_votes(job, y, scratch, counts);
        update_beliefs(job, y, counts);
        if (job->labels != NULL) label_row(job, y);
    }
}

ck_status TIERED(potts_labels)(const ck_potts *potts, double *work, int32_t *labels)
{
    potts_job job = {.potts = potts, .stride = CK_POTTS_STRIDE(potts->width, potts->x.radius)};
    job.slice = job.stride * (potts->height + 2 * potts->y.radius);
    job.plane = job.slice * potts->depth, job.n_rows = potts->depth * potts->height;
    const int64_t K = potts->n_components, n_tasks = divide_up(job.n_rows, ROWS_PER_TASK);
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
