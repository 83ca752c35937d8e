/* Latent mixtures: their margins, likelihood, boxes, warps and solvers. */
#include "driver.h"

#define K 3
#define KNOTS 33 /* in each column; its first level is wide */
#define N_BOXES 301

ck_mixture prepared(int64_t count, int64_t d, const double *weights, const double *means,
                    const double *factors, const double *df)
{
    ck_mixture m = {
        .n_components = count,
        .dim = d,
        .weights = weights,
        .means = means,
        .factors = factors,
        .df = df,
        .whitening = NEW(double, count * d * d),
        .precision = NEW(double, count * d * d),
        .spreads = NEW(double, count *d),
        .log_weights = NEW(double, count),
        .log_peaks = NEW(double, count),
        .log_peak_slope = NEW(double, count),
        .shapes = NEW(ck_shape, count),
    };
    CHECK(ck_prepare_mixture(&m));
    return m;
}

static ck_mixture random_mixture(int64_t d, const double *df)
{
    static const double weights[K] = {0.5, 0.3, 0.2};
    double *factors = uniforms(K * d * d, -0.3, 0.3);
    for (int64_t i = 0; i < K * d * d; i++) {
        const int64_t row = i / d % d, column = i % d;
        factors[i] = row == column ? 1 + factors[i] : factors[i] * (column < row);
    }
    return prepared(K, d, weights, uniforms(K * d, -1.5, 1.5), factors, df);
}

static ck_likelihood random_likelihood(int64_t d)
{
    int64_t *offsets = NEW(int64_t, d + 1);
    double *u = NEW(double, d *KNOTS), *counts = NEW(double, d *KNOTS);
    double *weights = NEW(double, N);
    uint8_t *is_wide = NEW(uint8_t, d *KNOTS);
    int32_t *thin = NEW(int32_t, d *N), *open = NEW(int32_t, d *N_BOXES);
    for (int64_t i = 0; i < N; i++) weights[i] = 1.0 / (N + N_BOXES);
    for (int32_t j = 0; j < d; j++) {
        const int32_t first = j * KNOTS;
        offsets[j + 1] = first + KNOTS, is_wide[first] = 1;
        for (int m = 0; m < KNOTS; m++) u[first + m] = (m + 0.5) / KNOTS;
        for (int64_t i = 0; i < N; i++) {
            counts[thin[j * N + i] = first + 1 + below(KNOTS - 2)] += weights[0];
        }
        for (int64_t i = 0; i < N_BOXES; i++) {
            const int32_t level = j == 0 ? 0 : below(4) - 1;
            open[j * N_BOXES + i] = level < 0 ? CK_MISSING : first + level;
            if (level >= 0) counts[first + level] += weights[0];
        }
    }
    const ck_boxes boxes = {{N_BOXES, N_BOXES, open, weights, {0}}, NULL, is_wide, d, 0};
    return (ck_likelihood){
        {offsets, u, is_wide, 1}, {N, N, thin, weights, {0}}, boxes, counts, {0.01, 0.01, 0.01}, 0,
    };
}

static void densities(const ck_mixture *m)
{
    const int64_t d = m->dim;
    double *u = uniforms(3 * N + d * N, 0, 1), *out = NEW(double, 3 * N),
           *more = NEW(double, 3 * N);
    for (ck_margin_function f = CK_CDF; f <= CK_QUANTILE; f++) {
        CHECK(ck_margin(m, 1, f, u, N, out));
        report("margin", out, N, DOUBLE);
    }
    CHECK(ck_quantiles_and_densities(m, 0, u, 3 * N, out, more));
    report("tabled quantiles", out, 3 * N, DOUBLE), report("their densities", more, 3 * N, DOUBLE);
    int32_t *labels = NEW(int32_t, N);
    CHECK(ck_classify(m, uniforms(d * N, -3, 3), &(ck_rows){.n = N}, out, labels, more));
    report("joint density", out, N, DOUBLE), report("posterior", more, K * N, DOUBLE);
    REPORT("labels", labels, N, EXACT);
    CHECK(ck_mixture_copula_log_density(m, &(ck_points){(const char *)u, N, 8 * d, 8, 0}, out));
    report("mixture copula", out, N, DOUBLE);
}

static void three_steps(const ck_mixture *m, const ck_likelihood *l, int is_single)
{
    const int64_t d = m->dim, size = d * KNOTS, n_moments = K * ck_moment_count(m);
    const double tolerance = is_single ? SINGLE : DOUBLE;
    double *latent = NEW(double, size), *cells = NEW(double, 2 * size), values[2] = {0, 0};
    double *moments = NEW(double, n_moments), *slopes = NEW(double, 2 * size);
    double *gradient = NEW(double, d * K * CK_MARGIN_PARAMETERS);
    CHECK((is_single ? ck_latent_cells_single : ck_latent_cells)(m, &l->knots, latent, cells));
    CHECK((is_single ? ck_add_row_sums_single : ck_add_row_sums)(m, &l->thin, cells, size, values,
                                                                 moments, slopes));
    CHECK((is_single ? ck_margin_terms_single : ck_margin_terms)(m, &l->knots, l->counts, latent,
                                                                 slopes, values + 1, gradient));
    report("latent values", latent, size, tolerance), report("value", values, 2, tolerance);
    report("moments", moments, n_moments, tolerance), report("slopes", slopes, 2 * size, tolerance);
    report("margin gradient", gradient, d * K * CK_MARGIN_PARAMETERS, tolerance);
}

static void boxes_and_scores(const ck_mixture *m, const ck_likelihood *l)
{
    const int64_t d = m->dim, size = d * KNOTS, n_scores = K * ck_step_count(m) * N_BOXES;
    double *latent = NEW(double, size), *cells = NEW(double, 2 * size),
           *out = NEW(double, n_scores);
    double *moments = NEW(double, K *ck_moment_count(m)),
           *places = NEW(double, N_BOXES * K * d * 2);
    CHECK(ck_latent_cells(m, &l->knots, latent, cells));
    ck_boxes boxes = l->boxes;
    boxes.cells = cells;
    double value = 0;
    CHECK(ck_add_box_sums(m, &boxes, size, &value, moments, out));
    report("box value", &value, 1, DOUBLE);
    report("box moments", moments, K * ck_moment_count(m), DOUBLE);
    CHECK(ck_box_posterior(m, &boxes, out, out + N_BOXES, places));
    report("box posterior", out, (K + 1) * N_BOXES, DOUBLE);
    CHECK(ck_box_scores(m, &l->knots, &boxes, latent, out));
    report("box scores", out, n_scores, DOUBLE);
    const ck_rows few = {N_BOXES, N, l->thin.levels, l->thin.weights, {0}};
    CHECK(ck_row_scores(m, &l->knots, &few, latent, cells, out));
    report("row scores", out, n_scores, DOUBLE);

    int32_t *labels = NEW(int32_t, N);
    float *posterior = NEW(float, K *N);
    for (int64_t i = 0; i < size; i++) cells[2 * i] = latent[i], cells[2 * i + 1] = 0.01;
    CHECK(ck_label_boxes(m, &few, cells, size, labels));
    REPORT("box labels", labels, N_BOXES, EXACT);
    CHECK(ck_level_posterior(m, &l->thin, cells, size, posterior));
    REPORT("level posterior", posterior, K * N, SINGLE);
}

static ck_status parabola(void *context, const double *x, double *value, double *gradient)
{
    (void)context;
    gradient[0] = 2 * (1 - x[0]), gradient[1] = 20 * (2 - x[1]);
    *value = -gradient[0] * gradient[0] / 4 - gradient[1] * gradient[1] / 40;
    return CK_OK;
}

static ck_run new_run(int64_t n_iterations)
{
    return (ck_run){NEW(double, n_iterations), 0, n_iterations, 0, 1, -INFINITY, -INFINITY, 0, 0};
}

static void solvers(const ck_mixture *m, const ck_likelihood *l)
{
    const int64_t d = m->dim, size = K * ck_step_count(m), area = K * d * d;
    const ck_mixture_family family = {CK_FULL, m->df != NULL, 1e-10, 1e10};
    ck_parameters next = {
        NEW(double, K),
        NEW(double, K *d),
        NEW(double, area),
        m->df ? NEW(double, K) : NULL,
    };
    double *step = uniforms(size, -0.01, 0.01), *moments = NEW(double, K *ck_moment_count(m));
    double *by_margin = NEW(double, d * K * CK_MARGIN_PARAMETERS), *x = NEW(double, size), parts[2];
    ck_take_step(m, step, next.weights, next.means, next.factors, next.df);
    const ck_mixture moved = prepared(K, d, next.weights, next.means, next.factors, next.df);
    CHECK(ck_likelihood_terms(l, &moved, parts, moments, by_margin));
    CHECK(ck_step_gradient(m, step, &moved, moments, by_margin, x));
    report("likelihood", parts, 2, DOUBLE), report("gradient", x, size, DOUBLE);

    double *scatter = NEW(double, area), *excess = NEW(double, area);
    CHECK(ck_prior_terms(m, &l->prior, parts, NEW(double, K), scatter, excess));
    report("penalty", parts, 1, DOUBLE), report("its gradient", excess, area, DOUBLE);
    CHECK(ck_likelihood_terms(l, m, parts, moments, NULL));
    CHECK(ck_maximisation_step(&family, &l->prior, 1, m, moments, &next));
    report("M step", next.factors, area, DOUBLE);
    for (int64_t i = 0; i < area; i++) next.factors[i] = m->precision[i];
    CHECK(ck_nearest_factors(CK_PROPORTIONAL, m, &next));
    report("nearest factors", next.factors, area, DOUBLE);

    ck_run run = new_run(3);
    CHECK(ck_pseudo_em(l, &family, m, 1e-9, &run, &next));
    report("pseudo-EM", run.trace, 3, SEARCH);
    int64_t *parameters = NEW(int64_t, size);
    for (int64_t i = 0; i < size; i++) parameters[i] = i;
    const ck_coordinates axes = {l, family, m, size, NULL, uniforms(size, 1, 2), parameters};
    run = new_run(3);
    CHECK(ck_ascend_likelihood(&axes, &(ck_correction){0}, 3, &run, x));
    report("L-BFGS", run.trace, 3, SEARCH);
    run = new_run(20);
    CHECK(ck_ascend(&(ck_objective){2, 0, parabola, NULL}, &(ck_correction){0}, 20, &run, x));
    report("top of a parabola", x, 2, SEARCH);
}

static void warps(void)
{
    int32_t *pieces = NEW(int32_t, N);
    for (int32_t i = 0; i < N; i++) pieces[i] = i * 256 / N;
    const ck_warps w = {
        2,
        128,
        3,
        N,
        uniforms(256, 0, 0.1),
        uniforms(768, 0, 1),
        pieces,
        uniforms(2 * N, 0, 0.1),
        NEW(uint8_t, N),
    };
    ck_line *lines = NEW(ck_line, 256);
    double *cells = NEW(double, 2 * N), *counts = uniforms(N, 0, 1), out[7];
    ck_warp_lines(&w, uniforms(6, -1, 1), lines);
    ck_warp_cells(&w, lines, cells);
    out[6] = ck_warp_value(&w, lines, counts);
    CHECK(ck_warp_gradient(&w, lines, counts, uniforms(2 * N, -1, 1), out));
    report("warped cells", cells, 2 * N, DOUBLE), report("warp terms", out, 7, DOUBLE);
}

void run_mixtures(void)
{
    static const double df[K] = {3, 8, 40};
    for (int i = 0; i < 4; i++) { /* narrow and wide rows, with normal and Student components */
        const ck_mixture m = random_mixture(i % 2 ? 7 : 3, i / 2 ? df : NULL);
        const ck_likelihood l = random_likelihood(m.dim);
        densities(&m), three_steps(&m, &l, 0), three_steps(&m, &l, 1);
        boxes_and_scores(&m, &l), solvers(&m, &l);
    }
    warps();
}
