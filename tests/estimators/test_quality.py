"""Default fits find good optima."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.cluster import contingency_matrix

import copulakit as ck
from copulakit.mixture._family import Family
from copulakit.mixture._moves import cheapest_merges, random_move
from samples import blobs, copula_of, random_parameters


def labelled(path):
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return table[:, :-1], table[:, -1].astype(int)


@pytest.mark.parametrize("seed", range(3))
def test_tutorial_sample(shared, seed):
    X, truth = labelled(shared / "reference/gmcm_tutorial.csv")
    fitted = ck.GMCM(3, random_state=seed).fit(X)
    assert contingency_matrix(truth, fitted.labels_).max(axis=1).sum() >= 9970
    assert fitted.lower_bound_ >= 0.4585


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("atom", 0.98), ("hepta", 0.98), ("tetra", 0.98), ("chainlink", 0.9), ("wingnut", 0.9),
        ("wine", 0.9), ("engytime", 0.86),
    ],
)  # fmt: skip
def test_published_clusters(shared, name, least):
    X, truth = labelled(shared / f"data/clustering/{name}.csv")
    fits = (ck.GMCM(len(set(truth)), random_state=seed).fit_predict(X) for seed in range(5))
    assert np.median([adjusted_rand_score(truth, labels) for labels in fits]) >= least


def test_selection_by_likelihood_can_pick_a_higher_but_worse_optimum(shared):
    X, truth = labelled(shared / "data/clustering/tetra.csv")
    compact, likeliest = (
        ck.GMCM(4, n_init=100, selection=rule, random_state=0).fit(X)
        for rule in ("compact", "likelihood")
    )
    assert likeliest.lower_bound_ > compact.lower_bound_ + 0.01
    assert adjusted_rand_score(truth, compact.labels_) > 0.98


def test_gaussian_parameters_are_recovered():
    means, scales = [[0, 0], [2, 1]], [[[1, 0.6], [0.6, 1]], [[0.5, -0.4], [-0.4, 1.5]]]
    fitted = ck.GMCM(2, random_state=0).fit(copula_of([0.7, 0.3], means, scales).rvs(100_000, 0))
    np.testing.assert_allclose(fitted.weights_, [0.7, 0.3], atol=0.02)
    np.testing.assert_allclose(fitted.means_, means, atol=0.08)
    np.testing.assert_allclose(fitted.covariances_, scales, atol=0.08)


@pytest.mark.parametrize("df", [0.7, 4])
@pytest.mark.parametrize("seed", range(3))
def test_degrees_of_freedom_are_recovered(df, seed):
    truth = copula_of(*random_parameters(2 + seed % 2, 3, seed), df)
    fitted = ck.SMCM(truth.n_components, random_state=0).fit(truth.rvs(100_000, seed))
    np.testing.assert_allclose(fitted.df_, df, rtol=0.15)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("n", "dim", "options"),
    [
        (1500, 30, {}),
        (600, 100, {"covariance_type": "diag"}),
        (600, 60, {"covariance_type": "tied"}),
        (90, 60, {"shrinkage": 0.5}),
    ],
)
def test_many_columns(n, dim, options):
    rng = np.random.default_rng(0)
    truth = np.arange(n) % 3
    X = np.exp(rng.normal(size=(3, dim))[truth] + rng.normal(size=(n, dim)))
    labels = ck.GMCM(3, random_state=0, **options).fit_predict(X)
    assert adjusted_rand_score(truth, labels) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_component_with_few_rows_per_column_does_not_win_by_overfitting(seed):
    rng = np.random.default_rng(seed)
    truth = np.arange(600) % 4
    X = rng.normal(0, 0.8, (4, 50))[truth] + rng.normal(size=(600, 50))
    assert adjusted_rand_score(truth, ck.GMCM(4, random_state=0).fit_predict(X)) > 0.95


def test_moves_escape_an_optimum_that_wastes_a_component():
    centers = np.array([[0, 20], [10, 0], [20, 40], [30, 10], [40, 30]])
    X = centers.repeat(100, axis=0) + np.random.default_rng(0).normal(size=(500, 2))
    means = [[-1, 20], [1, 20], [10, 0], [20, 40], [35, 20]]
    scales = [np.eye(2)] * 4 + [[[26, 50], [50, 101]]]
    stuck = copula_of([0.1, 0.1, 0.2, 0.2, 0.4], means, scales)

    def agreement(n_init, seed):
        model = ck.GMCM(5, init=stuck, n_init=n_init, random_state=seed)
        return adjusted_rand_score(np.arange(500) // 100, model.fit_predict(X))

    assert agreement(1, 0) < 0.9
    assert sum(agreement(2, seed) > 0.9 for seed in range(10)) >= 7  # the moves are random


@pytest.mark.parametrize("seed", range(8))
def test_a_move_keeps_the_mixtures_mean_and_covariance(seed):
    def moments(mixture):
        second = (
            mixture.factors @ mixture.factors.mT + mixture.means[:, None] * mixture.means[..., None]
        )
        return np.r_[
            mixture.weights @ mixture.means, np.tensordot(mixture.weights, second, 1).ravel()
        ]

    before = copula_of(*random_parameters(4, 3))._latent
    after = random_move(before, cheapest_merges(before), Family(4, 3), np.random.default_rng(seed))
    assert not np.allclose(after.means, before.means)
    np.testing.assert_allclose(moments(after), moments(before), atol=1e-12)


@pytest.mark.parametrize("model", [ck.GMCM, ck.SMCM])
def test_bic_selects_the_true_number(model):
    X, estimator = blobs()[0], model(random_state=0)
    selection = ck.select_components(estimator, X, [4, 1, 2, 3])
    assert selection.best_estimator.n_components == 3
    assert selection.table["n_components"].tolist() == [1, 2, 3, 4]
    assert selection.table["bic"].min() == selection.best_estimator.bic(X)
    assert not hasattr(estimator, "labels_")


@pytest.mark.parametrize("arguments", [([],), (3,), ([0, 1],), ([1], "awe")])
def test_bad_selections_are_refused(arguments):
    with pytest.raises(ValueError, match=r"n_components|criterion"):
        ck.select_components(ck.GMCM(), blobs(30)[0], *arguments)
