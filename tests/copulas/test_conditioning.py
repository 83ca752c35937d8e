"""Rosenblatt transforms, conditional draws, and the measures of mixture copulas."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import copula_oracle as oracle
import copulakit as ck
from copulakit import copulas as cp

CORR = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
PARTS = [0.3, 0.7], [[0, 0, 0], [2, -1, 1.5]], [CORR, 0.5 * np.eye(3) + 0.2]
ARCHIMEDEAN = {"Clayton": 3, "Frank": 8, "Gumbel": 2.5, "Joe": 2.5, "AliMikhailHaq": 0.9}
IN_THREE = {
    **{name: getattr(cp, name)(theta, 3) for name, theta in ARCHIMEDEAN.items()},
    "Gaussian": cp.Gaussian(CORR),
    "StudentT": cp.StudentT(CORR, 2.5),
    "Nested": cp.Nested("clayton", [6, 1.5]),
    "Rotated": cp.Rotated(cp.Nested("gumbel", [4, 1.5]), 180),
    "GaussianMixture": cp.GaussianMixture(*PARTS),
    "StudentMixture": cp.StudentMixture(*PARTS, [2, 9]),
    "Independence": cp.Independence(3),
}


@pytest.mark.parametrize("name", ARCHIMEDEAN)
def test_archimedean_transforms_are_derivatives_of_the_cdf(name):
    copula = getattr(cp, name)(ARCHIMEDEAN[name], 20)
    u = np.vstack([copula.rvs(1, 0), np.random.default_rng(0).random(20)])
    for row, found in zip(u, copula.rosenblatt(u), strict=True):
        for j in (1, 2, 7, 19):
            above, below = (
                oracle.archimedean_derivative(name, copula.theta, row[:n], j) for n in (j + 1, j)
            )
            assert found[j] == pytest.approx(float(above / below), rel=1e-9)


@pytest.mark.parametrize("df", [None, 0.7, 30])
def test_elliptical_transforms_in_twenty_dimensions(df):
    """The oracle conditions by Schur complements, and takes its quantiles in high precision."""
    corr = 0.8 ** np.abs(np.subtract.outer(range(20), range(20))) * 0.7 + 0.3 * np.eye(20)
    copula = cp.Gaussian(corr) if df is None else cp.StudentT(corr, df)
    u = copula.rvs(1, 1)[0]
    z = mp.matrix([oracle._quantile(x, df) for x in u])
    for j in (1, 5, 19):
        inverse, cross = mp.matrix(corr[:j, :j].tolist()) ** -1, mp.matrix(corr[:j, j].tolist())
        gap, variance = z[j] - (cross.T * inverse * z[:j])[0], 1 - (cross.T * inverse * cross)[0]
        if df is None:
            expected = mp.ncdf(gap / mp.sqrt(variance))
        else:
            spread = variance * (df + (z[:j].T * inverse * z[:j])[0])
            tail = (
                mp.betainc((df + j) / 2, 0.5, 0, spread / (spread + gap**2), regularized=True) / 2
            )
            expected = tail if gap < 0 else 1 - tail
        assert copula.rosenblatt(u)[j] == pytest.approx(float(expected), rel=1e-9)


def test_a_nested_transform_is_a_derivative_of_the_cdf():
    thetas = [6, 4, 2.5, 1, 0.5]

    def cdf(*u):
        inner = u[0]
        for theta, v in zip(map(mp.mpf, thetas), u[1:], strict=False):
            inner = (inner**-theta + v**-theta - 1) ** (-1 / theta)
        return inner

    copula = cp.Nested("clayton", thetas)
    u = copula.rvs(1, 0)[0].tolist()
    for j in (2, 5):
        expected = mp.diff(cdf, u[: j + 1], [1] * j + [0]) / mp.diff(cdf, u[:j], [1] * j)
        assert copula.rosenblatt(u)[j] == pytest.approx(float(expected), rel=1e-9)


def test_a_mixtures_transform_in_twenty_dimensions():
    """Both components have independent columns, so only their weights learn from those before."""
    weights, means, spreads = (0.3, 0.7), (0, 0.4), (1, 1.25)
    matrices = [spread**2 * np.eye(20) for spread in spreads]
    copula = cp.GaussianMixture(weights, np.outer(means, np.ones(20)), matrices)

    def cdf(z, shares):
        return mp.fdot(shares, map(mp.ncdf, [z, z], means, spreads)) / mp.fsum(shares)

    u, shares, expected = copula.rvs(1, 0)[0], weights, []
    for rank in u:
        z = mp.findroot(lambda z, rank=rank: cdf(z, weights) - rank, special.ndtri(rank))
        expected.append(float(cdf(z, shares)))
        shares = [w * mp.npdf(z, m, s) for w, m, s in zip(shares, means, spreads, strict=True)]
    np.testing.assert_allclose(copula.rosenblatt(u), expected, rtol=1e-9)


@pytest.mark.parametrize("copula", IN_THREE.values(), ids=IN_THREE)
def test_the_last_column_is_the_integral_of_the_density(copula):
    nodes, weights = special.roots_legendre(40)

    def mass(known, low, high):
        edges = np.linspace(*special.logit([low, high]), 60)
        half = np.diff(edges)[:, None] / 2
        v = special.expit(edges[:-1, None] + half * (nodes + 1)).ravel()
        density = copula.pdf(np.c_[np.tile(known, (len(v), 1)), v]) * v * (1 - v)
        return density @ (half * weights).ravel()

    for row in copula.rvs(3, 0):
        below, above = mass(row[:2], 1e-15, row[2]), mass(row[:2], row[2], 1 - 1e-15)
        assert copula.rosenblatt(row)[2] == pytest.approx(below / (below + above), abs=1e-9)


WIDE = {
    "Gumbel": cp.Gumbel(3, 20),
    "Nested": cp.Nested("frank", np.linspace(9, 1, 19)),
    "StudentT": cp.StudentT(0.5, 3, 20),
    "mixture": cp.random_mixture(3, 20, random_state=0),
    "negative": cp.Clayton(-0.5),
    "GenestGhoudi": cp.GenestGhoudi(3),
    "quarter turn": cp.Rotated(cp.Joe(3), 90),
}


@pytest.mark.sweep
@pytest.mark.parametrize("copula", [*IN_THREE.values(), *WIDE.values()], ids=[*IN_THREE, *WIDE])
def test_draws_become_independent_and_come_back(copula):
    u = copula.rvs(300, 0)
    e = copula.rosenblatt(u)
    assert stats.kstest(e.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(e.T) - np.eye(copula.dim)).max() < 0.25
    np.testing.assert_allclose(copula.inverse_rosenblatt(e), u, atol=1e-9)
    corners = np.random.default_rng(0).choice([0, 1e-9, 0.5, 1], (30, copula.dim))
    assert np.isfinite([copula.rosenblatt(corners), copula.inverse_rosenblatt(corners)]).all()


@pytest.mark.parametrize("name", ["Clayton", "Frank", "Gumbel", "Joe"])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_pairs_agree_with_pyvinecopulib(name, degrees):
    vine = pytest.importorskip("pyvinecopulib")
    if name == "Frank" and degrees:
        pytest.skip("the peer does not rotate Frank's copula")
    family = getattr(vine.BicopFamily, name.lower())
    peer = vine.Bicop(family=family, rotation=degrees, parameters=np.array([[2.5]]))
    ours, u = cp.Rotated(getattr(cp, name)(2.5), degrees), cp.Independence().rvs(200, 0)
    np.testing.assert_allclose(ours.rosenblatt(u)[:, 1], peer.hfunc1(u), atol=1e-9)
    np.testing.assert_allclose(ours.inverse_rosenblatt(u)[:, 1], peer.hinv1(u), atol=1e-7)


@pytest.mark.sweep
@pytest.mark.parametrize("columns", [[0], [2], [0, 2], [2, 1]], ids=str)
@pytest.mark.parametrize("copula", IN_THREE.values(), ids=IN_THREE)
def test_redrawing_some_columns_keeps_the_distribution(copula, columns):
    """A right conditional draw leaves the joint distribution as it was, which Rosenblatt shows."""
    u = copula.rvs(1000, 0)
    drawn = copula.rvs(1000, 1, {j: u[:, j] for j in columns})
    np.testing.assert_array_equal(drawn[:, columns], u[:, columns])
    e = copula.rosenblatt(drawn)
    assert min(stats.kstest(column, "uniform").pvalue for column in e.T) > 1e-3
    assert np.abs(np.corrcoef(e.T) - np.eye(3)).max() < 0.12
    assert np.abs(copula.rosenblatt(u) - e).mean() > 0.03  # and it is a new draw


@pytest.mark.parametrize("theta", [0.5, 5, 200])
def test_the_grid_for_an_inner_nested_column_against_the_exact_inverse(theta):
    """With equal thetas the nested copula is Clayton's, whose conditionals need no grid."""
    plain, nested = cp.Clayton(theta, 3), cp.Nested("clayton", [theta, theta])
    u, p = plain.rvs(200, 0), np.linspace(0.001, 0.999, 200)
    found = nested._inner_column(u, 1, [2], p)
    assert np.abs(plain.rosenblatt(np.c_[u[:, [0, 2]], found])[:, 2] - p).max() < 1e-3


@pytest.mark.parametrize(
    ("given", "message"),
    [({3: 0.5}, "must name columns"), ({0: 1.0}, "strictly between"), ({0: [0.1, 0.2]}, "or 5 of")],
)
def test_mistaken_conditions(given, message):
    with pytest.raises(ValueError, match=message):
        cp.Frank(2, 3).rvs(5, given=given)


@pytest.mark.parametrize("df", [None, 0.5, 4])
def test_one_component_has_the_measures_of_its_elliptical_copula(df):
    parts = [1], [[3, 0, 1]], [CORR * np.outer([1, 2, 5], [1, 2, 5])]
    mixture = cp.GaussianMixture(*parts) if df is None else cp.StudentMixture(*parts, df)
    plain = cp.Gaussian(CORR) if df is None else cp.StudentT(CORR, df)
    for name in ("tau", "rho", "tail_dependence"):
        tolerance = 2e-3 if (name, df) == ("rho", 0.5) else 1e-6
        np.testing.assert_allclose(getattr(mixture, name), getattr(plain, name), atol=tolerance)


@pytest.mark.parametrize("name", ["GaussianMixture", "StudentMixture"])
def test_a_mixtures_rank_correlations_are_those_of_its_draws(name):
    copula = IN_THREE[name]
    u = copula.rvs(100_000, 0)
    np.testing.assert_allclose(copula.rho, stats.spearmanr(u).statistic, atol=0.01)
    assert copula.tau[0, 2] == pytest.approx(stats.kendalltau(u[:, 0], u[:, 2])[0], abs=0.007)


def test_a_mixtures_tail_dependence_is_the_limit_of_its_cdf():
    matrices = [[[1, 0.9], [0.9, 4]], [[3, -0.5], [-0.5, 1]], [[9, 8], [8, 9]]]
    copula = cp.StudentMixture([0.2, 0.3, 0.5], [[0, 1], [2, 0], [1, 1]], matrices, [1.5, 1.5, 6])
    assert copula.tail_dependence.lower == pytest.approx(copula.cdf([1e-9, 1e-9]) / 1e-9, rel=1e-4)


def test_a_mixture_of_copulas_is_sampled_given_a_column():
    """With Gaussian copulas and normal margins, each cluster's regression line is known."""
    rng = np.random.default_rng(0)
    X = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 1500)
    X[:500] = X[:500] * [1, -1] + [1, 20]
    model = ck.CopulaMixture(2, n_init=2, random_state=0).fit(X)
    drawn, labels = model.sample(4000, {0: 1.0}, random_state=0)
    is_high = drawn[:, 1] > 10
    share = 500 * stats.norm.pdf(0) / (500 * stats.norm.pdf(0) + 1000 * stats.norm.pdf(1))
    assert (set(drawn[:, 0]), len(set(labels[is_high]))) == ({1}, 1)
    found = is_high.mean(), drawn[~is_high, 1].mean(), drawn[~is_high, 1].std()
    assert found == pytest.approx((share, 0.8, 0.6), abs=0.05)


def test_a_given_category_excludes_the_others():
    rng = np.random.default_rng(0)
    X = np.c_[rng.normal(size=90), np.eye(3)[np.arange(90) % 3]]
    model = ck.CopulaMixture(1).fit(X)
    for j in (1, 2, 3):
        assert (model.sample(20, {j: 1}, random_state=0)[0][:, 1:] == np.eye(3)[j - 1]).all()
