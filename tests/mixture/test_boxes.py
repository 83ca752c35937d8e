"""The likelihood of rows with wide or missing values."""

import numpy as np
import pytest
from scipy import stats

from box_oracle import draw_latent, log_probability, one_factor, tied, with_gaps
from copulakit.copulas._latent import standard_mixture
from copulakit.copulas._latent_boxes import LatentBoxes
from copulakit.margins._levels import LevelTable
from copulakit.margins._ranks import RankedRows
from copulakit.mixture._coordinates import Coordinates, Parametrisation
from copulakit.mixture._family import Family
from copulakit.mixture._objective import Objective
from samples import copula_of, random_parameters

DF = pytest.mark.parametrize("df", [None, 4.0], ids=["normal", "student"])


def boxes_of(z, cuts, kinds):
    """Each value's kind is 0 for a point, 1 for its interval between the cuts, and 2 for a gap."""
    edges = np.r_[-np.inf, cuts, np.inf]
    levels = np.searchsorted(edges, z)
    return np.choose(kinds, [z, edges[levels - 1], -np.inf]), np.choose(
        kinds, [z, edges[levels], np.inf]
    )


def errors_of(lower, upper, loadings, df):
    mixture = standard_mixture(np.linalg.cholesky(one_factor(loadings)), df)
    found = LatentBoxes(lower.T, upper.T).posterior(mixture)[0]
    return np.abs(found - log_probability(lower, upper, loadings, df))


@pytest.mark.sweep
@DF
@pytest.mark.parametrize("cuts", [[0.3], [-1, 0.2, 0.5, 1.5]], ids=["two", "five"])
@pytest.mark.parametrize("correlation", [0.5, 0.9])
@pytest.mark.parametrize("dim", [2, 3, 6])
def test_boxes_agree_with_numerical_integration(dim, correlation, cuts, df):
    loadings = correlation**0.5 * (-1.0) ** np.arange(dim)
    z = draw_latent(loadings, df, 40, np.random.default_rng(dim))
    errors = errors_of(*boxes_of(z, cuts, np.ones(z.shape, int)), loadings, df)
    assert errors.mean() < (0.008 if correlation == 0.9 else 0.0005)


@pytest.mark.sweep
@DF
@pytest.mark.parametrize("dim", [2, 5, 30])
def test_points_intervals_and_gaps_mix(tier, dim, df):
    rng, loadings = np.random.default_rng(0), np.linspace(0.8, -0.6, dim)
    z = draw_latent(loadings, df, 21, rng)
    kinds = rng.integers(0, 3, z.shape)
    assert errors_of(*boxes_of(z, [-0.8, 0, 1], kinds), loadings, df).max() < 0.003


@DF
def test_gaps_are_dropped_exactly(tier, df):
    rng, loadings = np.random.default_rng(0), np.linspace(0.9, 0.3, 5)
    z = draw_latent(loadings, df, 50, rng)
    kinds = 2 * rng.integers(0, 2, z.shape)
    assert errors_of(*boxes_of(z, [], kinds), loadings, df).max() < 1e-7


@pytest.mark.parametrize("edges", [(30, np.inf), (-np.inf, -200), (5, 5 + 1e-9), (-1e-7, 1e-7)])
def test_far_and_narrow_sides_keep_their_digits(tier, edges):
    low, high = edges
    boxes = LatentBoxes(np.array([[low], [-np.inf]]), np.array([[high], [np.inf]]))
    found = boxes.posterior(standard_mixture(np.linalg.cholesky(one_factor([0.9, 0.9])), None))[0]
    if np.isfinite(high - low):
        expected = stats.norm.logpdf((low + high) / 2) + np.log(high - low)
    else:
        expected = stats.norm.logcdf(min(high, -low))
    assert found[0] == pytest.approx(expected, rel=1e-7)


def likelihood_of(dim, interval=True, n=150):
    rng = np.random.default_rng(dim)
    X = with_gaps(tied(rng.random((n, dim)), "mixed", rng), 0.15)
    return Objective.of(LevelTable.of(RankedRows.learn(X, None), "average", None), interval)


@pytest.mark.parametrize("df", [None, (0.7, 5.5, 90)], ids=["normal", "student"])
@pytest.mark.parametrize(
    ("dim", "covariance_type", "interval"),
    [
        (2, "full", True),
        (3, "full", False),
        (6, "full", True),
        (7, "diag", True),
        (26, "tied", True),
    ],
)
def test_gradient_agrees_with_finite_differences(dim, covariance_type, interval, df):
    family = Family(3, dim, covariance_type, student=df is not None)
    base = family.mixture(*random_parameters(3, dim), None if df is None else np.array(df))
    space = Parametrisation(likelihood_of(dim, interval, 150 if dim < 10 else 40), family)
    coordinates, rng = Coordinates(space, base), np.random.default_rng(0)
    x = rng.normal(0, 0.01, space.size)
    gradient = coordinates.value_and_gradient(x)[2]
    for direction in np.eye(space.size)[rng.permutation(space.size)[:25]]:
        above, below = (coordinates.value(x + h * direction)[1] for h in (1e-4, -1e-4))
        assert gradient @ direction == pytest.approx((above - below) / 2e-4, rel=2e-4, abs=2e-5)


@DF
@pytest.mark.parametrize("interval", [False, True])
def test_row_scores_add_up_to_the_gradient(tier, df, interval):
    likelihood, mixture = (
        likelihood_of(5, interval),
        copula_of(*random_parameters(3, 5), df)._latent,
    )
    total = likelihood.rows.scores(mixture, likelihood.knots) @ np.sqrt(likelihood.rows.weights)
    gradient = likelihood.value_and_gradient(mixture, np.zeros(len(total)), mixture)[1]
    np.testing.assert_allclose(total, gradient, rtol=1e-8, atol=1e-10)


@DF
def test_draws_have_the_moments_of_rejection_sampling(df):
    rng, loadings, n = np.random.default_rng(0), np.array([0.9, 0.8, -0.7, 0.6]), 20_000
    lower, upper = np.array([0.5, -np.inf, -1, -np.inf]), np.array([np.inf, 1, 0, np.inf])
    z = draw_latent(loadings, df, 600_000, rng)
    kept = z[((z > lower) & (z < upper)).all(axis=1)]
    mixture = standard_mixture(np.linalg.cholesky(one_factor(loadings)), df)
    drawn = LatentBoxes(*(np.tile(e, (n, 1)).T for e in (lower, upper))).draw(mixture, rng)[0].T
    assert ((drawn >= lower) & (drawn <= upper)).all()
    for one, other in zip(drawn.T, kept.T, strict=True):
        assert stats.ks_2samp(one, other).statistic < 0.02
