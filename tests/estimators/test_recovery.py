"""Every estimator, margin and component, on every kind of column, against simulated truth."""

import re
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import copulakit as ck

N_ROWS, DIM, APART, CORRELATION = 500, 4, 3.5, 0.3


def _levels(values, cuts):
    return lambda z: np.array(values, dtype=float)[np.searchsorted(cuts, z)]


# Each maps latent values, which are near 0 in one cluster and near APART in the other.
COLUMNS = {
    "continuous": lambda z: z,
    "binary": _levels([0, 1], [1.75]),
    "ratings": _levels([1, 2, 3, 4, 5], [-0.3, 1, 2.5, 3.8]),
    "uneven levels": _levels([0.5, 1.25, 2.5, 4, 7.5], [-0.3, 1, 2.5, 3.8]),
    "counts": lambda z: stats.poisson.ppf(stats.norm.cdf((z - 1.4) / 2), 6),
    "zero-inflated": lambda z: np.maximum(z - 0.5, 0),
    "clipped": lambda z: z.clip(-0.3, 3.8),
    "rounded": lambda z: (z * 2).round() / 2,
    "gaps": lambda z: np.where(np.random.default_rng(1).random(z.shape) < 0.1, np.nan, z),
    "weighted": lambda z: z,
}
ESTIMATORS = {
    **{
        f"{margins} {components}": ck.TransformedMixture(margins=margins, components=components)
        for margins in ("auto", "linear", "smooth", "ranks")
        for components in ("normal", "student")
    },
    "GMCM": ck.GMCM(),
    "SMCM": ck.SMCM(),
    "projected": ck.TransformedMixture(n_dimensions=3),
    **{
        f"CopulaMixture {margins}": ck.CopulaMixture(margins=margins, n_init=4)
        for margins in ("normal", "gamma", "beta", "parzen", "histogram")
    },
}


@cache
def simulated(kind, first_correlation=CORRELATION):
    rng = np.random.default_rng(0)
    truth = rng.random(N_ROWS) < 0.4
    shared, own = rng.normal(size=(N_ROWS, 1)), rng.normal(size=(N_ROWS, DIM))
    rho = np.where(truth, CORRELATION, first_correlation)[:, None]
    z = APART * truth[:, None] + rho**0.5 * shared + (1 - rho) ** 0.5 * own
    # These weights move the means by half a standard deviation.
    weights = 1 + truth * rng.integers(1, 4, N_ROWS) if kind == "weighted" else None
    return COLUMNS[kind](z), truth, weights


def within_support(X, estimator):
    margins = getattr(estimator, "margins", None)
    if margins in ("gamma", "beta") and (np.nanmin(X) < 0):
        X = X - np.nanmin(X) + 0.5
    return X / np.nanmax(X) if margins == "beta" else X


def rank_correlations(X):
    return pd.DataFrame(X).corr("spearman").to_numpy()


# Where a model cannot suit a kind of column, it must say so, and name what to use.
ADVICE = {
    **{
        ("projected", kind): "Fit them without n_dimensions"
        for kind in ("binary", "ratings", "uneven levels", "zero-inflated", "clipped")
    },
    **{
        (f"CopulaMixture {margins}", "uneven levels"): "uneven levels.* Use TransformedMixture"
        for margins in ("normal", "gamma", "parzen", "histogram")
    },
    **{
        (f"CopulaMixture {margins}", "zero-inflated"): 'Use TransformedMixture, or margins="gamma"'
        for margins in ("normal", "parzen", "histogram")
    },
    ("CopulaMixture beta", "clipped"): "in 24% of its rows.* Use TransformedMixture",
}


@pytest.mark.sweep
@pytest.mark.parametrize("kind", COLUMNS)
@pytest.mark.parametrize("name", ESTIMATORS)
def test_clusters_means_and_rank_correlations_are_recovered(name, kind):
    X, truth, weights = simulated(kind)
    X, model = within_support(X, ESTIMATORS[name]), clone(ESTIMATORS[name])
    model.set_params(random_state=0)
    if advice := ADVICE.get((name, kind)):
        with warnings.catch_warnings(record=True, action="always") as said:
            model.fit(X)
        assert any(re.search(advice, str(one.message)) for one in said)
        return
    model.fit(X, sample_weight=weights)
    # Four yes/no answers leave some rows in doubt, even for the true model.
    assert adjusted_rand_score(truth, model.labels_) > (0.85 if kind == "binary" else 0.9)

    drawn, X = model.sample(20_000)[0], X if weights is None else X.repeat(weights, axis=0)
    shifts = (drawn.mean(axis=0) - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0)
    assert np.abs(shifts).max() < 0.06
    np.testing.assert_allclose(rank_correlations(drawn), rank_correlations(X), atol=0.06)
    if kind in ("binary", "ratings", "uneven levels"):
        assert np.isin(drawn, X).all()
        assert np.isin(model.summary().tables["Medians"], X).all()


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:heavy ties")
@pytest.mark.parametrize("kind", COLUMNS)
def test_idr_recovers_its_signal(kind):
    X, truth, weights = simulated(kind, first_correlation=0)  # as its noise is
    model = ck.IDR().fit(X, sample_weight=weights)
    assert adjusted_rand_score(truth, model.labels_) > 0.85
    assert model.noise_weight_ == pytest.approx(1 - np.average(truth, weights=weights), abs=0.04)
    drawn, X = (
        model.sample(20_000, random_state=0)[0],
        X if weights is None else X.repeat(weights, 0),
    )
    np.testing.assert_allclose(drawn.mean(0), np.nanmean(X, 0), atol=0.05 * np.nanstd(X))
    np.testing.assert_allclose(rank_correlations(drawn), rank_correlations(X), atol=0.06)


@pytest.mark.sweep
@pytest.mark.parametrize("kind", [kind for kind in COLUMNS if kind != "weighted"])
def test_a_joint_distribution_has_the_columns_means(kind):
    X = simulated(kind)[0][:, :2]
    drawn = ck.copulas.Joint.fit(X, "gaussian").rvs(20_000, random_state=0)
    np.testing.assert_allclose(drawn.mean(0), np.nanmean(X, 0), atol=0.06 * np.nanstd(X))
    np.testing.assert_allclose(drawn.std(0), np.nanstd(X, 0), rtol=0.06)


@pytest.mark.parametrize("margins", ["auto", "linear", "smooth", "ranks"])
def test_five_yes_or_no_answers(margins):
    rng = np.random.default_rng(0)
    truth = np.arange(400) % 2
    X = (rng.random((400, 5)) < np.where(truth, 0.9, 0.1)[:, None]).astype(int)
    model = ck.TransformedMixture(2, margins=margins, random_state=0).fit(X)
    assert adjusted_rand_score(X.sum(axis=1) > 2, model.labels_) > 0.97  # the best rule
    assert sorted(model.summary().tables["Medians"].sum()) == [0, 5]
    assert model.score(X) == pytest.approx(model.lower_bound_, abs=0.05)


@pytest.mark.parametrize("kind", [kind for kind in COLUMNS if kind != "weighted"])
def test_distributions_are_told_apart_and_averaged(kind):
    """A unit has 60 values, about one of two centres."""
    rng, truth = np.random.default_rng(0), np.arange(80) % 2
    values = COLUMNS[kind](rng.normal(0.6 + 2.3 * truth[:, None], 1, (80, 60)))
    model = ck.DistributionClustering(2, cdf="empirical", random_state=0).fit(values)
    assert adjusted_rand_score(truth, model.labels_) == 1
    weights = rng.integers(0, 4, 80)
    ((points, cdfs),) = model.mean_distributions(values, sample_weight=weights).values()
    rows = values[model.labels_ == 0].repeat(weights[model.labels_ == 0], axis=0)
    shares = (rows[..., None] <= points).sum(axis=1) / (~np.isnan(rows)).sum(axis=1)[:, None]
    np.testing.assert_allclose(cdfs[0], shares.mean(axis=0), atol=1e-9)


@pytest.mark.parametrize("kind", [kind for kind in COLUMNS if kind not in ("gaps", "weighted")])
def test_coclust_finds_the_rows_that_depend_on_each_other(kind):
    u = np.vstack([ck.copulas.Gaussian(0.9, 3).rvs(120, random_state=seed).T for seed in range(5)])
    model = ck.CoClust(3, copula="gaussian").fit(COLUMNS[kind](1.75 + 1.5 * stats.norm.ppf(u)))
    assert sorted(np.sort(model.index_matrix_).tolist()) == np.arange(15).reshape(5, 3).tolist()
