"""A cluster that no sample shows is still found, and scattered outliers are not taken for one."""

import numpy as np
import pytest
from rare_study import FITS, PLACES, is_found, rare_rows, square

import copulakit as ck
from copulakit.mixture._rare import dense_group


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("fit", [pytest.param(name, marks=pytest.mark.slow) for name in FITS])
def test_a_hundred_rows_in_a_million(fit, place):
    X, is_rare = rare_rows(PLACES[place], seed=30)
    assert is_found(FITS[fit](X, 30).labels_, is_rare)


@pytest.mark.parametrize("bands", [slice(None), 0], ids=["colour", "grey"])
@pytest.mark.filterwarnings("ignore:one channel")
def test_a_small_square_in_a_megapixel(bands):
    image, is_square = square(seed=30)
    assert is_found(ck.segment(image[..., bands], 3, random_state=0).labels, is_square)


@pytest.mark.parametrize(
    "settings",
    [
        {"covariance_type": "diag"},
        {"covariance_type": "tied"},
        {"components": "student"},
        {"solver": "l-bfgs-b"},
    ],
    ids=str,
)
def test_with_gaps_weights_and_other_settings(settings):
    X, is_rare = rare_rows([12, -6, 3], seed=1, n_rows=100_000, n_rare=20)
    X[np.flatnonzero(~is_rare)[::10], 1] = np.nan
    model = ck.TransformedMixture(3, margins="linear", random_state=0, **settings)
    assert is_found(model.fit_predict(X, sample_weight=np.full(len(X), 2)), is_rare)
    assert model.weights_[2] == pytest.approx(20 / len(X), rel=0.2)


def test_two_rare_clusters_beside_known_classes():
    X, is_rare = rare_rows([12, -6, 3], seed=2, n_rows=200_000, n_rare=80)
    is_other = is_rare & (np.arange(len(X)) % 2 == 0)
    X[is_other] += [-20, 20, 0]
    known = np.where(~is_rare & (np.arange(len(X)) < 50), X.mean(axis=1) > 3, -1)
    model = ck.TransformedMixture(4, margins="linear", random_state=0).fit(X, known_labels=known)
    assert is_found(model.labels_, is_other)
    assert is_found(model.labels_, is_rare & ~is_other)


@pytest.mark.parametrize("estimator", [ck.GMCM, ck.SMCM])
def test_scattered_outliers_win_no_spare_component(estimator):
    X, is_rare = rare_rows([0, 0, 0], seed=3, n_rows=200_000, n_rare=30)
    X[is_rare] = np.random.default_rng(0).uniform(-60, 60, (30, 3))
    assert estimator(3, random_state=0).fit(X).weights_.min() > 0.005


@pytest.mark.parametrize(("spread", "count", "is_group"), [(1, 60, 1), (30, 60, 0), (1, 10, 0)])
def test_a_group_is_many_rows_that_lie_together(spread, count, is_group):
    rng = np.random.default_rng(0)
    tails = rng.normal(size=(200, 3))
    tails *= 4 / np.linalg.norm(tails, axis=1, keepdims=True)
    points = np.vstack([tails, 10 + spread * rng.normal(size=(count, 3))])
    logs = -((points**2).sum(axis=1) + 3 * np.log(2 * np.pi)) / 2
    cells, weights = np.multiply.outer(points, [1, 0]), np.full(len(points), 1e-5)
    group = dense_group(cells, np.ones(3), logs, weights, 1e5, 1e5)
    assert (group is not None) == is_group
    if group:
        assert group.weight == pytest.approx(count * 1e-5)
        assert group.mean == pytest.approx(points[200:].mean(axis=0))
