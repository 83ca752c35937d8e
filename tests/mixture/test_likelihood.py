from functools import cache

import numpy as np
import pytest
from scipy.stats import rankdata
from threadpoolctl import threadpool_limits

from copulakit._kernels import Rows
from copulakit.margins._levels import LevelTable
from copulakit.margins._ranks import RankedRows
from copulakit.mixture._coordinates import Coordinates, Parametrisation
from copulakit.mixture._family import Family
from copulakit.mixture._objective import Objective, Prior
from oracle import ExactMixture
from samples import copula_of, random_parameters

DF = pytest.mark.parametrize("df", [None, (0.7, 5.5, 90)], ids=["normal", "student"])
INTERVAL = pytest.mark.parametrize("interval", [False, True], ids=["point", "interval"])


def tied_rows(n, dim, n_values=12):
    return np.random.default_rng(n).integers(0, n_values, (n, dim))


def likelihood_of(X, interval, prior_mass=0.0, max_levels=None):
    """Every level is thin here. test_boxes.py has the wide ones."""
    table = LevelTable.of(RankedRows.learn(X, None), "max", max_levels)
    return Objective.of(table.thinned(), interval, Prior(prior_mass))


def mixture_of(dim, df):
    return copula_of(*random_parameters(3, dim), df)._latent


def gradient_at(likelihood, mixture):
    size = mixture.n_components * Family(mixture.n_components, mixture.dim).step_size
    return likelihood.value_and_gradient(mixture, np.zeros(size), mixture)


@cache
def exact_value(dim, df, interval):
    X, oracle = tied_rows(14, dim, 3), ExactMixture(*random_parameters(3, dim), df)
    lowest, highest = (rankdata(X, method, axis=0) for method in ("min", "max"))
    if interval:
        values = map(oracle.interval_value, (lowest - 0.5) / 15, (highest + 0.5) / 15)
    else:
        values = map(oracle.logpdf, highest / 15)
    return float(sum(values) / 14)


@pytest.mark.sweep
@pytest.mark.xdist_group("exact likelihoods")  # the tiers share the exact values
@DF
@INTERVAL
@pytest.mark.parametrize("dim", [2, 3, 4, 6])
def test_value_agrees_with_high_precision(tier, dim, df, interval):
    value = likelihood_of(tied_rows(14, dim, 3), interval).value(mixture_of(dim, df))
    assert value == pytest.approx(exact_value(dim, df, interval), rel=1e-12, abs=1e-12)


@DF
def test_interval_value_is_below_the_cells_log_probability(df):
    X, copula = tied_rows(60, 2, 4), copula_of(*random_parameters(3, 2), df)
    low, high = (rankdata(X, "min", axis=0) - 0.5) / 61, (rankdata(X, "max", axis=0) + 0.5) / 61
    mixed = np.c_[low[:, 0], high[:, 1]], np.c_[high[:, 0], low[:, 1]]
    probability = copula.cdf(high) + copula.cdf(low) - copula.cdf(mixed[0]) - copula.cdf(mixed[1])
    bound = np.log(probability / (high - low).prod(axis=1)).mean()
    assert likelihood_of(X, True).value(copula._latent) < bound


def test_interval_value_tends_to_the_point_value():
    copula = copula_of(*random_parameters(3, 2))
    u = copula.rvs(20_000, 0)
    point, interval = (likelihood_of(u, kind).value(copula._latent) for kind in (False, True))
    assert interval == pytest.approx(point, abs=1e-4)


@DF
@INTERVAL
@pytest.mark.parametrize(
    ("dim", "covariance_type", "prior_mass"),
    [
        (2, "full", 0),
        (3, "full", 0.05),
        (4, "tied", 0),
        (7, "full", 0),
        (18, "diag", 0),
        (17, "tied", 0.05),
    ],
)
def test_gradient_agrees_with_finite_differences(
    tier, dim, covariance_type, prior_mass, df, interval
):
    family = Family(3, dim, covariance_type, student=df is not None)
    base = family.mixture(*random_parameters(3, dim), None if df is None else np.array(df))
    space = Parametrisation(likelihood_of(tied_rows(301, dim), interval, prior_mass), family)
    coordinates, rng = Coordinates(space, base), np.random.default_rng(0)
    x = rng.normal(0, 0.01, space.size)
    gradient = coordinates.value_and_gradient(x)[2]
    for direction in np.eye(space.size)[rng.permutation(space.size)[:40]]:
        above, below = (coordinates.value(x + h * direction)[1] for h in (1e-6, -1e-6))
        assert gradient @ direction == pytest.approx((above - below) / 2e-6, rel=1e-5, abs=1e-6)


@INTERVAL
def test_gradient_with_components_far_apart(tier, interval):
    copula = copula_of([0.403, 0.597], [[0, 0], [50, 50]], [np.eye(2)] * 2)
    likelihood, mixture = likelihood_of(copula.rvs(50, 0), interval), copula._latent
    gradient = gradient_at(likelihood, mixture)[1]
    for slope, step in zip(gradient, 1e-7 * np.eye(len(gradient)), strict=True):
        above, below = (likelihood.value(mixture.stepped(h, False)) for h in (step, -step))
        assert slope == pytest.approx((above - below) / 2e-7, rel=1e-5, abs=1e-5)


@DF
@INTERVAL
@pytest.mark.parametrize("dim", [3, 5])
def test_row_scores_add_up_to_the_gradient(tier, dim, df, interval):
    likelihood, mixture = likelihood_of(tied_rows(301, dim), interval), mixture_of(dim, df)
    scores = likelihood.rows.scores(mixture, likelihood.knots)
    total = scores @ np.sqrt(likelihood.rows.weights)
    np.testing.assert_allclose(total, gradient_at(likelihood, mixture)[1], rtol=1e-9, atol=1e-11)


@DF
@pytest.mark.parametrize("dim", [3, 6])
def test_sums_add_across_blocks_of_any_length(tier, dim, df):
    likelihood, mixture = likelihood_of(tied_rows(700, dim, 50), True), mixture_of(dim, df)
    rows, cells = likelihood.rows.thin, likelihood.knots.latent_cells(mixture)[1]
    cuts = np.cumsum([0, 1, 2, 7, 8, 9, 33, 255, 257])
    blocks = zip(np.split(rows.levels, cuts, axis=1), np.split(rows.weights, cuts), strict=True)
    parts = [Rows(a.copy(), b, len(cells)).sums(mixture, cells, slopes=True) for a, b in blocks]
    for whole, pieces in zip(
        rows.sums(mixture, cells, slopes=True), zip(*parts, strict=True), strict=True
    ):
        np.testing.assert_allclose(sum(pieces), whole, rtol=1e-11, atol=1e-13)


@DF
@pytest.mark.parametrize(("dim", "max_levels"), [(3, 4096), (3, None), (9, 256)])
def test_any_number_of_threads_gives_the_same_bits(tier, dim, max_levels, df):
    X = np.random.default_rng(0).normal(size=(30_000, dim))
    likelihood, results = likelihood_of(X, True, max_levels=max_levels), []
    for n_threads in (1, 2, 5):
        with threadpool_limits(n_threads, "openmp"):
            value, gradient = gradient_at(likelihood, mixture_of(dim, df))
        results.append((value, gradient.tobytes()))
    assert len(set(results)) == 1
