"""The likelihood under warps, priors and known rows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from box_oracle import tied, with_gaps
from copulakit.margins._kinds import KINDS
from copulakit.margins._spans import Spans, grid_of
from copulakit.margins._warp import Warp
from copulakit.margins._warp_space import WarpSpace
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import COVARIANCE_TYPES, Family
from copulakit.mixture._objective import NO_PRIOR, Prior
from copulakit.mixture._rows import RowsInMemory
from samples import random_parameters

PRIOR = Prior(0.02, 0.05, 0.03, (0.1, 0.2, 0.3))


def likelihood_of(X, kind, prior=NO_PRIOR, known=None):
    rows = RowsInMemory(X, None, known)
    spans = [Spans.of(margin) for margin in rows.margins]
    objective = rows.objective(grid_of(spans), True)
    margins = KINDS[kind](objective.knots, WarpSpace.of(spans))
    return replace(objective, margins=margins, prior=prior)


def log_terms(mixture, Z):
    parts = zip(mixture.weights, mixture.means, mixture.factors, strict=True)
    return np.array(
        [np.log(w) + stats.multivariate_normal(m, L @ L.T).logpdf(Z) for w, m, L in parts]
    )


@pytest.mark.sweep
@pytest.mark.parametrize("df", [None, (2.5, 7, 90)], ids=["normal", "student"])
@pytest.mark.parametrize("covariance_type", COVARIANCE_TYPES)
@pytest.mark.parametrize("kind", ["linear", "smooth", "ranks"])
@pytest.mark.parametrize("has_known", [False, True])
def test_gradient_agrees_with_finite_differences(kind, covariance_type, df, has_known):
    rng = np.random.default_rng(1)
    X = with_gaps(tied(rng.random((150, 4)), "mixed", rng), 0.1)
    known = rng.choice([-1, -1, -1, 0, 1], len(X)) if has_known else None
    family = Family(3, 4, covariance_type, student=df is not None)
    warp = None if kind == "ranks" else rng.normal(0, 0.2, (4, 3)) * (kind == "smooth")
    weights, means, scales = random_parameters(3, 4)
    base = family.mixture(weights, means / 3, scales, None if df is None else np.array(df), warp)
    space = Parametrisation(likelihood_of(X, kind, PRIOR, known).with_class_term(base), family)
    coordinates, x = space.around(base), rng.normal(0, 0.02, space.size)
    gradient = coordinates.value_and_gradient(x)[2]
    for direction in np.eye(space.size):
        above, below = (coordinates.value(x + h * direction)[1] for h in (1e-4, -1e-4))
        assert gradient @ direction == pytest.approx((above - below) / 2e-4, rel=5e-4, abs=1e-4)


def test_the_value_is_the_density_after_a_change_of_variables():
    """With a pole at 0 and a coefficient of -1, the warp is a logarithm."""
    X = np.exp(np.random.default_rng(0).normal(size=(2000, 2)))
    likelihood = likelihood_of(X, "smooth")
    mixture = Family(3, 2).mixture(*random_parameters(3, 2), warp=np.array([[-1.0, 0, 0]] * 2))
    centers, units = np.array([(one.center, one.unit) for one in likelihood.margins.space.spans]).T
    Z, slopes = np.log(X / centers) * centers / units, centers / units / X
    exact = special.logsumexp(log_terms(mixture, Z), axis=0) + np.log(slopes).sum(axis=1)
    assert likelihood.value(mixture) == pytest.approx(exact.mean(), abs=3e-3)


def test_known_rows_count_under_their_own_component():
    rng = np.random.default_rng(0)
    X, known = rng.normal(size=(300, 2)), rng.choice([-1, -1, 0, 1], 300)
    likelihood = likelihood_of(X, "linear", known=known)
    weights, means, scales = random_parameters(3, 2)
    mixture = Family(3, 2).mixture(weights, means / 9, 4 * scales, warp=np.zeros((2, 3)))
    centers, units = np.array([(one.center, one.unit) for one in likelihood.margins.space.spans]).T
    terms = log_terms(mixture, (X - centers) / units) - np.log(units).sum()
    own = terms[known, np.arange(300)]
    exact = np.where(known < 0, special.logsumexp(terms, axis=0), own).mean()
    assert likelihood.value(mixture) == pytest.approx(exact, abs=1e-7)
    contrast = (own - special.logsumexp(terms, axis=0))[known >= 0].mean()
    heeding = exact + 6 * (known < 0).mean() * contrast
    assert likelihood.with_class_term(mixture).value(mixture) == pytest.approx(heeding, abs=1e-6)


def test_the_priors_have_their_stated_penalties():
    mixture = Family(3, 4).mixture(*random_parameters(3, 4), warp=np.ones((4, 3)))
    scales = mixture.factors @ mixture.factors.mT
    volumes, spreads = np.linalg.det(scales) ** 0.25, np.sqrt(scales.diagonal(0, 1, 2))
    R = scales / spreads[:, None] / spreads[:, :, None]
    independence = (np.linalg.inv(R).trace(0, 1, 2) + np.log(np.linalg.det(R)) - 4).sum() / 2
    shape = 1.5 * np.log(np.linalg.det((np.linalg.inv(scales) * volumes[:, None, None]).mean(0)))
    volume = 6 * np.log((stats.gmean(volumes) / volumes).mean())
    exact = 0.02 * independence + 0.05 * shape + 0.03 * volume + 4 * 0.6 / 2
    assert PRIOR.penalty(mixture) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("reach", [0.3, np.inf])
def test_a_warp_has_its_slope_and_its_inverse_beyond_its_knots_too(reach):
    warp = Warp(np.array([0.0, 1, 5]), np.array([-2.0, 0, 1]), reach)
    x = np.array([-1e4, -3, -0.01, 0.5, 3, 5.01, 40, 1e4])
    slopes = (warp(x + 1e-4) - warp(x - 1e-4)) / 2e-4
    np.testing.assert_allclose(np.exp(warp.log_slope(x)), slopes, rtol=1e-5)
    np.testing.assert_allclose(warp.inverse(warp(x)), x, rtol=1e-12)
