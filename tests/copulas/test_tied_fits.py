"""Fits of one copula to tied or missing pseudo-observations."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import copulakit as ck
from box_oracle import tied, with_gaps
from copulakit import copulas as c
from copulakit.copulas._unit_boxes import UnitBoxes

RNG = np.random.default_rng


@pytest.mark.sweep
@pytest.mark.parametrize("family", [c.Clayton, c.Frank, c.Gumbel, c.Joe, c.Gaussian])
@pytest.mark.parametrize("kind", [2, 5, 30, "zeros", "mixed"])
@pytest.mark.parametrize("tau", [0.2, 0.7])
def test_tau_is_recovered(family, kind, tau):
    X = tied(family.from_tau(tau, 3).rvs(4000, 0), kind, RNG(0))
    options = {"structure": "exchangeable"} if family is c.Gaussian else {}
    assert family.fit(ck.pseudo_observations(X), **options).copula.tau == pytest.approx(
        tau, abs=0.03
    )


@pytest.mark.parametrize("ties", ["average", "max"])
def test_many_zeros_keep_the_sign(ties):
    u = c.Clayton(2).rvs(5000, 0)
    u = ck.pseudo_observations(np.where(u < 0.6, 0, u), ties)
    assert c.Clayton.fit(u).copula.theta == pytest.approx(2, abs=0.2)


def test_the_point_likelihood_takes_values_as_they_are():
    u = ck.pseudo_observations(5 * c.Frank(4).rvs(500, 0) // 1)
    fit = c.Frank.fit(u, likelihood="point")
    assert fit.log_likelihood == pytest.approx(fit.copula.logpdf(u).sum())


@pytest.mark.sweep
@pytest.mark.parametrize("kind", [5, "zeros", "counts"])
def test_the_family_is_recognised(kind):
    X = tied(c.Gaussian(0.6).rvs(8000, 1), kind, RNG(0))
    best = c.select_family(ck.pseudo_observations(X)).copula
    assert (type(best), best.tau) == (c.Gaussian, pytest.approx(0.41, abs=0.02))


COPULAS = [
    c.Clayton(2, 3),
    c.Gumbel(1.8, 3),
    c.Rotated(c.Joe(2, 3), 180),
    c.AliMikhailHaq(0.7, 3),
    c.Nested("frank", [6, 3]),
    c.Gaussian([[1, 0.5, -0.3], [0.5, 1, 0.1], [-0.3, 0.1, 1]]),
    c.StudentT(0.4, 5, 3),
]


@pytest.mark.sweep
@pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: str(copula)[:14])
def test_a_box_has_the_integral_of_the_density(copula):
    sides = np.array([[0.3, 0.3], [0, 0.4], [0.45, 0.7], [0.6, 1], [0, 1]])
    kinds = np.array(list(product(range(5), repeat=3)))[::3]
    levels = np.where(kinds == 4, -1, kinds + 5 * np.arange(3)).T.astype(np.int32, order="C")
    boxes = UnitBoxes(levels, np.ones(len(kinds)), np.tile(sides, (3, 1)), 5 * np.arange(4), None)

    steps = np.linspace(-3, 3, 41)  # the tanh-sinh rule, which takes the corners' poles
    nodes = 0.5 + 0.5 * np.tanh(np.pi / 2 * np.sinh(steps))
    weights = np.cosh(steps) * nodes * (1 - nodes)
    grid = np.array(list(product(nodes, repeat=3)))
    shares = np.prod(list(product(weights / weights.sum(), repeat=3)), axis=1)
    expected = [shares @ copula.pdf(low + (high - low) * grid) for low, high in sides[kinds].mT]
    np.testing.assert_allclose(copula._log_mean_density(boxes), np.log(expected), atol=3e-3)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("truth", "options", "expected"),
    [
        (c.Clayton(-0.4), {}, [-0.4]),
        (c.Rotated(c.Gumbel(2), 90), {"family": "gumbel", "degrees": 90}, [2]),
        (c.StudentT(0.6, 3, 3), {}, [0.6, 0.6, 0.6, 3]),
        (c.Nested("gumbel", [3, 1.5]), {"family": "gumbel"}, [3, 1.5]),
    ],
    ids=lambda value: str(value)[:14],
)
def test_mixed_columns_with_gaps(truth, options, expected):
    X = with_gaps(tied(truth.rvs(3000, 0), "mixed", RNG(0)), 0.15)
    fit = type(truth).fit(ck.pseudo_observations(X), **options)
    assert (np.abs(fit.parameters - expected) < 4 * fit.std_error).all()
    assert (fit.std_error < 0.2 * np.abs(expected)).all()


@pytest.mark.parametrize(
    ("family", "method"), [(c.Frank, "mpl"), (c.Gaussian, "mpl"), (c.Gumbel, "itau")]
)
@pytest.mark.slow
def test_errors_match_the_spread_of_repeated_fits(family, method):
    def fit(seed):
        u = family.from_tau(0.45).rvs(400, seed)
        X = u if method == "itau" else np.c_[4 * u[:, 0] // 1, np.maximum(u[:, 1], 0.4)]
        return family.fit(ck.pseudo_observations(with_gaps(X, 0.1, 1000 + seed)), method)

    fits = list(map(fit, range(120)))
    spread = np.std([one.parameters[0] for one in fits])
    assert np.mean([one.std_error for one in fits[:20]]) == pytest.approx(spread, rel=0.2)


def test_many_two_valued_columns_go_in_blocks():
    u = ck.pseudo_observations(c.Gumbel(2, 14).rvs(1500, 0) > 0.4)
    assert c.Gumbel.fit(u).copula.tau == pytest.approx(0.5, abs=0.03)
    with pytest.warns(UserWarning, match="independent blocks"):
        c.select_family(u, ["gumbel"], rotations=False)


def test_a_level_that_one_kind_of_row_fills_is_still_an_interval():
    X = np.repeat([[0, 0], [0, 1], [1, 1], [2, 1], [2, 2], [1, 0]], [30, 9, 25, 8, 28, 2], axis=0)
    fit = c.Frank.fit(ck.pseudo_observations(X))
    edges = [np.r_[0, (np.bincount(x).cumsum()[:-1] + 0.5) / 103, 1] for x in X.T]
    cdf = fit.copula.cdf(np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1))
    ratios = np.diff(np.diff(cdf), axis=0) / np.outer(*map(np.diff, edges))
    assert fit.log_likelihood == pytest.approx(np.log(ratios[*X.T]).sum())


def test_masked_uniforms_are_missing():
    u = stats.uniform.rvs(size=(50, 2), random_state=0)
    masked = np.ma.array(u, mask=u > 0.9)
    assert c.Frank.fit(masked).parameters == c.Frank.fit(masked.filled(np.nan)).parameters
    with pytest.raises(ValueError, match="NaN"):
        c.Frank(2).logpdf(masked)
