"""The imputer, the outlier detector and the classifier's categories."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier, IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import copulakit as ck
from mixed_tables import CHANCES, mixed_table, true_chances, with_gaps

TABLE, TRUTH = mixed_table()
HOLED = with_gaps(TABLE)
ROLES = {
    "transform": ck.MixtureImputer(random_state=0),
    "score_samples": ck.MixtureOutlierDetector(random_state=0),
    "explain": ck.MixtureOutlierDetector(0.1, random_state=0),
    "predict_proba": ck.MixtureClassifier(random_state=0),
}


@pytest.mark.sweep
@parametrize_with_checks([ck.MixtureImputer(), ck.MixtureOutlierDetector()])
def test_scikit_learn_accepts_them(estimator, check):
    check(estimator)


@pytest.mark.sweep
@pytest.mark.parametrize("method", ROLES)
@pytest.mark.parametrize("columns", [[*TABLE], [*CHANCES], ["x", "y"]], ids=str)
def test_a_saved_one_answers_alike_also_in_chunks(method, columns, tmp_path):
    X = HOLED[columns]
    model = clone(ROLES[method]).fit(X, TRUTH)
    ck.save(model, tmp_path / "m.ck")
    again, expected = ck.load(tmp_path / "m.ck"), pd.DataFrame(getattr(model, method)(X))
    pd.testing.assert_frame_equal(pd.DataFrame(getattr(again, method)(X)), expected)
    lazy = getattr(again, method)(dd.from_pandas(X, npartitions=3)).compute()
    found, expected = (pd.DataFrame(np.asarray(one)).infer_objects() for one in (lazy, expected))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_the_imputer_gives_the_conditional_mean_of_a_normal():
    rng = np.random.default_rng(0)
    covariance = 0.7 + 0.3 * np.eye(3)
    X = rng.multivariate_normal([0, 10, 20], covariance, 3000)
    holed = np.where(rng.random(X.shape) < 0.2, np.nan, X)
    rows = np.isnan(holed[:, 0]) & ~np.isnan(holed[:, 1:]).any(axis=1)
    expected = (X[rows, 1:] - [10, 20]).sum(axis=1) * 0.7 / 1.7
    for size, tolerance in ((1, 0.03), (16, 0.08)):
        filled = ck.MixtureImputer(size, random_state=0).fit_transform(holed)
        assert np.abs(filled[rows, 0] - expected).mean() < tolerance
        np.testing.assert_array_equal(filled[~np.isnan(holed)], X[~np.isnan(holed)])


def test_the_imputer_follows_a_bend_and_stays_in_range():
    x = np.random.default_rng(0).uniform(-2, 2, 1500)
    X = np.column_stack([x, np.sin(2 * x)])
    imputer = ck.MixtureImputer(random_state=0).fit(X)
    assert np.abs(imputer.transform(X * [1, np.nan]) - X).max(axis=1).mean() < 0.1
    assert np.abs(imputer.transform([[1e9, np.nan], [np.nan, np.nan]])[:, 1]).max() <= 1


@pytest.mark.parametrize("is_lazy", [False, True])
def test_the_imputer_uses_and_fills_categories(is_lazy):
    imputer = ck.MixtureImputer(random_state=0).fit(
        dd.from_pandas(HOLED, npartitions=3) if is_lazy else HOLED
    )
    filled = imputer.transform(HOLED)
    assert filled.dtypes.equals(HOLED.dtypes)
    assert not filled.isna().any(axis=None)
    gaps = HOLED["pet"].isna()
    assert (filled["pet"] == TABLE["pet"])[gaps].mean() > 0.78  # 0.85 with the cluster known
    assert ((filled["x"] - TABLE["x"])[HOLED["x"].isna()] ** 2).mean() < 1.2  # 1.54 for the mean


def test_they_work_in_pipelines_and_searches():
    boosting = HistGradientBoostingClassifier(max_iter=10)
    pipeline = make_pipeline(
        ck.MixtureImputer(random_state=0).set_output(transform="pandas"), boosting
    )
    X = HOLED[:600].astype(dict.fromkeys(CHANCES, "category"))
    search = GridSearchCV(
        pipeline, {"mixtureimputer__max_components": [1, 4]}, cv=2, error_score="raise"
    )
    assert search.fit(X, TRUTH[:600]).best_score_ > 0.88
    assert search.best_estimator_[0].transform(X).columns.equals(X.columns)


def test_the_detector_sees_odd_combinations_and_names_their_columns():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(1000, 4)), columns=[*"abcd"])
    X["b"] = X["a"] + 0.1 * X["b"]
    X.loc[:19, ["a", "b"]] = np.outer(rng.choice([-1.5, 1.5], 20), [1, -1])
    detector, is_odd = ck.MixtureOutlierDetector(0.02, random_state=0).fit(X), X.index < 20
    assert roc_auc_score(is_odd, -detector.score_samples(X)) > 0.97
    assert (detector.predict(X) == -1).sum() == 20
    assert set(detector.explain(X)[:20].idxmax(axis=1)) <= {"a", "b"}


def test_clipped_rows_are_not_the_most_usual():
    X = np.random.default_rng(0).normal(size=(1000, 8)) / 3
    X[:80] = np.sign(X[:80])
    scores = ck.MixtureOutlierDetector(random_state=0).fit(X.clip(-1, 1)).score_samples(X)
    assert roc_auc_score(np.arange(1000) < 80, -scores) > 0.99


def test_a_rare_level_is_unusual_and_a_gap_is_neither():
    X = TABLE.copy()
    X.loc[0, "town"] = "Fir"
    detector = ck.MixtureOutlierDetector(random_state=0).fit(X)
    assert detector.predict(X[:1]) == -1
    assert detector.explain(X[:1]).idxmax(axis=1).item() == "town"
    holed = with_gaps(TABLE, 0.4)
    assert detector.score_samples(holed).mean() == pytest.approx(
        detector.score_samples(TABLE).mean(), abs=0.8
    )
    assert not detector.explain(holed).to_numpy()[holed.isna()].any()


def test_the_detector_takes_wide_tables_and_extreme_values():
    X = np.random.default_rng(0).normal(size=(300, 150))
    X[0, 140], X[1, 3] = 25, 1e300
    detector = ck.MixtureOutlierDetector(random_state=0).fit(X)
    assert detector.score_samples(X).argsort()[:2].tolist() == [1, 0]
    assert detector.explain(X[:2]).argmax(axis=1).tolist() == [140, 3]
    for usual in (X[2:], np.random.default_rng(1).normal(size=X.shape)):
        assert (detector.predict(usual) == -1).mean() < 0.02


def test_the_detector_beats_an_isolation_forest_on_the_public_tables(shared):
    gains = []
    for path in sorted((shared / "data/outliers").glob("*.gz")):
        X = pd.read_csv(path)
        truth = X.pop("outlier")
        kinds = ck.MixtureOutlierDetector, IsolationForest
        ours, peer = (
            roc_auc_score(truth, -kind(random_state=0).fit(X).score_samples(X)) for kind in kinds
        )
        gains.append(ours - peer)
    assert np.mean(gains) > 0.02


@pytest.mark.parametrize(
    "settings", [{"max_components": 1}, {"max_components": 1, "n_dimensions": 2}]
)
def test_the_classifier_learns_each_classs_levels(settings):
    model = ck.MixtureClassifier(random_state=0, **settings).fit(HOLED, TRUTH)
    for name in CHANCES:
        np.testing.assert_allclose(model.level_probabilities_[name], true_chances(name), atol=0.05)
    assert model.score(*mixed_table(seed=1)) > 0.975


def test_the_classifier_learns_how_categories_interact():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.choice(["u", "v"], (800, 2)), columns=["a", "b"])
    X = X.assign(c=X["a"], d=X["b"], e=rng.choice([*"pqrstw"], 800))
    assert (
        ck.MixtureClassifier(random_state=0).fit(X, X["a"] == X["b"]).score(X, X["a"] == X["b"])
        == 1
    )


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (ck.MixtureImputer(17), "max_components must be an integer from 1 to 16"),
        (ck.MixtureOutlierDetector(0.6), "contamination"),
        (ck.MixtureOutlierDetector("some"), "contamination"),
        (ck.MixtureImputer(), "column 'y' has no values"),
    ],
)
def test_bad_input_names_its_cause(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(TABLE.assign(y=np.nan))
