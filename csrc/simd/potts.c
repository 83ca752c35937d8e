/* Mean-field labels under a Potts prior that is weaker across edges, in single precision.
 *
 * Each sweep sets a pixel's beliefs in proportion to its posterior times exp(strength * the mean
 * belief of its neighbours). A neighbour counts by the product of the links on the way to it.
 * A sweep reads only the one before, so tiles that overlap by the hops' total reach in all the
 * sweeps, and two pixels more, join without seams. A tile takes one thread.
 *
 * Planes are flat, with zeros before and after. A link that would leave the tile is 0. */
#include "../parallel.h"
#include "../tier.h"
#include "floats.h"

/* No colour rules a class out entirely. Unanimous neighbours outvote a stray pixel at the usual
 * strength of 16, but four fifths of them, as around a thin line, do not. */
#define POSTERIOR_FLOOR 1e-5f
/* Pulls stay within exp(+-this) of 1, which keeps their products in the range of floats. */
#define MOST_LOG_PULL 60.0f
/* Weaker links and beliefs are 0, so that their products are never slow, subnormal numbers. */
#define LEAST_LINK 1e-3f
#define LEAST_BELIEF 1e-6f
/* This many pixels of every class stay in the first-level cache. */
#define STRIP 256

typedef struct {
    int64_t n, padded, margin, stride; /* a plane's floats: real, whole vectors, before it, all */
    float *beliefs, *links, *spare;    /* n_classes, n_hops and five planes */
} potts_planes;

static int64_t axis_stride(ck_tile tile, int64_t axis)
{
    return axis == 2 ? 1 : axis == 1 ? tile.width : tile.width * tile.height;
}

static int64_t axis_length(ck_tile tile, int64_t axis)
{
    return axis == 2 ? tile.width : axis == 1 ? tile.height : tile.depth;
}

/* A hop that is as long as the tile has no links, and so may read anything finite. */
static int64_t hop_offset(ck_tile tile, ck_hop hop)
{
    return hop.step < axis_length(tile, hop.axis) ? hop.step * axis_stride(tile, hop.axis) : 0;
}

static potts_planes layout(const ck_potts *p)
{
    const int64_t n = ck_tile_size(p->tile);
    int64_t margin = p->tile.width + 1;
    for (int64_t h = 0; h < p->n_hops; h++) {
        margin = max_index(margin, hop_offset(p->tile, p->hops[h]));
    }
    margin = 16 * divide_up(margin, 16);
    const int64_t padded = 16 * divide_up(n, 16);
    /* An odd number of cache lines spreads the planes over the cache's sets. */
    return (potts_planes){n, padded, margin, (padded + margin) | 16, NULL, NULL, NULL};
}

int64_t TIERED(potts_work)(const ck_potts *potts)
{
    const potts_planes w = layout(potts);
    return w.margin + (potts->n_classes + potts->n_hops + 5) * w.stride;
}

/* ---- Links ---- */

INLINE vec middle(vec a, vec b, vec c) { return vmax(vmin(a, b), vmin(vmax(a, b), c)); }

/* `rows` points into the middle one of three. A missing neighbour counts as the pixel itself. */
INLINE vec median_of_nine(const float *rows, int64_t stride)
{
    const vec own = floats_at(rows);
    vec low[3], mid[3], high[3];
    UNROLL for (int x = 0; x < 3; x++) {
        vec v[3];
        UNROLL for (int y = 0; y < 3; y++) {
            v[y] = floats_at(rows + (y - 1) * stride + x - 1);
            v[y] = pick(v[y] == v[y], v[y], own);
        }
        low[x] = vmin(vmin(v[0], v[1]), v[2]), high[x] = vmax(vmax(v[0], v[1]), v[2]);
        mid[x] = middle(v[0], v[1], v[2]);
    }
    const vec found = middle(vmax(vmax(low[0], low[1]), low[2]), middle(mid[0], mid[1], mid[2]),
                             vmin(vmin(high[0], high[1]), high[2]));
    return pick(own == own, found, own);
}

/* A median keeps a line two pixels wide, but gives noise and single pixels no edges of their own.
 * A pixel on the rim of a slice takes the median of the next one inwards. */
static void despeckle(ck_tile tile, const potts_planes *w, const float *guide, float *copy,
                      float *out)
{
    const int64_t width = tile.width, area = width * tile.height;
    const int is_thin = width < 3 || tile.height < 3;
    memcpy(is_thin ? out : copy, guide, (size_t)w->n * sizeof(float));
    if (is_thin) return;
    for (int64_t i = 0; i < w->padded; i += LANES) put(out + i, median_of_nine(copy + i, width));
    for (float *row = out; row < out + w->n; row += width) {
        row[0] = row[1], row[width - 1] = row[width - 2];
    }
    for (float *slice = out; slice < out + w->n; slice += area) {
        memcpy(slice, slice + width, (size_t)width * sizeof(float));
        memcpy(slice + area - width, slice + area - 2 * width, (size_t)width * sizeof(float));
    }
}

static void cut_at_the_end(ck_tile tile, int64_t axis, float *links)
{
    const int64_t stride = axis_stride(tile, axis), period = stride * axis_length(tile, axis);
    for (int64_t end = period; end <= ck_tile_size(tile); end += period) {
        memset(links + end - stride, 0, (size_t)stride * sizeof(float));
    }
}

/* The link from a pixel to the next along an axis is 1 / (1 + their squared distance). */
static void find_links(const ck_potts *p, const potts_planes *w)
{
    float *near[3], *copy = w->spare + 3 * w->stride, *smooth = copy + w->stride;
    int is_used[3] = {0};
    for (int64_t h = 0; h < p->n_hops; h++) {
        is_used[p->hops[h].axis] |= hop_offset(p->tile, p->hops[h]) > 0;
    }
    for (int axis = 0; axis < 3; axis++) {
        near[axis] = w->spare + axis * w->stride;
        if (is_used[axis]) memset(near[axis], 0, (size_t)w->n * sizeof(float));
    }
    for (int64_t g = 0; g < p->n_guides; g++) {
        despeckle(p->tile, w, p->guides + g * w->n, copy, smooth);
        for (int axis = 0; axis < 3; axis++) {
            const float *next = smooth + axis_stride(p->tile, axis);
            for (int64_t i = 0; is_used[axis] && i < w->padded; i += LANES) {
                const vec gap = floats_at(next + i) - floats_at(smooth + i);
                put(near[axis] + i, floats_at(near[axis] + i) + vmax(gap * gap, splat(0)));
            }
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        if (!is_used[axis]) continue;
        for (int64_t i = 0; i < w->padded; i += LANES) {
            put(near[axis] + i, 1 / (1 + floats_at(near[axis] + i)));
        }
        cut_at_the_end(p->tile, axis, near[axis]);
        memset(near[axis] + w->n, 0, (size_t)(w->padded - w->n) * sizeof(float));
    }
    for (int64_t h = 0; h < p->n_hops; h++) {
        const ck_hop hop = p->hops[h];
        const int64_t stride = axis_stride(p->tile, hop.axis), offset = hop_offset(p->tile, hop);
        for (int64_t i = 0; i < w->padded; i += LANES) {
            vec link = splat(offset ? hop.weight : 0);
            for (int64_t at = i; at < i + offset; at += stride) {
                link *= floats_at(near[hop.axis] + at);
            }
            put(w->links + h * w->stride + i, only(link >= LEAST_LINK, link));
        }
    }
    for (float *plane = copy; plane <= smooth; plane += w->stride) { /* the sweeps use them too */
        memset(plane + w->n, 0, (size_t)(w->padded - w->n) * sizeof(float));
    }
}

/* ---- Sweeps ---- */

INLINE vec gathered(const float *from, const float *links, int64_t offset)
{
    return floats_at(from) + floats_at(links) * floats_at(from + offset) +
           floats_at(links - offset) * floats_at(from - offset);
}

/* Replaces a plane of beliefs by the neighbours' votes. */
static void count_votes(const ck_potts *p, const potts_planes *w, float *beliefs)
{
    const float *from = beliefs;
    const int64_t n = w->padded;
    for (int64_t h = 0; h < p->n_hops; h++) {
        const float *links = w->links + h * w->stride;
        const int64_t offset = hop_offset(p->tile, p->hops[h]);
        float *to = w->spare + (3 + h % 2) * w->stride;
        if (h > 0 && h == p->n_hops - 1) {
            for (int64_t i = 0; i < n; i += LANES) {
                put(beliefs + i, gathered(from + i, links + i, offset) - floats_at(beliefs + i));
            }
            return;
        }
        for (int64_t i = 0; i < n; i += LANES) put(to + i, gathered(from + i, links + i, offset));
        from = to;
    }
    for (int64_t i = 0; i < n; i++) beliefs[i] = from[i] - beliefs[i];
}

/* Replaces the votes for some pixels by new beliefs. */
static void update_beliefs(const ck_potts *p, const potts_planes *w, int64_t start)
{
    const int64_t n = divide_up(min_index(STRIP, w->padded - start), LANES), left = w->n - start;
    vec per_vote[STRIP / LANES] = {{0}}, top[STRIP / LANES] = {{0}}, total[STRIP / LANES];
    for (int64_t k = 0; k < p->n_classes; k++) {
        const float *votes = w->beliefs + k * w->stride + start;
        for (int64_t v = 0; v < n; v++) {
            per_vote[v] += floats_at(votes + v * LANES);
            top[v] = vmax(top[v], floats_at(votes + v * LANES));
        }
    }
    for (int64_t v = 0; v < n; v++) {
        per_vote[v] = (float)p->strength / vmax(per_vote[v], splat(1));
        total[v] = splat(REAL_MIN);
    }
    for (int64_t k = 0; k < p->n_classes; k++) {
        float *votes = w->beliefs + k * w->stride + start;
        const float *posterior = p->posterior + k * w->n + start;
        for (int64_t v = 0; v < n; v++) {
            const vec own = some_floats_at(posterior + v * LANES, left - v * LANES, -1);
            const vec log_pull = per_vote[v] * (floats_at(votes + v * LANES) - top[v]);
            const vec pull = exp_in_range(vmax(log_pull, splat(-MOST_LOG_PULL)));
            const vec belief = only(own >= 0, (own + POSTERIOR_FLOOR) * pull);
            put(votes + v * LANES, belief);
            total[v] += belief;
        }
    }
    for (int64_t v = 0; v < n; v++) total[v] = 1 / total[v];
    for (int64_t k = 0; k < p->n_classes; k++) {
        float *beliefs = w->beliefs + k * w->stride + start;
        for (int64_t v = 0; v < n; v++) {
            const vec belief = floats_at(beliefs + v * LANES) * total[v];
            put(beliefs + v * LANES, only(belief >= LEAST_BELIEF, belief));
        }
    }
}

static void write_labels(const ck_potts *p, const potts_planes *w, int32_t *labels)
{
    for (int64_t i = 0; i < w->n; i += LANES) {
        vec largest = {0}, label = splat(-1);
        for (int64_t k = 0; k < p->n_classes; k++) {
            const vec belief = floats_at(w->beliefs + k * w->stride + i);
            label = pick(belief > largest, splat((double)k), label);
            largest = vmax(largest, belief);
        }
        for (int64_t lane = 0; lane < min_index(LANES, w->n - i); lane++) {
            labels[i + lane] = (int32_t)label[lane];
        }
    }
}

void TIERED(potts_labels)(const ck_potts *p, float *work, int32_t *labels, float *beliefs)
{
    potts_planes w = layout(p);
    w.beliefs = work + w.margin, w.links = w.beliefs + p->n_classes * w.stride;
    w.spare = w.links + p->n_hops * w.stride;
    memset(work, 0, (size_t)w.margin * sizeof(float));
    for (int64_t k = 0; k < p->n_classes + p->n_hops + 5; k++) {
        memset(w.beliefs + k * w.stride + w.n, 0, (size_t)(w.stride - w.n) * sizeof(float));
    }
    find_links(p, &w);
    for (int64_t sweep = 0; sweep < p->sweeps; sweep++) {
        for (int64_t k = 0; k < p->n_classes; k++) {
            float *own = w.beliefs + k * w.stride;
            for (int64_t i = 0; sweep == 0 && i < w.n; i += LANES) {
                const vec belief = some_floats_at(p->posterior + k * w.n + i, w.n - i, 0);
                put(own + i, only(belief >= LEAST_BELIEF, belief));
            }
            count_votes(p, &w, own);
        }
        for (int64_t start = 0; start < w.padded; start += STRIP) update_beliefs(p, &w, start);
    }
    write_labels(p, &w, labels);
    for (int64_t k = 0; beliefs != NULL && k < p->n_classes; k++) {
        memcpy(beliefs + k * w.n, w.beliefs + k * w.stride, (size_t)w.n * sizeof(float));
    }
}
