"""Densities, CDFs and measures of dependence against high-precision arithmetic and against R."""

import json

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

from copula_oracle import (
    GENERATORS,
    Series,
    archimedean_derivative,
    archimedean_logpdf,
    elliptical_logpdfs,
    errors,
    hard_points,
    nested_logpdf,
)
from copulakit import _kernels, copulas
from copulakit.copulas._names import FAMILIES

NESTABLE = list(GENERATORS)[:5]


def members(name, dim, taus=(-0.99, -0.5, -0.1, -1e-8, 1e-8, 0.33, 0.99)):
    least = -0.18 if name == "AliMikhailHaq" else -1 if name not in ("Gumbel", "Joe") else 0
    most = 1 / 3 if name == "AliMikhailHaq" else 1
    family = getattr(copulas, name)
    return [family.from_tau(tau, dim) for tau in taus if (least if dim == 2 else 0) < tau < most]


def worst_error(function, exact):
    before, worst = _kernels.active_tier(), []
    for tier in _kernels.available_tiers():
        _kernels.select_tier(tier)
        worst.append(errors(function(), exact))
    _kernels.select_tier(before)
    return np.max(worst)


def test_values_agree_with_r(shared):
    cases = json.loads((shared / "reference" / "copula.json").read_text())["values"]
    assert len(cases) == 76
    for case in cases:
        df = [case["df"]] if "df" in case else []
        copula = FAMILIES[case["family"]](case["theta"], *df, dim=case["dim"])
        np.testing.assert_allclose(copula.logpdf(case["u"]), case["logpdf"], atol=1e-9, rtol=0)
        if "cdf" in case:
            np.testing.assert_allclose(copula.cdf(case["u"]), case["cdf"], atol=1e-9, rtol=0)
        if "tau" in case:
            assert copula.tau == pytest.approx(case["tau"], abs=1e-9)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "dim"),
    [(name, dim) for name in NESTABLE for dim in (2, 3, 4, 9, 10, 50)] + [("GenestGhoudi", 2)],
)
def test_archimedean_densities_and_cdfs(name, dim):
    u = hard_points(dim, 21 if dim < 9 else 7, np.random.default_rng(dim))
    for copula in members(name, dim):
        exact = [archimedean_logpdf(name, copula.theta, row) for row in u]
        assert worst_error(lambda c=copula: c.logpdf(u), exact) < 1e-11, copula
        cdf = [float(archimedean_derivative(name, copula.theta, row, 0)) for row in u]
        np.testing.assert_allclose(copula.cdf(u), cdf, rtol=1e-11, atol=1e-290)


@pytest.mark.parametrize("name", NESTABLE)
def test_two_hundred_dimensions(name):
    copula = members(name, 200, [0.3])[0]
    u = copula.rvs(1, random_state=0)
    assert errors(copula.logpdf(u), [archimedean_logpdf(name, copula.theta, u[0])]) < 1e-11


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_rotation_loses_no_digits(name, degrees):
    u = hard_points(2, 21, np.random.default_rng(degrees))
    flips = {90: (1, 0), 180: (1, 1), 270: (0, 1)}[degrees]
    turned = [[1 - mp.mpf(x) if f else x for x, f in zip(r, flips, strict=True)] for r in u]
    for copula in members(name, 2, [-0.1, 0.3, 0.95]):
        exact = [archimedean_logpdf(name, copula.theta, row) for row in turned]
        assert errors(copulas.Rotated(copula, degrees).logpdf(u), exact).max() < 1e-11


@pytest.mark.parametrize("dim", [3, 6])
def test_coordinates_far_beyond_the_stated_range(dim):
    u = np.array([[1e-300] * dim, [1e-200] + [1e-190] * (dim - 1), [1e-310] + [0.5] * (dim - 1)])
    for name in NESTABLE:
        copula = members(name, dim, [0.3])[0]
        exact = [archimedean_logpdf(name, copula.theta, row) for row in u]
        assert worst_error(lambda c=copula: c.logpdf(u), exact) < 1e-11, copula
    gumbel, corner = copulas.Gumbel(2, dim), np.full(dim, 1e-100)
    with mp.workdps(250):
        exact = archimedean_logpdf("Gumbel", 2, [1 - mp.mpf(x) for x in corner])
    assert errors([copulas.Rotated(gumbel, 180).logpdf(corner)], [exact]) < 1e-11


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "dim"),
    [(name, dim) for name in NESTABLE for dim in (2, 4, 12)] + [("GenestGhoudi", 2)],
)
def test_scores_are_the_derivative_by_theta(tier, name, dim):
    u = np.random.default_rng(0).uniform(0.02, 0.98, (3, dim))
    weights = np.array([0.5, 2, 1])
    for copula in members(name, dim, [-0.1, 1e-12, 1e-5, 0.2, 0.9]):
        with mp.workdps(250):
            theta, step = mp.mpf(copula.theta), mp.mpf(10) ** -40
            ends = [[archimedean_logpdf(name, theta + s, r) for s in (-step, step)] for r in u]
            exact = [0 if low == -mp.inf else (high - low) / (2 * step) for low, high in ends]
        assert errors(copula._kernel.scores(u), exact).max() < 1e-8, copula
        value, slope = copula._kernel.likelihood(u, weights)
        assert value == pytest.approx(weights @ copula.logpdf(u), abs=1e-12)
        assert slope == pytest.approx(weights @ copula._kernel.scores(u))


@pytest.mark.sweep
@pytest.mark.parametrize("name", NESTABLE)
@pytest.mark.parametrize("taus", [(1e-7, 1e-8), (0.3, 0.2999999), (0.7, 0.2), (0.99, 1e-8)])
def test_nested_densities(name, taus):
    for dim in (3, 7):
        levels = np.linspace(*taus, dim - 1) / (3 if name == "AliMikhailHaq" else 1)
        copula = copulas.Nested.from_tau(levels, family=name)
        u = hard_points(dim, 7, np.random.default_rng(dim))
        exact = [nested_logpdf(name, copula.thetas, row, 400) for row in u]
        assert worst_error(lambda c=copula, u=u: c.logpdf(u), exact) < 1e-11


@pytest.mark.parametrize("name", NESTABLE)
def test_nesting_equal_or_independent_levels_in_fifty_dimensions(name):
    u = hard_points(50, 21, np.random.default_rng(0))
    plain, loosest = members(name, 50, [0.3])[0], getattr(copulas, name).from_tau(0).theta
    equal = copulas.Nested(name, [plain.theta] * 49)
    np.testing.assert_allclose(equal.logpdf(u), plain.logpdf(u), rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(equal.cdf(u), plain.cdf(u), rtol=1e-9, atol=1e-290)
    partly = copulas.Nested(name, [plain.theta] * 9 + [loosest] * 40)
    inner = type(plain)(plain.theta, 10).logpdf(u[:, :10])
    np.testing.assert_allclose(partly.logpdf(u), inner, rtol=1e-10, atol=1e-10)


@pytest.mark.sweep
@pytest.mark.xdist_group("exact quantiles")
@pytest.mark.parametrize("df", [None, 0.1, 4, 3000])
@pytest.mark.parametrize("tau", [1e-8, 0.99])
def test_elliptical_densities(df, tau):
    r = np.sin(np.pi / 2 * tau)
    lags = np.abs(np.subtract.outer(range(50), range(50)))
    for corr, dim, count in [(-r, 2, 14), (r, 50, 3), (r**lags, 50, 3)]:
        copula = copulas.Gaussian(corr, dim) if df is None else copulas.StudentT(corr, df, dim)
        u = hard_points(dim, count, np.random.default_rng(0))
        exact = elliptical_logpdfs(copula.corr, df, u)
        assert worst_error(lambda c=copula, u=u: c.logpdf(u), exact) < 1e-10


def test_student_density_where_the_quantiles_overflow():
    copula = copulas.StudentT(0.5, 0.5)
    u = np.array([[1e-300, 1e-290], [1e-100, 0.3], [0.2, 0.3]])
    assert errors(copula.logpdf(u), elliptical_logpdfs(copula.corr, 0.5, u)).max() < 1e-12


@pytest.mark.parametrize("df", [None, 0.5, 4])
def test_elliptical_orthants_have_their_closed_forms(df):
    def orthant(corr, dim):
        copula = copulas.Gaussian(corr, dim) if df is None else copulas.StudentT(corr, df, dim)
        return copula.cdf([0.5] * dim)

    for dim in (3, 10, 50):
        assert orthant(0.5, dim) == pytest.approx(1 / (dim + 1), abs=1e-8)
    for a, b, c in [(0.3, -0.4, 0.6), (0.99, 0.98, 0.995), (-0.49, -0.49, -0.49)]:
        exact = 1 / 8 + np.arcsin([a, b, c]).sum() / (4 * np.pi)
        assert orthant([[1, a, b], [a, 1, c], [b, c, 1]], 3) == pytest.approx(exact, abs=1e-7)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("df", "loadings"),
    [
        (None, [0.9, -0.5, 0.7]),
        (None, [0.9, -0.5, 0.7, 0.95, 0.2]),
        (None, [0.8, -0.5, 0.7, 0.3, 0.2, -0.6]),
        (0.7, [0.9, -0.5, 0.7]),
        (0.7, [0.99] * 4),
        (3, [0.9, -0.5, 0.7, 0.95]),
        (3, [0.6] * 12),
    ],
)
def test_elliptical_cdfs_against_a_factor_integral(df, loadings):
    a = np.array(loadings)
    corr = np.outer(a, a) + np.diag(1 - a * a)
    u = np.random.default_rng(len(a)).uniform(0.3, 0.99, len(a))
    factor = np.linspace(-9, 9, 1201)[:, None]

    def normal(z):
        given = special.ndtr((z - a * factor) / np.sqrt(1 - a * a)).prod(axis=1)
        return np.trapezoid(given * stats.norm.pdf(factor[:, 0]), factor[:, 0])

    if df is None:
        assert copulas.Gaussian(corr).cdf(u) == pytest.approx(normal(special.ndtri(u)), abs=1e-6)
    else:
        z = special.stdtrit(df, u)
        exact = integrate.quad(lambda p: normal(z * np.sqrt(special.chdtri(df, p) / df)), 0, 1)[0]
        assert copulas.StudentT(corr, df).cdf(u) == pytest.approx(exact, abs=1e-6)


@pytest.mark.sweep
@pytest.mark.parametrize("df", [None, 0.7, 4.5, 300])
@pytest.mark.parametrize("loadings", [[0.9, -0.5, 0.7], [0.99, 0.98, -0.99], [0.0, 0.3, 0.6]])
def test_three_dimensional_cdfs_have_nine_digits(df, loadings):
    a, factor = np.array(loadings), np.linspace(-9, 9, 2001)[:, None]
    density = stats.norm.pdf(factor[:, 0])
    corr = np.outer(a, a) + np.diag(1 - a * a)
    copula = copulas.Gaussian(corr) if df is None else copulas.StudentT(corr, df)

    def normal(z):
        given = special.ndtr((z - a * factor) / np.sqrt(1 - a * a)).prod(axis=1)
        return np.trapezoid(given * density, factor[:, 0])

    def exact(u):
        if df is None:
            return normal(special.ndtri(u))
        z, scale = special.stdtrit(df, u), stats.chi(df, scale=df**-0.5)
        ends = np.log([scale.ppf(1e-12), scale.isf(1e-12)])
        scales = np.exp(logs := np.linspace(*ends, 301))
        return np.trapezoid([normal(z * s) for s in scales] * scale.pdf(scales) * scales, logs)

    points = np.array([[0.3, 0.8, 0.6], [0.02, 0.97, 0.99], [0.7, 0.7, 0.7001]])
    np.testing.assert_allclose(copula.cdf(points), [*map(exact, points)], rtol=0, atol=1e-9)
    orthant = 1 / 8 + np.arcsin(corr[np.triu_indices(3, 1)]).sum() / (4 * np.pi)
    assert copula.cdf([0.5] * 3) == pytest.approx(orthant, abs=1e-12)


@pytest.mark.parametrize("name", GENERATORS)
def test_conditional_distributions(name):
    u = hard_points(2, 28, np.random.default_rng(1))
    for copula in members(name, 2):
        exact = [float(archimedean_derivative(name, copula.theta, row, 1)) for row in u]
        np.testing.assert_allclose(copula.conditional_cdf(u), exact, rtol=1e-9, atol=1e-13)


@pytest.mark.sweep
@pytest.mark.parametrize("name", GENERATORS)
def test_kendalls_tau_is_the_generators_integral(name):
    for copula in members(name, 2, [-0.5, -0.1, 1e-8, 0.2, 0.33, 1 / 2.816, 0.9]):

        def ratio(u, theta=copula.theta):
            value, slope = GENERATORS[name][0](Series.variable(u, 1), mp.mpf(theta)).terms
            return value / slope

        with mp.workdps(25):
            edge = mp.mpf(10) ** -20
            exact = 1 + 4 * mp.quad(ratio, [edge, 0.1, 0.9, 1 - edge])
        assert copula.tau == pytest.approx(float(exact), abs=1e-14)


def test_spearmans_rho_has_its_closed_forms():
    assert copulas.Clayton(1).rho == pytest.approx(4 * np.pi**2 - 39, abs=1e-13)
    assert copulas.Clayton(-0.5).rho == pytest.approx(-7 / 15, abs=1e-13)
    assert copulas.Clayton(-1).rho == copulas.GenestGhoudi(1).rho == pytest.approx(-1, abs=1e-13)
    assert copulas.AliMikhailHaq(-1).rho == pytest.approx(33 - 48 * np.log(2), abs=1e-13)
    for theta in (1.001, 2, 100):
        pickands = lambda t, theta=theta: (t**theta + (1 - t) ** theta) ** (1 / mp.mpf(theta))  # noqa: E731
        exact = 24 * mp.quad(lambda t, a=pickands: (1 + a(t)) ** -2, [0, 0.4, 0.49, 0.5]) - 3
        assert copulas.Gumbel(theta).rho == pytest.approx(float(exact), abs=1e-12)
    for theta in (-30, 1e-6, 1.9, 2.1, 400):
        x = mp.mpf(abs(theta))
        area = mp.quad(lambda t, x=x: (t - 2 * t * t / x) / mp.expm1(t), [0, min(x, 30) / 2, x])
        assert copulas.Frank(theta).rho == pytest.approx(
            np.sign(theta) * float(1 - 12 * area / x**2)
        )


@pytest.mark.parametrize(("corr", "df"), [(0.5, 4), (-0.9, 1), (0.7, 0.7), (0.3, 1e6)])
def test_students_rho_is_the_mean_of_its_conditional_quantiles(corr, df):
    copula, (nodes, weights) = copulas.StudentT(corr, df), special.roots_legendre(600)
    u, p = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    z = special.stdtrit(df, u[0])
    spread = np.sqrt((1 - corr**2) * (df + z**2) / (df + 1))
    v = special.stdtr(df, corr * z + spread * special.stdtrit(df + 1, p[:, :1]))
    assert copula.rho == pytest.approx(3 * weights @ (u * v) @ weights - 3, abs=2e-5)
    np.testing.assert_allclose(copula.conditional_quantile(np.dstack([u, p])), v, atol=1e-7)


def test_known_hard_values():
    assert copulas.Gumbel(20, 3).pdf([0.7] * 3) == pytest.approx(469.150924, abs=1e-6)
    survival = copulas.Rotated(copulas.Gumbel(63.3), 180)
    assert survival.pdf([0.002115107, 0.002104631]) == pytest.approx(7290.769191, abs=1e-6)
