"""The mixture copulas against high-precision arithmetic."""

import json
from functools import cache

import numpy as np
import pytest

import copulakit as ck
from oracle import ExactMixture
from samples import copula_of, random_parameters

pytestmark = pytest.mark.xdist_group("exact mixtures")  # the tiers share the exact values

TWO = [[1, 0.6], [0.6, 1]], [[2, -0.9], [-0.9, 0.5]]
CASES = {
    "overlapping": random_parameters(3, 3),
    "50 apart": ([0.5, 0.5], [[0, 0], [50, -50]], [TWO[0], np.eye(2)]),
    "400 apart": ([0.25, 0.75], [[0, 0], [400, 400]], TWO),
    "needle": ([0.999, 0.001], [[0, 0], [0.3, 0.1]], [TWO[0], 1e-8 * np.eye(2)]),
    "six columns": random_parameters(2, 6),
    "student": (*random_parameters(3, 2), [0.5, 3.7, 200]),
    "student 50 apart": ([0.5, 0.5], [[0, 0], [50, -50]], TWO, [1, 60.5]),
    "student five columns": (*random_parameters(2, 5), [0.8, 12]),
}
LEVELS = [1e-40, 1e-12, 1e-4, 0.1, 0.25, 0.5 - 1e-13, 0.5, 0.618, 0.9, 1 - 1e-6, 1 - 1e-15]


@cache
def exact(name):
    return ExactMixture(*CASES[name])


def assert_close(actual, expected, tolerance):
    expected = np.array([float(value) for value in expected])
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)


@pytest.mark.sweep
@pytest.mark.parametrize("name", CASES)
def test_quantiles(tier, name):
    copula = copula_of(*CASES[name])
    for j in range(2):
        expected = [exact(name).quantile(j, u) for u in LEVELS]
        assert_close(copula.marginal_quantile(LEVELS, j), expected, 1e-12)


@pytest.mark.sweep
@pytest.mark.parametrize("name", CASES)
def test_log_density(tier, name):
    copula = copula_of(*CASES[name])
    rng = np.random.default_rng(0)
    u = np.vstack([rng.choice(LEVELS, (12, copula.dim)), np.tile(LEVELS, (copula.dim, 1)).T])
    assert_close(copula.logpdf(u), map(exact(name).logpdf, u), 1e-10)


@pytest.mark.parametrize("df", [None, 0.1, 0.5, 1, 1.5, 2, 4, 7.3, 30, 200, 5000])
def test_one_components_cdf_density_and_quantile(tier, df):
    parameters = [1.0], [[0, 0]], [np.eye(2)], df
    copula, oracle = copula_of(*parameters), ExactMixture(*parameters)
    reach = np.geomspace(1e-3, 1e12 if df and df < 10 else 30, 25)
    z = np.r_[-reach, 0, reach[:6]]
    cdf = np.array([float(oracle.cdf(0, value)) for value in z])
    np.testing.assert_allclose(copula.marginal_cdf(z, 0), cdf, rtol=1e-12)
    assert_close(copula.marginal_logpdf(z, 0), (oracle.log_margin(0, value) for value in z), 1e-13)
    assert_close(copula.marginal_quantile(cdf, 0), z, 1e-12)


def test_normal_quantiles_down_to_the_smallest_double(tier):
    u = [5e-324, 1e-310, 1e-300, 1e-150]
    expected = [exact("50 apart").quantile(0, value) for value in u]
    assert_close(copula_of(*CASES["50 apart"]).marginal_quantile(u, 0), expected, 1e-13)


@pytest.mark.parametrize("seed", range(40))
def test_quantile_brackets_its_level_in_wild_mixtures(tier, seed):
    rng = np.random.default_rng(seed)
    K = rng.integers(1, 12)
    weights = rng.dirichlet(np.full(K, 0.3)) + 1e-12
    scales = np.exp(rng.normal(0, 6, (K, 1, 1))) * np.eye(2)
    df = np.exp(rng.uniform(-0.7, 6, K)) if seed % 2 else None
    copula = copula_of(weights, rng.normal(0, 10 ** rng.uniform(-1, 3), (K, 2)), scales, df)
    u = np.r_[rng.random(300), 10 ** rng.uniform(-30, 0, 100), np.cumsum(copula.weights)[:-1]]
    u = u[u < 1]
    z = copula.marginal_quantile(u, 0)
    slack = 1e-14 * np.abs(z)
    assert (copula.marginal_cdf(z - slack, 0) <= u * (1 + 1e-12)).all()
    assert (copula.marginal_cdf(z + slack, 0) >= u * (1 - 1e-12)).all()


def test_published_log_likelihood(shared):

    fit = json.loads((shared / "reference/gmcm_tutorial.json").read_text())
    X = np.loadtxt(shared / "reference/gmcm_tutorial.csv", delimiter=",", skiprows=1)[:, :2]
    copula = copula_of(fit["weights"], fit["means"], fit["covariances"])
    total = copula.logpdf(ck.pseudo_observations(X, "max")).sum()
    assert total == pytest.approx(4563.69, abs=0.01)
    papers = ck.GMCM(3, likelihood="point", ties="max", max_levels=None, init=copula, max_iter=0)
    assert papers.fit(X).lower_bound_ * len(X) == pytest.approx(total, rel=1e-12)
