import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.datasets import make_circles
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import copulakit as ck

# Class 0 is three blobs around class 1, and class 2 is two.
CENTERS = np.array([[-5, 0, 0], [5, 0, 0], [0, 5, 0], [0, 0, 0], [0, -3, 3], [0, -3, -3.0]])
OWNERS, SHARES = np.array([0, 0, 0, 1, 2, 2]), np.array([0.2, 0.2, 0.1, 0.3, 0.1, 0.1])
COVARIANCE = 0.4 + 0.6 * np.eye(3)


def table(n, seed=0):
    rng = np.random.default_rng(seed)
    components = rng.choice(6, n, p=SHARES)
    return CENTERS[components] + rng.multivariate_normal([0] * 3, COVARIANCE, n), OWNERS[components]


def true_posterior(X, columns=(0, 1, 2)):
    own = COVARIANCE[np.ix_(columns, columns)]
    logs = [stats.multivariate_normal(c[[*columns]], own).logpdf(X[:, columns]) for c in CENTERS]
    return special.softmax(np.log(SHARES) + np.transpose(logs), axis=1) @ np.eye(3)[OWNERS]


def fitted(X, y, weights=None, **settings):
    return ck.MixtureClassifier(random_state=0, **settings).fit(X, y, weights)


def test_it_recovers_the_components_and_the_true_probabilities():
    model, (new, _) = fitted(*table(3000)), table(2000, 1)
    assert model.n_components_.tolist() == [3, 1, 2]
    nearest = np.linalg.norm(model.means_[:, None] - CENTERS, axis=2).argmin(axis=1)
    np.testing.assert_allclose(model.means_, CENTERS[nearest], atol=0.2)
    np.testing.assert_allclose(model.weights_, SHARES[nearest], atol=0.03)
    np.testing.assert_array_equal(model.component_classes_, OWNERS[nearest])
    assert np.abs(model.predict_proba(new) - true_posterior(new)).mean() < 0.01


def test_a_missing_value_is_integrated_out():
    (X, y), (new, _) = table(3000), table(1000, 1)
    X[np.random.default_rng(2).random(X.shape) < 0.15] = np.nan
    model, expected = fitted(X, y), true_posterior(new, (0, 2))
    new[:, 1] = np.nan
    assert np.abs(model.predict_proba(new) - expected).mean() < 0.03
    np.testing.assert_allclose(model.predict_proba([[np.nan] * 3]), [[0.5, 0.3, 0.2]], atol=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_skewed_columns_get_their_logs(sign):
    (X, y), (new, truth) = table(1500), table(2000, 1)
    model = fitted(sign * np.exp(X / 2), y)
    best = (true_posterior(new).argmax(axis=1) == truth).mean()
    assert model.margins_ == "smooth"
    assert model.score(sign * np.exp(new / 2), truth) > best - 0.015


def test_rings_and_the_limit_on_components():
    X, y = make_circles(1200, noise=0.06, factor=0.6, random_state=0)
    X = np.vstack([X, 0.2 * X[y == 0]])  # the outer class is inside too
    y = np.append(y, y[y == 0])
    model, single = fitted(X[::2], y[::2]), fitted(X[::2], y[::2], max_components=1)
    assert model.score(X[1::2], y[1::2]) > 0.98 > 0.8 > single.score(X[1::2], y[1::2])
    assert single.n_components_.tolist() == [1, 1]


def test_probabilities_stay_honest_with_few_rows_for_the_columns():
    rng, y = np.random.default_rng(0), np.arange(4300) % 2
    X = rng.normal(0.3 * y[:, None], 1, (4300, 60))
    model = fitted(X[:300], y[:300])
    confidence = model.predict_proba(X[300:]).max(axis=1).mean()
    assert confidence == pytest.approx(model.score(X[300:], y[300:]), abs=0.06)


@pytest.mark.parametrize(
    ("names", "unknown"),
    [([0, 1, 2], -1), ([3.0, 5.0, 9.0], np.nan), ("abc", None), ("abc", -1), ("abc", pd.NA)],
)
@pytest.mark.parametrize("form", [list, lambda y: pd.Series(y, dtype="category")])
def test_unlabelled_rows_are_no_class_and_move_none(names, unknown, form):
    X, y = table(600)
    strays = np.random.default_rng(0).normal(2, 1, (2000, 3))
    model = fitted(np.vstack([X, strays]), form([names[k] for k in y] + [unknown] * 2000))
    assert model.classes_.tolist() == list(names)
    assert (model.predict(X) == model.classes_[fitted(X, y).predict(X)]).mean() > 0.99


def test_minus_one_and_one_alone_are_two_classes():
    X, y = table(400)
    assert fitted(X, np.where(y == 1, 1, -1)).classes_.tolist() == [-1, 1]


def test_weights_set_the_priors():
    rng = np.random.default_rng(0)
    y = np.arange(4000) % 2
    model = fitted(rng.normal(2 * y)[:, None], y, 1 + 3 * y)
    assert model.predict_proba([[1.0]])[0, 1] == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X * 1e200,
        lambda X: X * 1e-200,
        lambda X: X + 1e12,
        lambda X: np.c_[X, np.full(len(X), 7), X[:, 0]],
        lambda X: np.where(np.arange(len(X))[:, None] == 5, 1e30, X),
        lambda X: (10 * X).astype(np.int8),
        lambda X: X @ np.random.default_rng(0).normal(size=(3, 300)),
    ],
    ids=["huge", "tiny", "offset", "constant", "wild", "integers", "wide"],
)
def test_awkward_columns(change):
    X, y = table(1500)
    assert fitted(change(X)[:700], y[:700]).score(change(X)[700:], y[700:]) > 0.95


def test_one_row_for_each_class_gives_the_nearest():
    model = fitted([[0, 0], [10, 0], [0, 10]], ["a", "b", "c"])
    assert model.predict([[1, 2], [8, 1], [-1, 7]]).tolist() == ["a", "b", "c"]


@pytest.mark.parametrize(
    "labels", [np.array([True, False, True]), np.array(["é", "b", "=c"], object)]
)
@pytest.mark.parametrize("settings", [{}, {"margins": "smooth"}, {"n_dimensions": 2}])
def test_saved_pickled_and_lazy_models_agree(labels, settings, tmp_path):
    X, y = table(400)
    frame = pd.DataFrame(np.exp(X / 3), columns=["a", "b", "c"])
    model = fitted(frame, labels[y], **settings)
    ck.save(model, tmp_path / "m.ck")
    for again in (ck.load(tmp_path / "m.ck"), pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(again.predict_proba(frame), model.predict_proba(frame))
        np.testing.assert_array_equal(again.predict(frame), model.predict(frame), strict=True)
    plain = fitted(X, labels[y], **settings)
    np.testing.assert_array_equal(plain.predict(da.from_array(X, 90)).compute(), plain.predict(X))


def test_in_a_grid_search():
    pipeline = make_pipeline(StandardScaler(), ck.MixtureClassifier(random_state=0))
    search = GridSearchCV(pipeline, {"mixtureclassifier__max_components": [1, 4]}, cv=3)
    assert search.fit(*table(600)).best_params_ == {"mixtureclassifier__max_components": 4}


@pytest.mark.parametrize(
    ("y", "settings", "message"),
    [
        ([1, 1, None, 1], {}, "two classes or more, but y has 1"),
        ([-1] * 4, {}, "two classes or more, but y has 0"),
        (["a", 2, "a", 2], {}, "mixes numbers and strings"),
        ([0.5, 1, 2, 3], {}, "continuous"),
        ([0, 1, 0], {}, "inconsistent numbers"),
        ([0, 1, 0, 1], {"max_components": 33}, "from 1 to 32"),
        ([0, 1, 0, 1], {"margins": "ranks"}, "margins must be one of"),
    ],
)
def test_mistakes_are_named(y, settings, message):
    with pytest.raises(ValueError, match=message):
        fitted(table(4)[0], y, **settings)
