/* Mean-field labels under a Potts prior, for one tile of an image or a volume, in single precision.
 *
 * Each sweep sets a pixel's beliefs in proportion to its posterior times exp(strength * the mean
 * belief of its neighbours). A sweep reads only the one before, so a label depends only on pixels
 * within radius * sweeps, and tiles that overlap by that much join without seams.
 * A tile takes one thread. */
#include "../parallel.h"
#include "../tier.h"
#include "vector_math.h"

/* No colour rules a segment out entirely, so that neighbours can outvote a stray pixel. */
#define POSTERIOR_FLOOR 1e-3f
/* Pulls stay within exp(+-this) of 1, which keeps their products in the range of floats. */
#define MOST_LOG_PULL 60.0f
/* Beliefs are multiples of 2^-16, so that a column's sum is exact and may slide from row to row. */
#define QUANTISER 128.0f
#define MOST_SLIDING_RADIUS 100

/* A row holds one line for each component. Lines and slices have borders of zeros, at least as wide
 * as the reach. Rows are numbered through all the slices. */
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
    return y / p->height * job->slice + (y % p->height + p->y.radius) * job->row;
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
        char *own = memset(arrays[i] + start, 0, bytes);
        if (y % p->height == 0) memset(own - border, 0, border);
        if ((y + 1) % p->height == 0) memset(own + bytes, 0, border);
    }
    for (int64_t k = 0; k < p->n_components; k++) {
        const float *restrict posterior = p->posterior + k * plane + y * p->width;
        float *restrict evidence = job->evidence + start + k * job->line;
        float *restrict belief = job->before + start + k * job->line;
        for (int64_t x = 0; x < p->width; x += LANES) {
            vec own = splat(-1);
            if (x + LANES <= p->width) own = floats_at(posterior + x);
            else memcpy(&own, posterior + x, (size_t)(p->width - x) * sizeof(float));
            put(belief + x, only(own >= 0, own + QUANTISER - QUANTISER));
            put(evidence + x, only(own >= 0, own + POSTERIOR_FLOOR));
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

/* Writes the sums over the neighbouring slices and rows. */
INLINE void sum_columns(const potts_job *job, int64_t y, const int64_t radius, float *columns)
{
    const ck_potts *p = job->potts;
    const int64_t z = y / p->height, row = job->row;
    const int64_t lowest = -min_index(z, p->z.radius);
    for (int64_t dz = lowest; dz <= min_index(p->depth - 1 - z, p->z.radius); dz++) {
        const float share = dz == p->z.radius || dz == -p->z.radius ? (float)p->z.rim : 1;
        const float *first = job->before + row_start(job, y) - radius * row + dz * job->slice;
        for (int64_t x = 0; x < row; x += LANES) {
            const vec sum = share * line_sum(first + x, row, radius, (float)p->y.rim);
            put(columns + x, dz == lowest ? sum : sum + floats_at(columns + x));
        }
    }
}

INLINE int can_slide(const ck_potts *p)
{
    return p->z.radius == 0 && p->y.rim == 1 && p->y.radius <= MOST_SLIDING_RADIUS;
}

/* The same sums, from those of the row before. */
static void slide_columns(const potts_job *job, int64_t y, float *restrict columns)
{
    const int64_t row = job->row, radius = job->potts->y.radius;
    const float *entering = job->before + row_start(job, y) + radius * row;
    const float *leaving = entering - (2 * radius + 1) * row;
    for (int64_t x = 0; x < row; x++) columns[x] += entering[x] - leaving[x];
}

/* Writes the neighbours' summed beliefs, for every line of a row. A line's border on its left is
 * the end of the line before. */
INLINE void count_votes(const potts_job *job, int64_t y, const int64_t radius,
                        const float *restrict columns, float *restrict votes)
{
    const float *own = job->before + row_start(job, y), rim = (float)job->potts->x.rim;
    const int64_t width = job->potts->width;
    for (int64_t start = 0; start < job->row; start += job->line) {
        for (int64_t x = start; x < start + width; x += LANES) {
            put(votes + x, line_sum(columns + x - radius, 1, radius, rim) - floats_at(own + x));
        }
    }
}

static void update_beliefs(const potts_job *job, int64_t y, float *restrict votes)
{
    const int64_t row = job->row, line = job->line, start = row_start(job, y);
    const int64_t width = job->potts->width;
    const float strength = (float)job->potts->strength, *evidence = job->evidence + start;
    float *beliefs = job->after + start;
    for (int64_t x = 0; x < width; x += LANES) {
        vec count = {0}, most = {0}, total = splat(REAL_MIN);
        for (int64_t at = x; at < row; at += line) {
            count += floats_at(votes + at), most = vmax(most, floats_at(votes + at));
        }
        const vec per_vote = strength / vmax(count, splat(1)), top = per_vote * most;
        for (int64_t at = x; at < row; at += line) {
            const vec log_pull =
                vmax(per_vote * floats_at(votes + at) - top, splat(-MOST_LOG_PULL));
            const vec belief = floats_at(evidence + at) * exp_in_range(log_pull);
            put(votes + at, belief);
            total += belief;
        }
        const vec per_total = 1 / total;
        for (int64_t at = x; at < row; at += line) {
            put(beliefs + at, floats_at(votes + at) * per_total + QUANTISER - QUANTISER);
        }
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

/* A row that is further from the wanted ones than the sweeps left can carry is left alone. */
INLINE int matters(int64_t at, ck_reach reach, int64_t sweeps_left)
{
    return at >= reach.first - sweeps_left * reach.radius &&
           at < reach.stop + sweeps_left * reach.radius;
}

/* `columns` holds the sums of the last row that this sweep took, and has a border on its left. */
static void sweep_row(const potts_job *job, int64_t y, float *columns, float *votes)
{
    const ck_potts *p = job->potts;
    const int64_t in_slice = y % p->height;
    if (!matters(y / p->height, p->z, job->sweeps_left)) return;
    if (!matters(in_slice, p->y, job->sweeps_left)) return;
    const int follows = in_slice > 0 && matters(in_slice - 1, p->y, job->sweeps_left);
    /* The usual radii are constants, whose sums unroll. */
    if (follows && can_slide(p)) slide_columns(job, y, columns);
    else if (p->y.radius == 1) sum_columns(job, y, 1, columns);
    else sum_columns(job, y, p->y.radius, columns);
    if (p->x.radius == 4) count_votes(job, y, 4, columns, votes);
    else if (p->x.radius == 1) count_votes(job, y, 1, columns, votes);
    else count_votes(job, y, p->x.radius, columns, votes);
    update_beliefs(job, y, votes);
    if (job->sweeps_left == 0) label_row(job, y);
}

/* Each sweep follows just behind the one before, while the rows are still in the cache. */
static void tile_task(const void *context, int64_t task, void *scratch)
{
    potts_job job = *(const potts_job *)context;
    const ck_potts *p = job.potts;
    const int64_t lag = p->z.radius * p->height + p->y.radius + 1, stride = job.line + job.row;
    float *const beliefs[] = {job.before, job.after};
    float *votes = memset(scratch, 0, (size_t)((p->sweeps + 1) * stride) * sizeof(float));
    (void)task;
    for (int64_t front = 0; front < job.n_rows + p->sweeps * lag; front++) {
        job.before = beliefs[0], job.after = beliefs[1];
        if (front < job.n_rows) fill_row(&job, front);
        for (int64_t sweep = 1; sweep <= p->sweeps; sweep++) {
            const int64_t y = front - sweep * lag;
            if (y < 0 || y >= job.n_rows) continue;
            job.before = beliefs[1 - sweep % 2], job.after = beliefs[sweep % 2];
            job.sweeps_left = p->sweeps - sweep;
            sweep_row(&job, y, votes + sweep * stride + job.line, votes);
        }
    }
}

ck_status TIERED(potts_labels)(const ck_potts *potts, float *work, int32_t *labels)
{
    potts_job job = {.potts = potts, .line = CK_POTTS_LINE(potts->width, potts->x.radius)};
    job.row = job.line * potts->n_components, job.n_rows = potts->depth * potts->height;
    job.slice = job.row * (potts->height + 2 * potts->y.radius);
    const int64_t size = job.slice * potts->depth;
    job.evidence = work, job.before = work + size, job.after = work + 2 * size, job.labels = labels;
    const int64_t n_floats = (potts->sweeps + 1) * (job.line + job.row);
    return ck_parallel_for(tile_task, &job, 1, n_floats * (int64_t)sizeof(float), 0);
}
