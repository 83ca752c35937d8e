"""MergedMixture, on shapes whose truth is known."""

from functools import cache

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.cluster import hierarchy
from sklearn.datasets import make_blobs, make_circles, make_moons
from sklearn.metrics import adjusted_rand_score as ari
from sklearn.utils.estimator_checks import parametrize_with_checks

import copulakit as ck
from mixed_tables import CHANCES, mixed_table, true_chances, with_gaps
from samples import small_photo


def spirals(n, seed):
    rng = np.random.default_rng(seed)
    arm, turn = rng.integers(0, 2, n), 3 * np.pi * rng.uniform(0.05, 1, n) ** 0.5
    points = turn * np.exp(1j * (turn + np.pi * arm))
    return np.column_stack([points.real, points.imag]) + rng.normal(0, 0.2, (n, 2)), arm


def linked_rings(n, seed):
    rng = np.random.default_rng(seed)
    ring, angle = rng.integers(0, 2, n), rng.uniform(0, 2 * np.pi, n)
    X = np.column_stack([np.cos(angle) + ring, np.sin(angle) * ring, np.sin(angle) * (1 - ring)])
    return X + rng.normal(0, 0.08, X.shape), ring


SHAPES = {
    "moons": lambda n, seed: make_moons(n, noise=0.06, random_state=seed),
    "circles": lambda n, seed: make_circles(n, noise=0.05, factor=0.4, random_state=seed),
    "spirals": spirals,
    "linked rings": linked_rings,
}
X, MOON = SHAPES["moons"](1200, 0)


@cache
def fitted():
    return ck.MergedMixture(2, random_state=0).fit(X)


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:.*too few to merge")
@parametrize_with_checks([ck.MergedMixture()])
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


@pytest.mark.sweep
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("skew", [np.asarray, lambda x: np.exp(1.2 * x)], ids=["plain", "skewed"])
def test_shapes_are_found_and_new_rows_labelled(shape, skew):
    rows, truth = SHAPES[shape](2400, 1)
    rows = skew(stats.zscore(rows))
    model = ck.MergedMixture(2, random_state=0).fit(rows[:1600])
    assert ari(truth, np.r_[model.labels_, model.predict(rows[1600:])]) > 0.95
    np.testing.assert_array_equal(model.labels_, model.predict(rows[:1600]))
    np.testing.assert_array_equal(model.labels_, model.predict_proba(rows[:1600]).argmax(axis=1))


def test_ellipses_that_cross_stay_ellipses():
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 2, 1500)
    rows = rng.normal(size=(1500, 2)) * np.where(truth[:, None], [1, 0.1], [0.1, 1])
    plain = ck.TransformedMixture(2, random_state=0).fit_predict(rows)
    assert (
        ari(truth, ck.MergedMixture(2, random_state=0).fit_predict(rows)) > ari(truth, plain) - 0.02
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("rows", "count"),
    [
        (np.random.default_rng(0).normal(size=(1000, 1)), 1),
        (np.random.default_rng(0).normal(size=(1000, 2)), 1),
        (np.random.default_rng(0).normal(size=(3000, 6)), 1),
        (np.random.default_rng(0).lognormal(size=(1000, 3)), 1),
        (np.random.default_rng(0).random((1000, 2)), 1),
        (X, 2),
        (make_blobs(900, centers=[[0], [6], [12]], random_state=0)[0], 3),
        (SHAPES["circles"](1200, 0)[0], 2),
        (make_blobs(1500, centers=10 * np.eye(5), random_state=0)[0], 5),
    ],
)
def test_the_number_of_clusters_is_found(rows, count):
    assert ck.MergedMixture("auto", random_state=0).fit(rows).n_clusters_ == count


def test_cuts_are_scipys_and_leave_the_model_alone():
    model, before = fitted(), fitted().labels_.copy()
    assert hierarchy.is_valid_linkage(model.linkage_)
    assert len(hierarchy.dendrogram(model.linkage_, no_plot=True)["leaves"]) == len(model.means_)
    coarser = np.zeros(len(X))
    for count in (1, 2, 3, 7, len(model.means_)):
        cut = model.cut(count)
        expected = hierarchy.fcluster(model.linkage_, count, "maxclust")
        assert ari(expected, cut.component_clusters_) == 1
        assert cut.predict_proba(X).shape == (len(X), count) == (len(X), cut.n_clusters_)
        assert (pd.crosstab(cut.labels_, coarser) > 0).sum(axis=1).max() == 1
        np.testing.assert_allclose(cut.score_samples(X[:9]), model.score_samples(X[:9]))
        coarser = cut.labels_
    np.testing.assert_array_equal(model.labels_, before)
    with pytest.raises(ValueError, match="at most the number of components"):
        model.cut(len(model.means_) + 1)


def test_the_density_and_the_probabilities_are_those_of_its_components():
    model = ck.MergedMixture(2, margins="linear", random_state=0).fit(X)
    parts = zip(model.component_weights_, model.means_, model.covariances_, strict=True)
    terms = np.array([w * stats.multivariate_normal(m, c).pdf(X) for w, m, c in parts])
    np.testing.assert_allclose(model.score_samples(X), np.log(terms.sum(axis=0)), atol=1e-6)
    first = terms[model.component_clusters_ == 0].sum(axis=0) / terms.sum(axis=0)
    np.testing.assert_allclose(model.predict_proba(X)[:, 0], first, atol=1e-6)


def test_draws_lie_on_the_shapes_and_the_summary_describes_them():
    model = fitted()
    rows, labels = model.sample(2000, random_state=0)
    upper = labels == model.predict([[0, 1]])[0]
    assert np.mean(abs(np.hypot(*rows[upper].T) - 1) < 0.2) > 0.95
    assert np.mean(abs(np.hypot(*(rows[~upper] - [1, 0.5]).T) - 1) < 0.2) > 0.95
    medians = [np.median(X[model.labels_ == k], axis=0) for k in range(2)]
    np.testing.assert_allclose(model.summary(X).tables["Medians"].T, medians, atol=0.08)


def test_weights_count_rows():
    weights = np.where(MOON == 1, 3.0, 1.0)
    weights[:40] = 0
    rows = X.copy()
    rows[:40] = np.linspace([0, 0], [0, 1], 40)  # a bridge that does not count
    model = ck.MergedMixture(2, random_state=0).fit(rows, sample_weight=weights)
    assert ari(MOON[40:], model.labels_[40:]) > 0.99
    np.testing.assert_allclose(model.weights_, [0.75, 0.25], atol=0.02)


def test_rows_with_gaps_do_not_join_the_shapes():
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.15, np.nan, X)
    model, is_whole = ck.MergedMixture(2, random_state=0).fit(holed), ~np.isnan(holed).any(axis=1)
    assert ari(MOON[is_whole], model.labels_[is_whole]) > 0.98
    assert model.predict([[np.nan, 0.95]]) == model.predict([[0, 1]])
    assert model.impute([[-0.8, np.nan]])[0, 1] == pytest.approx(0.6, abs=0.12)


def test_a_category_that_says_nothing_does_not_split_the_shapes():
    table = pd.DataFrame(X, columns=["x", "y"])
    table["coin"] = np.random.default_rng(0).choice(["heads", "tails"], len(X))
    assert ari(MOON, ck.MergedMixture(2, random_state=0).fit_predict(table)) > 0.98


@pytest.mark.parametrize("columns", [slice(None), [*CHANCES]], ids=["mixed", "categories"])
def test_the_levels_of_categories_are_recovered(columns):
    table = with_gaps(mixed_table()[0], 0.05).loc[:, columns]
    model = ck.MergedMixture(2, random_state=0).fit(table)
    found = model.level_probabilities_["pet"]
    np.testing.assert_allclose(found, true_chances("pet"), atol=0.07)


def test_a_saved_model_answers_and_cuts_alike(tmp_path):
    ck.save(fitted(), tmp_path / "m.ck")
    model, again = fitted(), ck.load(tmp_path / "m.ck")
    np.testing.assert_array_equal(again.predict_proba(X), model.predict_proba(X))
    np.testing.assert_array_equal(again.linkage_, model.linkage_)
    np.testing.assert_array_equal(again.cut(5).labels_, model.cut(5).labels_)


def test_chunks_are_clustered_lazily(tmp_path):
    rows, truth = SHAPES["circles"](30_000, 0)
    model = ck.MergedMixture(2, random_state=0).fit(da.from_array(rows, (7000, 2)))
    assert ari(truth, model.labels_.compute()) > 0.99
    assert model.cut(4).labels_.compute().max() == 3
    ck.save(model, tmp_path / "m.ck")
    assert ari(truth, ck.load(tmp_path / "m.ck").predict(rows)) > 0.99


def test_a_small_table_gets_the_plain_mixture_with_a_note():
    rows = np.random.default_rng(0).normal(size=(14, 2)) + 20 * (np.arange(14) % 2)[:, None]
    with pytest.warns(UserWarning, match="14 distinct rows are too few to merge"):
        assert ari(np.arange(14) % 2, ck.MergedMixture(2, random_state=0).fit_predict(rows)) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_clusters": 5}, "distinct"),
        ({"n_clusters": 0}, "n_clusters"),
        ({"n_clusters": "many"}, "n_clusters"),
        ({"margins": "ranks"}, "margins"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ck.MergedMixture(**settings).fit(np.tile(X[:4], (50, 1)))


def test_colours_on_two_rings_are_two_segments():
    points, truth = SHAPES["circles"](60 * 60, 0)
    image = np.column_stack([points, points.sum(axis=1) ** 2 / 20]).reshape(60, 60, 3)
    result = ck.segment(image, 2, model=ck.MergedMixture(), random_state=0)
    assert ari(truth, result.labels.ravel()) > 0.95
    np.testing.assert_array_equal(ck.segment(image, model=result.model).labels, result.labels)
    assert len(ck.segment(small_photo(), 3, model=ck.MergedMixture(), smooth=1).palette) == 3


def test_its_figures():
    (axes,) = ck.plot.dendrogram(fitted()).axes
    assert axes.get_ylim()[1] >= fitted().linkage_[-1, 2]
    for figure in ck.plot.panels(fitted(), X), ck.plot.profiles(fitted()):
        assert figure.axes[0].has_data()
