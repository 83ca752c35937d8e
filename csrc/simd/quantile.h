/* The quantile function of one column of a mixture, to the precision of its vectors.
 *
 * A grid of points around each component gives a bracket and a cubic first guess. Halley's
 * method finishes in about two steps, with bisection to fall back on. */
#ifndef CK_QUANTILE_H
#define CK_QUANTILE_H

#include "../parallel.h"
#include "margin.h"

static const double GRID_OFFSETS[] = {-6, -3.3, -1.9, -0.85, 0, 0.85, 1.9, 3.3, 6};
/* Grid points closer than this to the target, in logits, may lie on either side of it. */
#define LOGIT_DOUBT BY_PRECISION(1e-11, 1e-4f)
/* Halley's step cubes an error, so one of this relative size is the last. */
#define LAST_STEP BY_PRECISION(1e-5, 2e-2f)
#define LARGEST_RATIO BY_PRECISION(1e300, 1e30f)
/* Bisection alone exhausts the doubles in about 2,100 steps, and every other step may be one. */
#define MOST_STEPS 4400
#define TRUSTED_STEPS 12

typedef struct {
    int64_t size;
    real *z, *logit, *z_by_logit;
} quantile_grid;

INLINE int64_t grid_size(int64_t n_components) { return TERMS(GRID_OFFSETS) * n_components; }
INLINE int64_t grid_vectors(int64_t n_components)
{
    return divide_up(grid_size(n_components), LANES);
}

/* The scratch memory for one margin followed by its grid. */
INLINE int64_t quantile_bytes(const ck_mixture *mixture)
{
    return margin_bytes(mixture) + 3 * grid_vectors(mixture->n_components) * (int64_t)sizeof(vec);
}

INLINE vec logit(vec below, vec above)
{
    return vlog(vmax(below, splat(REAL_MIN)) / vmax(above, splat(REAL_MIN)) + REAL_MIN);
}

static inline quantile_grid grid_of(const margin *m)
{
    const int64_t size = grid_size(m->n_components);
    const int64_t n_vectors = grid_vectors(m->n_components);
    vec *points = (vec *)(m->components + m->n_components);
    vec *logits = points + n_vectors, *slopes = logits + n_vectors;
    const quantile_grid grid = {size, (real *)points, (real *)logits, (real *)slopes};

    /* In this order the points arrive nearly sorted, which suits insertion. */
    for (int64_t filled = 0; filled < size; filled++) {
        const margin_component *c = m->components + filled % m->n_components;
        const real z = c->mean + c->spread * (real)GRID_OFFSETS[filled / m->n_components];
        int64_t at = filled;
        for (; at > 0 && grid.z[at - 1] > z; at--) grid.z[at] = grid.z[at - 1];
        grid.z[at] = z;
    }
    for (int64_t i = size; i < n_vectors * LANES; i++) grid.z[i] = grid.z[0];
    for (int64_t v = 0; v < n_vectors; v++) {
        const position p = locate(m, points[v]);
        const vec below = probability(&p, &p.left, &p.right);
        const vec above = probability(&p, &p.right, &p.left);
        const vec density = (p.left.density + p.right.density) * vexp(p.log_scale);
        logits[v] = logit(below, above);
        slopes[v] = below * above / density;
    }
    return grid;
}

typedef struct {
    vec z, low, high;
} bracket;

/* `cursor` remembers the last grid cell, since targets usually come in order. */
INLINE bracket first_guess(const quantile_grid *grid, vec target, int64_t *cursor)
{
    const int64_t last = grid->size - 1;
    bracket b = {0};
    vec z0 = {0}, z1 = {0}, logit0 = {0}, logit1 = {0}, slope0 = {0}, slope1 = {0};
    for (int lane = 0; lane < LANES; lane++) {
        int64_t at = *cursor;
        while (at > 0 && grid->logit[at] > target[lane]) at--;
        while (at < last - 1 && grid->logit[at + 1] <= target[lane]) at++;
        *cursor = at;
        z0[lane] = grid->z[at], z1[lane] = grid->z[at + 1];
        logit0[lane] = grid->logit[at], logit1[lane] = grid->logit[at + 1];
        slope0[lane] = grid->z_by_logit[at], slope1[lane] = grid->z_by_logit[at + 1];
    }
    b.low = pick(logit0 < target - LOGIT_DOUBT, z0, splat(-INFINITY));
    b.high = pick(logit1 > target + LOGIT_DOUBT, z1, splat(INFINITY));

    /* Hermite interpolation, with slopes limited so that it is monotone. */
    const vec rise = z1 - z0, run = logit1 - logit0;
    const vec s = clamp((target - logit0) / run, 0, 1);
    const vec bend0 = vmin(slope0 * run, 3 * rise) - rise;
    const vec bend1 = vmin(slope1 * run, 3 * rise) - rise;
    b.z = z0 + s * (rise + (1 - s) * ((1 - s) * bend0 - s * bend1));
    return b;
}

/* F(z) = u says that two positive amounts balance: the right components' tail, and the left
 * components' tail, with the rest of the difference added to one of them. Returns the log of
 * their ratio, which is close to a parabola even far out in a tail, and Halley's step for it. */
INLINE vec imbalance(const margin *m, vec z, ranks u, vec *step)
{
    const position p = locate(m, z);
    const vec root_scale = exp_in_range(vmin(p.log_scale / -2, splat(EXP_LIMIT)));
    const vec shortfall = pick(u.below > 0.5, p.right.weight - u.above, u.below - p.left.weight);
    const vec scaled = clamp(shortfall * root_scale * root_scale, -LARGEST_RATIO, LARGEST_RATIO);
    const vec rising = p.right.tail + vmax(-scaled, splat(0));
    const vec falling = p.left.tail + vmax(scaled, splat(0));

    const vec value = vlog(clamp(rising / falling, 1 / LARGEST_RATIO, LARGEST_RATIO));
    const vec per_rising = 1 / rising, per_falling = 1 / falling;
    const vec up = p.right.density * per_rising, down = p.left.density * per_falling;
    const vec curvature = p.right.density_slope * per_rising - up * up +
                          p.left.density_slope * per_falling + down * down;
    const vec per_slope = 1 / (up + down), newton = -value * per_slope;
    *step = newton / clamp(1 + 0.5 * newton * curvature * per_slope, 0.5, 2);
    return value;
}

/* A step this many times shorter than every nearby component's spread leaves no error. */
INLINE vec_mask is_last_step(const margin *m, vec step)
{
    vec length = splat(REAL_MAX);
    for (int64_t k = 0; k < m->n_components; k++) {
        const margin_component *c = m->components + k;
        length =
            vmin(length, c->spread * vmax(splat(1), vabs(c->t) * BY_PRECISION(1.0 / 32, 0.25f)));
    }
    return vabs(step) < LAST_STEP * length;
}

/* The quantile is the result plus `last_step`. The caller adds them in double precision. */
INLINE vec refine(const margin *m, ranks u, bracket b, real span, vec *last_step)
{
    vec_mask open = (u.below > 0) & (u.above > 0);
    vec result = pick(u.below > 0.5, splat(INFINITY), splat(-INFINITY));

    for (int steps = 0; any(open) && steps < MOST_STEPS; steps++) {
        vec step;
        const vec value = imbalance(m, b.z, u, &step);
        b.low = pick(value < 0, b.z, b.low);
        b.high = pick(value > 0, b.z, b.high);

        const vec halley = b.z + step, width = b.high - b.low;
        const vec_mask settled = (vabs(value) < LAST_STEP) & is_last_step(m, step);
        const vec_mask exhausted = (value == 0) | (width <= 2 * REAL_EPSILON * vabs(b.z)) |
                                   (halley == b.z);
        const vec_mask beyond = (b.low >= LATENT_LIMIT) | (b.high <= -LATENT_LIMIT);
        result = pick(open, pick(beyond, b.z * INFINITY, b.z), result);
        *last_step = pick(open & settled, step, *last_step);
        open &= ~(settled | exhausted | beyond);

        const vec_mask bounded = width < INFINITY;
        const vec outwards = (vabs(b.z) + span) * pick(value < 0, splat(2), splat(-2));
        vec_mask usable = (halley > b.low) & (halley < b.high);
        if (steps > TRUSTED_STEPS && steps % 2) usable &= ~bounded;
        const vec fallback = pick(bounded, b.low + 0.5 * width, b.z + outwards);
        b.z = pick(open, clamp(pick(usable, halley, fallback), -LATENT_LIMIT, LATENT_LIMIT), b.z);
    }
    return result;
}

/* `scratch` must hold quantile_bytes(mixture). */
static inline void quantiles(const ck_mixture *mixture, int64_t column, const double *u, int64_t n,
                             double *z, void *scratch)
{
    const margin m = margin_of(mixture, column, scratch);
    const quantile_grid grid = grid_of(&m);
    const real span = grid.z[grid.size - 1] - grid.z[0];
    int64_t cursor = 0;
    for (int64_t i = 0; i < n; i += LANES) {
        const ranks target = load_ranks(u + i, n - i);
        const bracket guess = first_guess(&grid, logit(target.below, target.above), &cursor);
        vec last_step = {0};
        const vec near = refine(&m, target, guess, span, &last_step);
        for (int lane = 0; lane < min_index(LANES, n - i); lane++) {
            z[i + lane] = (double)near[lane] + (double)last_step[lane];
        }
    }
}

#endif
