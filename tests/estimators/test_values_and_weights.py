"""What estimators give back lies in the columns' own terms, and counts rows by their weights."""

import inspect

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from samples import blobs

MODELS = {
    "linear": ck.TransformedMixture(margins="linear", random_state=0),
    "smooth": ck.TransformedMixture(margins="smooth", components="student", random_state=0),
    "ranks": ck.TransformedMixture(margins="ranks", random_state=0),
    "projected": ck.TransformedMixture(n_dimensions=2, random_state=0),
    "projected GMCM": ck.GMCM(n_dimensions=2, random_state=0),
    "CopulaMixture": ck.CopulaMixture(n_init=2, random_state=0),
}
DOSES = [0.25, 0.5, 0.75]


def mixed_rows():
    """A count, a share, an answer and a dose."""
    rng = np.random.default_rng(0)
    high = np.arange(400) % 2
    counts, shares = rng.negative_binomial(4, 0.3 - 0.2 * high), rng.beta(1 + 4 * high, 1.5)
    answers = rng.random(400) < 0.1 + 0.8 * high
    return np.c_[counts, shares, answers, rng.choice(DOSES, 400)]


def assert_possible(rows):
    assert ((rows[:, 0] >= 0) & (rows[:, 0] % 1 == 0)).all()
    assert np.isin(rows[:, 2], [0, 1]).all()
    assert np.isin(rows[:, 3], DOSES).all()


@pytest.mark.parametrize("name", MODELS)
def test_draws_fillings_and_medians_are_values_that_the_columns_can_take(name, tmp_path):
    X = mixed_rows()
    ck.save(clone(MODELS[name]).fit(X), tmp_path / "model.ck")
    model = ck.load(tmp_path / "model.ck")
    free, bounded = (model.sample(5000, bounded=flag)[0] for flag in (False, True))
    assert_possible(free)
    assert free[:, 1].max() > 1 or name == "ranks"
    np.testing.assert_array_equal(bounded, free.clip(X.min(axis=0), X.max(axis=0)))
    assert_possible(model.summary().tables["Medians"].to_numpy().T)
    gappy = np.where(np.random.default_rng(1).random(X.shape) < 0.3, np.nan, X)
    for method in ("median", "mean"):
        assert_possible(model.impute(gappy, method))


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["linear", "smooth", "CopulaMixture"])
def test_the_cdf_is_that_of_the_draws_and_given_values_are_not_clipped(name):
    model = clone(MODELS[name]).fit(mixed_rows())
    drawn = model.sample(100_000)[0]
    points = np.array([[-1, 9, 1, 1], [0, 9, 1, 1], [20.7, 0.8, 0.6, 0.7], [999, 9, 0, 0.25]])
    shares = (drawn[:, None] <= points).all(axis=2).mean(axis=0)
    np.testing.assert_allclose(model.cdf(points), shares, atol=0.006)
    assert (model.sample(3, {1: 1.2}, bounded=True)[0][:, 1] == 1.2).all()


def test_projected_draws_have_the_columns_variances():
    X = blobs(2000, 6)[0] + 2 * np.random.default_rng(1).normal(size=(2000, 6))
    model = ck.TransformedMixture(3, n_dimensions=2, random_state=0).fit(X)
    drawn, labels = model.sample(50_000)
    np.testing.assert_allclose(np.cov(drawn.T), np.cov(X.T), atol=1.5)
    assert (model.predict(drawn) == labels).mean() > 0.99


def groups_and_copies(dim, n_copies, seed, copy=None):
    rng = np.random.default_rng(seed)
    truth = np.repeat([0, 1, 0], [200, 200, n_copies])
    X = rng.normal(size=(len(truth), dim)) + 6 * truth[:, None] / dim**0.5
    X[400:] = np.linspace(-0.4, 0.5, dim) if copy is None else copy
    return X, truth


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore:.* copies of one row")
@pytest.mark.parametrize("kind", [ck.TransformedMixture, ck.GMCM, ck.SMCM])
@pytest.mark.parametrize(("dim", "n_copies"), [(2, 120), (3, 300), (5, 120)])
def test_copies_of_a_row_do_not_join_two_groups(kind, dim, n_copies):
    X, truth = groups_and_copies(dim, n_copies, seed=dim)
    assert adjusted_rand_score(truth, kind(2, random_state=0).fit(X).labels_) > 0.95


def test_copies_are_reported_also_as_weights_and_in_chunks():
    da = pytest.importorskip("dask.array")
    X, truth = groups_and_copies(3, 120, seed=0)
    for rows, weights in [(X[:401], np.r_[np.ones(400), 120]), (da.from_array(X, 200), None)]:
        with pytest.warns(UserWarning, match="23% of the rows are copies of one row"):
            model = ck.TransformedMixture(2, random_state=0).fit(rows, sample_weight=weights)
        assert adjusted_rand_score(truth, model.predict(X)) > 0.95


@pytest.mark.parametrize("kind", [ck.TransformedMixture, ck.GMCM])
def test_copies_keep_a_cluster_that_is_spare_or_that_lies_apart(kind):
    X, truth = groups_and_copies(3, 120, seed=0)
    truth[400:] = 2
    assert adjusted_rand_score(truth, kind(3, random_state=0).fit(X).labels_) > 0.95
    apart = groups_and_copies(3, 120, seed=0, copy=[-9, 2, 12])[0]
    labels = kind(2, random_state=0).fit(apart).labels_
    assert not np.isin(labels[:400], labels[400:]).any()


@pytest.mark.sweep
@pytest.mark.parametrize("model", [MODELS["linear"], MODELS["CopulaMixture"], ck.GMCM(), ck.IDR()])
def test_summaries_and_resamples_count_a_row_by_its_weight(model):
    rng = np.random.default_rng(0)
    high = np.arange(200) < 80
    X, weights = rng.normal(size=(200, 2)) + 6 * high[:, None], np.where(high, 2, 1)
    model = clone(model).set_params(random_state=0).fit(X, sample_weight=weights)
    expected = model.bic(X.repeat(weights, axis=0))
    assert model.summary(X, weights).facts["BIC"] == pytest.approx(expected)
    resampled = ck.bootstrap(model, X, 40, 0, sample_weight=weights).samples[:].xs("weight", 1, 1)
    assert resampled.mean().max() == pytest.approx(160 / 280, abs=0.015)
    assert resampled.std().max() == pytest.approx((160 * 120 / 280**3) ** 0.5, rel=0.3)


@pytest.mark.parametrize("kind", [ck.TransformedMixture, ck.GMCM, ck.IDR, ck.CopulaMixture])
def test_every_method_that_adds_up_rows_takes_weights(kind):
    for name in ("fit", "fit_predict", "score", "aic", "bic", "icl", "awe", "summary"):
        if hasattr(kind, name):
            assert "sample_weight" in inspect.signature(getattr(kind, name)).parameters, name


@pytest.mark.parametrize("kind", [ck.TransformedMixture, ck.GMCM, ck.SMCM])
def test_the_default_number_of_components_follows_the_known_classes(kind, tmp_path):
    X, truth = blobs(150)
    names = np.array(["None", "mild", "severe"])[truth]
    known = np.where(np.arange(150) < 30, names, None)
    ck.save(clone(kind(random_state=0)).fit(X, known_labels=known), tmp_path / "model.ck")
    model = ck.load(tmp_path / "model.ck")
    np.testing.assert_array_equal(model.predict(X), names)
    assert ck.bootstrap(model, X, 2, 0, known_labels=known).stability.min() > 0.95


def test_a_polars_frame_is_filled_in_its_own_types():
    pl = pytest.importorskip("polars")
    X = mixed_rows()
    frame = pl.DataFrame({"n": X[:, 0].astype(np.int16), "share": X[:, 1].astype(np.float32)})
    frame[0, "n"], frame[1, "share"], frame[2, "share"] = None, None, np.nan
    for name in ("linear", "CopulaMixture"):
        model = clone(MODELS[name]).fit(frame)
        filled = model.impute(frame)
        assert (filled.schema, filled[3:].equals(frame[3:])) == (frame.schema, True)
        with pytest.warns(UserWarning, match="feature names"):
            np.testing.assert_allclose(filled, model.impute(frame.to_numpy()), rtol=1e-6)


@pytest.mark.parametrize("fit", [ck.GMCM().fit, ck.CopulaMixture().fit, ck.pseudo_observations])
@pytest.mark.parametrize(
    "times",
    [pd.date_range("2020", periods=9, tz=tz) for tz in (None, "UTC")]
    + [pd.timedelta_range(0, periods=9)],
)
def test_a_column_of_times_is_named(fit, times):
    with pytest.raises(ValueError, match="column 'when' holds dates or times"):
        fit(pd.DataFrame({"x": range(9), "when": times}))
