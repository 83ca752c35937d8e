/* From a vector of boxes to each component's probability, and the mixture's.
 *
 * A component's term is the density of the thin columns times the probability of the wide sides
 * given them. The missing columns are integrated out. Working from the precision matrix makes the
 * cost cubic in the open columns only. docs/quality.md gives the measured error. */
#ifndef CK_BOX_DENSITY_H
#define CK_BOX_DENSITY_H

#include "../scale_rules.h"
#include "../step.h"
#include "block_density.h"
#include "box_correction.h"
#include "offsets.h"

/* The last sweep moves no site by more, and the next would move it by a small part of that. */
#define TOLERANCE 1e-4
#define ROUGH_TOLERANCE 0.02
/* The logs of the ratios to its row's largest term below which a term may be left out. */
#define NEGLIGIBLE_FOR_MOMENTS (-32.0)
#define NEGLIGIBLE_FOR_VALUES (-17.0)
#define NEGLIGIBLE_IF_ROUGH (-8.0)

typedef enum {
    EVERY_TERM,   /* in full, with its moments */
    MAIN_TERMS,   /* those that are not negligible */
    MAIN_VALUES   /* the same, without moments */
} box_detail;

/* What one component makes of the rows. With `offset` x and `drift` u, its first moment is
 * thin_t_weight x + u, and its second is thin_t_weight x x' + x u' + u x' + scatter. These are the
 * moments of copulakit.h that give the term's exact gradient. */
typedef struct {
    int is_done;
    vec log_term, posterior;
    vec t_weight, thin_t_weight, log_excess;
    vec *offset;  /* d + 1: from the mean, with the open columns at their conditional means */
    vec *drift;   /* by slot, as are the rest */
    vec *scatter, *by_lower, *by_upper;
} box_term;

typedef struct {
    const ck_mixture *mixture;
    const ck_boxes *boxes;
    const ck_scale_rule *rules; /* NULL for normal components */
    box_detail detail;
    accuracy wanted;
    box_lanes at;
    propagation p;
    correction c;
    box_term *terms;
    vec *origin, *weighted, *spare; /* work space: by slot, and twice d + 1 */
} box_work;

/* As in wide.h, a diagonal mixture of many columns leaves the other moments alone. */
INLINE int skips_products(const ck_mixture *mixture)
{
    return mixture->diagonal && mixture->dim > NARROW_DIM;
}

static inline box_work box_work_in(arena *a, const ck_mixture *mixture, const ck_boxes *boxes,
                                   const ck_scale_rule *rules, box_detail detail)
{
    const int64_t d = mixture->dim, K = mixture->n_components, m = boxes->most_open;
    box_work w = {.mixture = mixture, .boxes = boxes, .rules = rules, .detail = detail};
    w.wanted.tolerance = boxes->is_rough ? ROUGH_TOLERANCE : TOLERANCE;
    w.wanted.cut = detail == MAIN_VALUES ? NEGLIGIBLE_FOR_VALUES : NEGLIGIBLE_FOR_MOMENTS;
    if (boxes->is_rough) w.wanted.cut = NEGLIGIBLE_IF_ROUGH;
    w.wanted.relaxes = boxes->is_rough || detail == MAIN_VALUES;
    w.wanted.is_fresh = rules == NULL && detail != EVERY_TERM;
    w.at = lanes_in(a, d, m), w.p = propagation_in(a, d, m, skips_products(mixture));
    w.c = correction_in(a, m);
    w.origin = take(a, m), w.weighted = take(a, d + 1), w.spare = take(a, d + 1);
    w.terms = (box_term *)take(a, K * divide_up(sizeof(box_term), sizeof(vec)));
    for (int64_t k = 0; k < K; k++) {
        box_term term = {.offset = take(a, d + 1)};
        term.drift = take(a, m), term.scatter = take(a, triangle(m));
        term.by_lower = take(a, m), term.by_upper = take(a, m);
        if (w.terms != NULL) w.terms[k] = term;
    }
    return w;
}

/* A rough count of the operations that one row costs. */
INLINE double box_row_work(const ck_mixture *mixture, const ck_boxes *boxes)
{
    const double m = (double)boxes->most_open;
    const double nodes = mixture->df == NULL ? 1 : ck_scale_node_count(mixture->dim);
    return 3 * row_work(mixture) + nodes * (double)mixture->n_components * m * (300 + m * m);
}

INLINE void multiply(const double *matrix, int64_t d, int diagonal, const vec *x, vec *product)
{
    for (int64_t i = 0; i < d; i++) {
        vec sum = {0};
        for (int64_t j = first_entry(diagonal, i); j < (diagonal ? i + 1 : d); j++) {
            sum += matrix[i * d + j] * x[j];
        }
        product[i] = sum;
    }
}

/* A slot that a lane does not use holds an independent standard normal. */
INLINE void gather_precision(const box_work *w, const double *precision)
{
    const box_lanes *at = &w->at;
    const uint64_t d = (uint64_t)w->mixture->dim;
    for (int64_t s = 0; s < at->n_open; s++) {
        for (int64_t t = first_entry(w->p.diagonal, s); t <= s; t++) {
            vec entry = splat(s == t);
            if (at->is_uniform) entry = splat(precision[at->column[s][0] * d + at->column[t][0]]);
            for (int lane = 0; !at->is_uniform && lane < LANES; lane++) {
                const uint64_t i = at->column[s][lane];
                if (i < d) entry[lane] = precision[i * d + at->column[t][lane]];
            }
            w->p.precision[triangle(s) + t] = entry;
        }
    }
}

/* Fills the term's offset and the sides' origin. Returns the thin columns' squared distance, and
 * sets the term to their log-density at distance 0, as if the component were normal. */
INLINE vec condition_on_thin(const box_work *w, int64_t k, box_term *term)
{
    const ck_mixture *mixture = w->mixture;
    const box_lanes *at = &w->at;
    const component c = component_of(mixture, k);
    const int64_t d = mixture->dim, m = at->n_open;
    const int diagonal = w->p.diagonal;
    for (int64_t j = 0; j < d; j++) term->offset[j] = (at->center[j] - c.mean[j]) * at->is_thin[j];
    multiply(c.precision, d, diagonal, term->offset, w->weighted);
    w->weighted[d] = splat(0);

    gather_precision(w, c.precision);
    vec log_peak = -0.5 * invert_precision(&w->p, m), q = {0};
    for (int64_t s = 0; s < m; s++) w->spare[s] = from_columns(at, s, w->weighted);
    for (int64_t s = 0; s < m; s++) {
        vec shift = {0};
        for (int64_t t = 0; !diagonal && t < m; t++) {
            shift -= w->p.prior[symmetric(s, t)] * w->spare[t];
        }
        to_columns(at, s, shift, term->offset);
        w->origin[s] = shift;
        for (int lane = 0; s < at->n_wide && lane < LANES; lane++) {
            w->origin[s][lane] += c.mean[min_index((int64_t)at->column[s][lane], d - 1)];
        }
    }
    for (int64_t i = 0; i < d; i++) {
        vec white = {0};
        for (int64_t j = first_entry(diagonal, i); j <= i; j++) {
            white += c.whitening[i * d + j] * term->offset[j];
        }
        q += white * white + c.precision[i * d + i] * at->variance[i];
        log_peak += HALF_LOG_TWO_PI * (1 - at->is_thin[i]);
    }
    term->log_term = log_peak + mixture->log_peaks[k];
    return vmin(q, splat(MOST_DISTANCE));
}

/* Sets the term's moments to `keep` times themselves plus `share` times the propagation's. */
INLINE void blend_moments(const box_work *w, box_term *term, const int is_first, vec keep,
                          vec share, vec stretch)
{
#define BLEND(to, x) ((to) = is_first ? (x) : keep * (to) + share * (x))
    const propagation *p = &w->p;
    const vec *first = w->at.n_wide > 0 ? p->first : p->mean;
    const vec *second = w->at.n_wide > 0 ? p->second : p->covariance;
    for (int64_t s = 0; s < w->at.n_open; s++) {
        BLEND(term->drift[s], stretch * first[s]);
        for (int64_t t = first_entry(p->diagonal, s), at = triangle(s) + t; t <= s; t++, at++) {
            BLEND(term->scatter[at], second[at]);
        }
    }
    for (int64_t s = 0; s < w->at.n_wide; s++) {
        BLEND(term->by_lower[s], stretch * p->sites[s].by_lower);
        BLEND(term->by_upper[s], stretch * p->sites[s].by_upper);
    }
#undef BLEND
}

/* The log-probability of the wide sides, with the component's spreads divided by `stretch`. */
static inline vec wide_part(box_work *w, vec stretch)
{
    const vec value = propagate(&w->p, &w->at, w->origin, stretch, w->wanted);
    if (w->boxes->is_rough) return value;
    return value + correct(&w->c, &w->p, &w->at, w->origin, stretch, w->wanted.tolerance,
                           w->detail != MAIN_VALUES);
}

INLINE void set_lead(box_work *w, vec lead)
{
    w->wanted.lead = w->detail == EVERY_TERM ? splat(0) : lead;
}

#define BY_LANE(rules, field)                                                     \
    __extension__({                                                               \
        vec x_ = {0};                                                             \
        for (int lane = 0; lane < LANES; lane++) x_[lane] = (rules)[lane]->field; \
        x_;                                                                       \
    })

/* Averages the normal probability over the component's scale, given the thin columns. */
static inline void student_term(box_work *w, int64_t k, vec q, vec largest_term, box_term *term)
{
    const ck_mixture *mixture = w->mixture;
    const box_lanes *at = &w->at;
    const double df = mixture->df[k];
    const ck_scale_rule *own = w->rules + k * (w->boxes->most_open + 1), *rules[LANES];
    vec power = {0}, reciprocal;
    for (int lane = 0; lane < LANES; lane++) {
        rules[lane] = own + at->open[lane];
        power[lane] = df + (double)(mixture->dim - at->open[lane]);
    }
    const vec excess = vlog1p(q * (1 / df), &reciprocal), per_sum = reciprocal * (1 / df);
    const vec mean_scale = power * per_sum, root_scale = vsqrt(mean_scale);
    term->log_term += BY_LANE(rules, log_peak) - own->log_peak - 0.5 * power * excess;

    set_lead(w, term->log_term - largest_term);

    /* Means over the nodes, by their shares of the probability so far. */
    vec largest = {0}, total = {0}, scale = splat(1), by_scale = {0}, by_nodes = {0};
    if (at->n_wide == 0) blend_moments(w, term, 1, scale, scale, root_scale);
    for (int i = 0; at->n_wide > 0 && i < ck_scale_node_count(mixture->dim); i++) {
        const vec root = BY_LANE(rules, nodes[i].root), stretch = root_scale * root;
        const vec log_part = BY_LANE(rules, nodes[i].log_weight) + wide_part(w, stretch);
        const vec before = i == 0 ? log_part : largest;
        largest = vmax(before, log_part);
        const vec part = exp_above(log_part - largest, LEAST_LOG_RATIO);
        total = total * exp_above(before - largest, LEAST_LOG_RATIO) + part;
        const vec share = part / total;
        vec slope = {0}; /* by the log of the scale */
        for (int64_t s = 0; s < at->n_wide; s++) {
            slope += w->p.sites[s].by_lower * (at->lower[s] - w->origin[s]) +
                     w->p.sites[s].by_upper * (at->upper[s] - w->origin[s]);
        }
        slope *= 0.5 * stretch;
        const vec by_df = BY_LANE(rules, nodes[i].weight_slope) +
                          slope * BY_LANE(rules, nodes[i].log_slope);
        scale += share * (root * root - scale);
        by_scale += share * (slope - by_scale);
        by_nodes += share * (by_df - by_nodes);
        if (i == 0) blend_moments(w, term, 1, share, share, stretch);
        else blend_moments(w, term, 0, 1 - share, share, stretch);
    }
    const vec_mask is_wide = at->wide > 0;
    if (at->n_wide > 0) term->log_term += only(is_wide, largest + vlog(total));
    term->t_weight = mean_scale * pick(is_wide, scale, splat(1));
    term->thin_t_weight = mean_scale + 2 * by_scale * per_sum;

    const vec by_df = BY_LANE(rules, log_peak_slope) + 0.5 * (mean_scale * q * (1 / df) - excess) +
                      only(is_wide, by_nodes) + by_scale * (1 / power - per_sum);
    term->log_excess = 2 * (JOINT_BY_DF(mixture, k, 1, term->t_weight, 0) - by_df);
}

/* A box is no likelier than any one of its sides. */
INLINE vec log_probability_bound(const box_work *w)
{
    vec most = {0};
    for (int64_t s = 0; s < w->at.n_wide; s++) {
        const vec beyond = vmax(w->at.lower[s] - w->origin[s], w->origin[s] - w->at.upper[s]);
        const vec distance = only(w->at.wide > (double)s, clamp(beyond, 0, 1e100));
        most = vmax(distance * distance / w->p.prior[triangle(s) + s], most);
    }
    return -0.5 * most;
}

/* Works out one term, and returns the largest so far. One that is left out has no moments. */
static inline vec add_term(box_work *w, int64_t k, int64_t start, vec largest)
{
    box_term *term = w->terms + k;
    const vec q = condition_on_thin(w, k, term), one = splat(1);
    if (w->boxes->rows.offsets.n_lines > 0) term->log_term += offsets_at(&w->boxes->rows, start, k);
    term->is_done = 1;
    if (w->rules != NULL) {
        clear_sites(&w->p, &w->at);
        student_term(w, k, q, largest, term);
        return vmax(term->log_term, largest);
    }
    term->log_term -= 0.5 * q;
    set_lead(w, term->log_term - largest);
    int matters =
        !w->wanted.is_fresh || any(w->wanted.lead + log_probability_bound(w) > w->wanted.cut);
    if (matters) clear_sites(&w->p, &w->at);
    if (matters && w->at.n_wide > 0) {
        term->log_term += wide_part(w, one);
        matters = any(w->p.relevance > 0);
    }
    if (!matters) return term->log_term = splat(-INFINITY), largest;
    if (w->detail != MAIN_VALUES) blend_moments(w, term, 1, one, one, one);
    term->t_weight = term->thin_t_weight = one, term->log_excess = splat(0);
    return vmax(term->log_term, largest);
}

/* Guesses each lane's likeliest component, from the point of its box nearest to each mean. */
INLINE vec likely_components(const box_work *w)
{
    const int64_t d = w->mixture->dim;
    vec best = splat(-DBL_MAX), found = {0}, *offset = w->spare;
    for (int64_t k = 0; k < w->mixture->n_components; k++) {
        const component c = component_of(w->mixture, k);
        vec guess = splat(w->mixture->log_peaks[k]);
        for (int64_t i = 0; i < d; i++) {
            offset[i] = vmin(vmax(w->at.least[i] - c.mean[i], splat(0)), w->at.most[i] - c.mean[i]);
            vec white = {0};
            for (int64_t j = first_entry(w->p.diagonal, i); j <= i; j++) {
                white += c.whitening[i * d + j] * offset[j];
            }
            guess -= 0.5 * white * white;
        }
        found = pick(guess > best, splat((double)k), found), best = vmax(guess, best);
    }
    return found;
}

/* Works out the terms and posterior probabilities of the rows from `start` on, and returns their
 * log-probability. A ratio of two posteriors below exp(least_log_ratio) counts as 0. */
static inline vec evaluate_boxes(box_work *w, int64_t start, double least_log_ratio)
{
    const int64_t K = w->mixture->n_components;
    gather_boxes(&w->at, w->boxes, w->mixture->dim, start);
    vec largest = splat(-DBL_MAX), sum = {0};
    for (int64_t k = 0; k < K; k++) w->terms[k].is_done = 0;
    if (w->detail != EVERY_TERM && w->at.n_wide > 0 && K > 1) { /* the large terms go first */
        const vec likely = likely_components(w);
        for (int lane = 0; lane < LANES; lane++) {
            const int64_t k = (int64_t)likely[lane];
            if (!w->terms[k].is_done) largest = add_term(w, k, start, largest);
        }
    }
    for (int64_t k = 0; k < K; k++) {
        if (!w->terms[k].is_done) largest = add_term(w, k, start, largest);
    }
    for (int64_t k = 0; k < K; k++) {
        sum += w->terms[k].posterior = exp_above(w->terms[k].log_term - largest, least_log_ratio);
    }
    const vec per_sum = 1 / sum;
    for (int64_t k = 0; k < K; k++) w->terms[k].posterior *= per_sum;
    return largest + vlog(sum);
}

#endif
