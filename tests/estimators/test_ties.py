"""Tied, two-valued, one-hot and constant columns."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import cross_val_score

import copulakit as ck
from box_oracle import tied
from samples import blobs

MODELS = pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM])
FIVE_LEVELS = (5 * ck.copulas.Gaussian(0.6).rvs(5000, 0)).astype(int)


@pytest.mark.sweep
@pytest.mark.parametrize("kind", [2, 3, 5, 10, 30, "zeros", "mixed"])
@pytest.mark.parametrize("correlation", [0.3, 0.6, 0.9])
def test_latent_correlations_are_recovered(kind, correlation):
    rng = np.random.default_rng(0)
    X = tied(ck.copulas.Gaussian(correlation, 4).rvs(5000, rng), kind, rng)
    found = ck.GMCM(1, random_state=0).fit(X).covariances_[0][np.triu_indices(4, 1)]
    assert found.mean() == pytest.approx(correlation, abs=0.025)


def test_a_two_by_two_table_gives_its_tetrachoric_correlation():
    both = 1 / 4 + np.arcsin(0.9) / (2 * np.pi)
    counts = 1e5 * np.array([both, 0.5 - both, 0.5 - both, both])
    model = ck.GMCM(1).fit([[0, 0], [0, 1], [1, 0], [1, 1]], sample_weight=counts)
    assert model.covariances_[0, 0, 1] == pytest.approx(0.9, abs=0.015)


def test_student_tails_are_recovered_from_levels():
    X = (8 * ck.copulas.StudentT(0.5, 3, 4).rvs(6000, 0)).astype(int)
    model = ck.SMCM(1, random_state=0).fit(X)
    assert model.df_[0] == pytest.approx(3, abs=0.5)
    assert model.scales_[0][np.triu_indices(4, 1)].mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_bic_finds_one_ordinal_population(seed):
    rng = np.random.default_rng(seed)
    X = tied(ck.copulas.Gaussian(0.6, 3).rvs(1000, rng), 5, rng)
    chosen = ck.select_components(ck.GMCM(random_state=0), X, range(1, 4))
    assert chosen.best_estimator.n_components == 1


def test_ordinal_clusters_are_found():
    u, labels = ck.copulas.random_mixture(4, 5, random_state=1).sample(2000, 0)
    assert adjusted_rand_score(labels, ck.GMCM(4, random_state=0).fit_predict(5 * u // 1)) > 0.93


@MODELS
def test_every_answer_agrees_with_the_fit(model):
    X = (4 * ck.copulas.random_mixture(2, 3, separation=1, random_state=0).rvs(3000, 0)).astype(int)
    fitted = model(2, n_init=2, random_state=0).fit(X)
    assert fitted.score(X) == pytest.approx(fitted.lower_bound_, abs=1e-6)
    assert fitted.aic(X) == pytest.approx(2 * fitted.n_parameters_ - 6000 * fitted.lower_bound_)

    cells = np.array(list(product(range(4), repeat=3)))
    shares = np.array([np.bincount(column) / len(X) for column in X.T])
    probabilities = np.exp(fitted.score_samples(cells)) * shares[range(3), cells].prod(axis=1)
    assert probabilities.sum() == pytest.approx(1, abs=0.005)
    np.testing.assert_allclose(
        probabilities @ fitted.predict_proba(cells), fitted.weights_, atol=0.005
    )
    below = (cells <= [1, 2, 3]).all(axis=1)
    assert fitted.cdf([[1, 2, 3]])[0] == pytest.approx(probabilities[below].sum(), abs=0.005)

    rows, _ = fitted.sample(20_000, {0: 3, 2: 1}, random_state=0)
    expected = probabilities[(cells[:, 0] == 3) & (cells[:, 2] == 1)]
    found = np.bincount(rows[:, 1].astype(int), minlength=4) / len(rows)
    np.testing.assert_allclose(found, expected / expected.sum(), atol=0.015)


def test_samples_keep_the_rank_correlation():
    rows, _ = ck.GMCM(1).fit(FIVE_LEVELS).sample(20_000, random_state=0)
    assert stats.spearmanr(rows)[0] == pytest.approx(stats.spearmanr(FIVE_LEVELS)[0], abs=0.02)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_held_out_score_is_a_probability_under_the_point_likelihood_too():
    X = (3 * ck.copulas.Gaussian(0.6, 3).rvs(900, 0)).astype(int)
    point, interval = (
        cross_val_score(ck.GMCM(3, likelihood=kind, n_init=3, random_state=0), X, cv=2).mean()
        for kind in ("point", "interval")
    )
    assert point < interval < 2 * np.log(3)


def test_the_point_likelihood_keeps_the_papers_objective():
    model = ck.GMCM(1, likelihood="point", ties="max", max_levels=None).fit(FIVE_LEVELS)
    u = ck.pseudo_observations(FIVE_LEVELS, "max")
    assert model.lower_bound_ == pytest.approx(model.copula_.logpdf(u).mean(), rel=1e-10)


RNG = np.random.default_rng(0)
CLUSTERS, CATEGORIES = RNG.integers(2, size=600), RNG.choice(3, 600, p=[0.3, 0.5, 0.2])
MEASURES, ONE_HOT = RNG.normal(size=(600, 3)) + 4 * CLUSTERS[:, None], np.eye(3)[CATEGORIES]


@pytest.mark.sweep
@pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM, ck.CopulaMixture])
@pytest.mark.parametrize(
    "extra",
    [ONE_HOT, ONE_HOT[:, 1:], 1 + ONE_HOT[:, :1], stats.zscore(np.eye(2)[CATEGORIES % 2])],
    ids=["one-hot", "first dropped", "two values", "standardised"],
)
def test_an_unrelated_category_does_not_take_over(model, extra):
    labels = model(2, n_init=4, random_state=0).fit_predict(np.c_[MEASURES, extra])
    assert adjusted_rand_score(CLUSTERS, labels) > 0.98


@pytest.mark.parametrize("model", [ck.GMCM, ck.CopulaMixture])
def test_one_hot_rows_are_put_together_again(model):
    X = np.c_[MEASURES[:, 0], ONE_HOT, MEASURES[:, 1]]
    fitted = model(2, n_init=3, random_state=0).fit(X)
    drawn = fitted.sample(5000, random_state=0)[0][:, 1:4]
    assert (drawn.sum(axis=1) == 1).all()
    np.testing.assert_allclose(drawn.mean(axis=0), ONE_HOT.mean(axis=0), atol=0.03)

    limits = np.c_[
        np.full(4, np.nan), [[1, 0, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1]], np.full(4, np.nan)
    ]
    np.testing.assert_allclose(fitted.cdf(limits), limits[:, 1:4] @ ONE_HOT.mean(axis=0), atol=0.02)

    gaps = X[:50].copy()
    gaps[:25, 1:4], gaps[25:, 2] = np.nan, np.nan
    filled = fitted.impute(gaps)
    assert (filled[:, 1:4].sum(axis=1) == 1).all()
    np.testing.assert_array_equal(filled[25:], X[25:50])


@pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM, ck.CopulaMixture])
def test_a_constant_column_is_left_out_with_a_warning(model):
    plain = pd.DataFrame(blobs(200)[0], columns=["a", "b"])
    table = plain.assign(same=7.0)[["a", "same", "b"]]
    with pytest.warns(UserWarning, match="column 'same' is constant, and is left out"):
        fitted = model(3, n_init=2, random_state=0).fit(table)
    without = model(3, n_init=2, random_state=0).fit(plain)
    assert adjusted_rand_score(without.labels_, fitted.predict(table.assign(same=9.0))) == 1
    assert fitted.bic(table) == pytest.approx(without.bic(plain), abs=0.05)
    assert (fitted.sample(5, random_state=0)[0][:, 1] == 7).all()
    assert (fitted.impute(table.assign(same=np.nan))["same"] == 7).all()
