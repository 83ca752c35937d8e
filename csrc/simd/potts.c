/* Mean-field labels under a Potts prior, for one tile of an image or a volume, in single precision.
 *
 * Each sweep sets a pixel's beliefs in proportion to its posterior times exp(strength * the mean
 * belief of its neighbours). A sweep reads only the one before, so a label depends only on pixels
 * within radius * sweeps, and tiles that overlap by that much join without seams. */
#include "../parallel.h"
#include "../tier.h"
#include "vector_math.h"

/* No colour rules a segment out entirely, so that neighbours can outvote a stray pixel. */
#define POSTERIOR_FLOOR 1e-3f
/* Pulls stay within exp(+-this) of 1, which keeps their products in the range of floats. */
#define MOST_LOG_PULL 60.0f
#define ROWS_PER_TASK 8

/* A row holds one line for each component. Lines and slices have borders of zeros, as wide as the
 * reach. Rows are numbered through all the slices. */
typedef struct {
    const ck_potts *potts;
    int64_t line, row, slice, n_rows;
    int64_t sweeps_left;
    float *evidence, *before, *after;
    int32_t *labels;
} potts_job;

INLINE int64_t row_start(const potts_job *job, int64_t y)
{
    const ck_potts *p = job->potts;
    return y / p->height * job->slice + (y % p->height + p->y.radius) * job->row + p->x.radius;
}

INLINE vec floats_at(const float *from)
{
    vec x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void put(float *to, vec x) { memcpy(to, &x, sizeof x); }

static void fill_row(const potts_job *job, int64_t y)
{
    const ck_potts *p = job->potts;
    const int64_t start = row_start(job, y), plane = job->n_rows * p->width;
    const size_t bytes = (size_t)job->row * sizeof(float), border = bytes * (size_t)p->y.radius;
    float *const arrays[] = {job->evidence, job->before, job->after};
    for (int i = 0; i < 3; i++) {
        char *own = memset(arrays[i] + start - p->x.radius, 0, bytes);
        if (y % p->height == 0) memset(own - border, 0, border);
        if ((y + 1) % p->height == 0) memset(own + bytes, 0, border);
    }
    for (int64_t k = 0; k < p->n_components; k++) {
        const float *restrict posterior = p->posterior + k * plane + y * p->width;
        float *restrict evidence = job->evidence + start + k * job->line;
        float *restrict belief = job->before + start + k * job->line;
        for (int64_t x = 0; x < p->width; x++) {
            const float is_counted = posterior[x] >= 0;
            belief[x] = is_counted * posterior[x];
            evidence[x] = belief[x] + is_counted * POSTERIOR_FLOOR;
        }
    }
}

/* The sum of the line of values that begins at `first`, whose ends count `rim` times. */
INLINE vec line_sum(const float *first, int64_t step, const int64_t radius, float rim)
{
    if (radius == 0) return rim * floats_at(first);
    vec ends = rim * (floats_at(first) + floats_at(first + 2 * radius * step));
    vec inner = floats_at(first + radius * step);
    _Pragma("GCC unroll 4") for (int64_t i = 1; i < radius; i++) {
        ends += floats_at(first + i * step), inner += floats_at(first + (radius + i) * step);
    }
    return ends + inner;
}

/* Writes the neighbours' summed beliefs, for every line of a row. The radii are constants in the
 * usual cases, where the sums then unroll. */
INLINE void count_votes(const potts_job *job, int64_t y, const int64_t y_radius,
                        const int64_t x_radius, float *restrict columns, float *restrict votes)
{
    const ck_potts *p = job->potts;
    const int64_t z = y / p->height, row = job->row;
    const int64_t lowest = -min_index(z, p->z.radius);
    const int64_t highest = min_index(p->depth - 1 - z, p->z.radius);
    const float y_rim = (float)p->y.rim, x_rim = (float)p->x.rim;
    const float *own = job->before + row_start(job, y), *corner = own - y_radius * row - x_radius;
    for (int64_t dz = lowest; dz <= highest; dz++) {
        const float share = dz == p->z.radius || dz == -p->z.radius ? (float)p->z.rim : 1;
        const float *first = corner + dz * job->slice;
        for (int64_t x = 0; x < row; x += LANES) {
            const vec sum = share * line_sum(first + x, row, y_radius, y_rim);
            put(columns + x, dz == lowest ? sum : sum + floats_at(columns + x));
        }
    }
    for (int64_t start = 0; start < row; start += job->line) {
        for (int64_t x = start; x < start + p->width; x += LANES) {
            put(votes + x, line_sum(columns + x, 1, x_radius, x_rim) - floats_at(own + x));
        }
    }
}

static void update_beliefs(const potts_job *job, int64_t y, float *restrict votes)
{
    const int64_t row = job->row, line = job->line, start = row_start(job, y);
    const float strength = (float)job->potts->strength, *evidence = job->evidence + start;
    float *beliefs = job->after + start;
    for (int64_t x = 0; x < job->potts->width; x += LANES) {
        vec count = {0}, most = {0}, total = splat(REAL_MIN);
        for (int64_t at = x; at < row; at += line) {
            count += floats_at(votes + at), most = vmax(most, floats_at(votes + at));
        }
        const vec per_vote = strength / vmax(count, splat(1)), top = per_vote * most;
        for (int64_t at = x; at < row; at += line) {
            const vec log_pull = vmax(per_vote * floats_at(votes + at) - top, splat(-MOST_LOG_PULL));
            const vec belief = floats_at(evidence + at) * exp_in_range(log_pull);
            put(votes + at, belief);
            total += belief;
        }
        const vec per_total = 1 / total;
        for (int64_t at = x; at < row; at += line) put(beliefs + at, floats_at(votes + at) * per_total);
    }
}

static void label_row(const potts_job *job, int64_t y)
{
    const ck_potts *p = job->potts;
    const float *beliefs = job->after + row_start(job, y);
    for (int64_t x = 0; x < p->width; x += LANES) {
        vec largest = {0}, label = splat(-1);
        for (int64_t k = 0; k < p->n_components; k++) {
            const vec belief = floats_at(beliefs + k * job->line + x);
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

/* A row that is further from the wanted ones than the sweeps left can carry is left alone. */
INLINE int matters(int64_t at, ck_reach reach, int64_t sweeps_left)
{
    return at >= reach.first - sweeps_left * reach.radius &&
           at < reach.stop + sweeps_left * reach.radius;
}

static void sweep_task(const void *context, int64_t task, void *scratch)
{
    const potts_job *job = context;
    const ck_potts *p = job->potts;
    const int64_t stop = min_index((task + 1) * ROWS_PER_TASK, job->n_rows);
    float *columns = scratch, *votes = columns + job->row;
    for (int64_t y = task * ROWS_PER_TASK; y < stop; y++) {
        if (!matters(y / p->height, p->z, job->sweeps_left)) continue;
        if (!matters(y % p->height, p->y, job->sweeps_left)) continue;
        if (p->y.radius == 4 && p->x.radius == 4) count_votes(job, y, 4, 4, columns, votes);
        else if (p->y.radius == 1 && p->x.radius == 1) count_votes(job, y, 1, 1, columns, votes);
        else count_votes(job, y, p->y.radius, p->x.radius, columns, votes);
        update_beliefs(job, y, votes);
        if (job->sweeps_left == 0) label_row(job, y);
    }
}

ck_status TIERED(potts_labels)(const ck_potts *potts, float *work, int32_t *labels)
{
    potts_job job = {.potts = potts, .line = CK_POTTS_LINE(potts->width, potts->x.radius)};
    job.row = job.line * potts->n_components, job.n_rows = potts->depth * potts->height;
    job.slice = job.row * (potts->height + 2 * potts->y.radius);
    const int64_t size = job.slice * potts->depth, n_tasks = divide_up(job.n_rows, ROWS_PER_TASK);
    job.evidence = work, job.before = work + size, job.after = work + 2 * size, job.labels = labels;
    const int64_t scratch_bytes = 2 * job.row * (int64_t)sizeof(float);

    ck_status status = ck_parallel_for(fill_task, &job, n_tasks, 0, 10.0 * (double)size);
    for (job.sweeps_left = potts->sweeps - 1; status == CK_OK && job.sweeps_left >= 0;
         job.sweeps_left--) {
        status = ck_parallel_for(sweep_task, &job, n_tasks, scratch_bytes, 25.0 * (double)size);
        float *spare = job.before;
        job.before = job.after, job.after = spare;
    }
    return status;
}
