/* Archimedean and elliptical copulas, and CoClust's search. */
#include "driver.h"

static ck_points points_in(int64_t dim)
{
    return (ck_points){(const char *)uniforms(N * dim, 0, 1), N, 8 * dim, 8, 0};
}

static void archimedean(ck_family family, double *out)
{
    const int64_t dim = family == CK_GENEST_GHOUDI ? 2 : 4;
    const double theta = family == CK_ALI_MIKHAIL_HAQ ? 0.6 : 1.8;
    const ck_points points = points_in(dim);
    const char *name = ck_family_name(family);
    ck_archimedean *copula = NEW(ck_archimedean, 1);
    CHECK(ck_prepare_archimedean(family, dim, theta, copula));
    CHECK(ck_archimedean_values(copula, &points, CK_COPULA_CDF, out));
    report(name, out, N, DOUBLE);
    CHECK(ck_archimedean_values(copula, &points, CK_COPULA_LOG_DENSITY, out));
    for (int64_t i = 0; i < N; i++) out[i] = fmax(out[i], -100); /* some have no density */
    report(name, out, N, DOUBLE);
    if (family == CK_GENEST_GHOUDI) return;

    CHECK(ck_archimedean_values(copula, &points, CK_COPULA_SCORE, out));
    report(name, out, N, DOUBLE);
    ck_dual sum = {0, 0};
    CHECK(ck_archimedean_likelihood(copula, &points, uniforms(N, 0, 1), &sum));
    report(name, (double[]){sum.value, sum.slope}, 2, DOUBLE);
    if (family == CK_ALI_MIKHAIL_HAQ) return;

    const ck_nested nested = {family, 4, (const double[]){3, 2, 1.5}};
    CHECK(ck_nested_log_derivative(&nested, &points, 1, out));
    report("nested", out, N, DOUBLE);
}

static void elliptical(double *out)
{
    const double one = 1, zero = 0, df = 3.5,
                 whitening[] = {1, 0, 0, -0.75, 1.25, 0, 0.2, -0.4, 1.1};
    const ck_mixture margin = prepared(1, 1, &one, &zero, &one, &df);
    const ck_points points = points_in(3);
    for (int i = 0; i < 4; i++) {
        const ck_elliptical copula = {3, i % 2 ? whitening : NULL, 0.4, 0.1,
                                      i / 2 ? &margin : NULL};
        CHECK(ck_elliptical_log_density(&copula, &points, out));
        report("elliptical", out, N, DOUBLE);
    }
    double scatter[] = {1.2, 0.5, -0.2, 0.5, 0.8, 0.3, -0.2, 0.3, 1.1};
    double factor[] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    int is_settled;
    CHECK(ck_climb_correlations(scatter, 3, 1e-15, factor, &is_settled));
    report("correlations", factor, 9, SEARCH);
    ck_invert_factor(whitening, 3, out);
    report("inverse factor", out, 9, DOUBLE);
}

static void assignments(void)
{
    const int32_t chosen[] = {0, 0, 0, 1, 1, 0, 1, 1};
    for (int is_elliptical = 0; is_elliptical < 2; is_elliptical++) {
        const double *columns =
            uniforms(4 * 301, is_elliptical ? -1.7 : 0, is_elliptical ? 1.7 : 1);
        const double most = is_elliptical ? 0.99 : 30;
        const ck_candidates candidates = {
            2, 2, 301, columns, is_elliptical, CK_FRANK, -most, most, 0, 0,
        };
        double thetas[] = {0.3, 0.3, 0.3, 0.3}, values[4];
        CHECK(ck_fit_assignments(&candidates, chosen, 4, 1, -INFINITY, thetas, values));
        report("assignments", values, 4, SEARCH);
    }
}

void run_copulas(void)
{
    double *out = NEW(double, N);
    for (ck_family family = 0; family < CK_FAMILY_COUNT; family++) archimedean(family, out);
    elliptical(out), assignments();
}
