import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

import copulakit as ck

MODELS = pytest.mark.parametrize("model", [ck.TransformedMixture, ck.GMCM, ck.SMCM])
RNG = np.random.default_rng(0)
TRUTH = RNG.choice(3, 900, p=[0.2, 0.3, 0.5])
X = np.exp((RNG.normal(size=(900, 2)) + np.array([[0, 0], [6, 1], [2, 7]])[TRUTH]) / 3)
IS_KNOWN = np.arange(900) < 30


@MODELS
def test_components_take_the_known_numbers(model):
    fitted = model(3, random_state=0).fit(X, known_labels=np.where(IS_KNOWN, TRUTH, -1))
    assert (fitted.predict(X) == TRUTH).mean() > 0.98
    np.testing.assert_array_equal(fitted.predict_proba(X).argmax(axis=1), fitted.predict(X))
    np.testing.assert_allclose(fitted.weights_, np.bincount(TRUTH) / 900, atol=0.03)


@MODELS
def test_a_spare_component_finds_the_class_that_nobody_named(model, tmp_path):
    names = np.array(["small", None, "large"])[TRUTH]
    fitted = model(3, random_state=0).fit(X, known_labels=np.where(IS_KNOWN, names, None))
    assert fitted.classes_.tolist() == ["large", "small", "new_1"]
    assert (fitted.labels_ == np.array(["small", "new_1", "large"])[TRUTH]).mean() > 0.98
    assert set(fitted.sample(99)[1]) == set(fitted.classes_)
    ck.save(fitted, tmp_path / "model.ck")
    loaded = ck.load(tmp_path / "model.ck")
    np.testing.assert_array_equal(loaded.predict(X), fitted.predict(X))
    np.testing.assert_array_equal(loaded.labels_, fitted.labels_)
    assert not hasattr(fitted.fit(X), "classes_")


@pytest.mark.parametrize(("names", "classes"), [([0, -1, 2], [0, 1, 2]), ([7, -1, 4], [4, 7, 8])])
def test_new_classes_get_unused_numbers(names, classes):
    known = np.where(IS_KNOWN, np.array(names)[TRUTH], -1)
    fitted = ck.TransformedMixture("auto", random_state=0).fit(X, known_labels=known)
    assert fitted.classes_.tolist() == classes
    (new,) = set(classes) - set(names)
    assert (fitted.predict(X) == np.array([names[0], new, names[2]])[TRUTH]).mean() > 0.98


def test_every_way_to_say_unknown_gives_one_fit():
    plain = np.where(IS_KNOWN, TRUTH, -1)
    gappy = pd.Series(np.where(IS_KNOWN, TRUTH, np.nan))
    ways = [plain.tolist(), gappy, gappy.astype("Int64"), gappy.astype("category")]
    ways += [np.ma.array(TRUTH, mask=~IS_KNOWN), np.where(IS_KNOWN, TRUTH, None)]
    model = ck.GMCM(3, n_init=2, random_state=0)
    values = {model.fit(X, known_labels=way).lower_bound_ for way in [plain, *ways]}
    assert len(values) == 1
    assert model.fit(X, known_labels=[None] * 900).lower_bound_ == model.fit(X).lower_bound_


def test_fully_known_rows_give_the_classes_own_moments():
    Z = np.random.default_rng(1).normal(size=(900, 2)) + TRUTH[:, None]
    model = ck.TransformedMixture(3, margins="linear", pooling=0, tol=1e-10)
    np.testing.assert_array_equal(model.fit_predict(Z, known_labels=TRUTH), TRUTH)
    for k in range(3):
        np.testing.assert_allclose(model.means_[k], Z[k == TRUTH].mean(axis=0), atol=1e-4)
        np.testing.assert_allclose(
            model.covariances_[k], np.cov(Z[k == TRUTH].T, ddof=0), atol=1e-4
        )


def test_a_wrong_label_does_little_harm():
    known = np.where(IS_KNOWN, TRUTH, -1)
    known[:2] = (known[:2] + 1) % 3
    fitted = ck.TransformedMixture(3, random_state=0).fit(X, known_labels=known)
    assert (fitted.predict(X) == TRUTH).mean() > 0.97
    np.testing.assert_array_equal(fitted.labels_[:30], known[:30])


@pytest.mark.parametrize(
    ("known", "message"),
    [
        (TRUTH, "name 3 classes"),
        ([0, 1], "has 2 entries"),
        (TRUTH / 2, "whole numbers or strings"),
        ([0, "a"] * 450, "mixes numbers and strings"),
        (np.zeros((900, 2), int), "one entry for each row"),
    ],
)
def test_bad_labels_are_refused(known, message):
    with pytest.raises(ValueError, match=message):
        ck.GMCM(2).fit(X, known_labels=known)


def test_unlabelled_cells_improve_on_a_quadratic_discriminant(shared):
    table = pd.read_csv(shared / "data" / "measured" / "t_cells.csv.gz").to_numpy()
    cells, gates = table[:, :-1], table[:, -1].astype(int)
    known = np.where(np.random.default_rng(0).random(len(gates)) < 0.02, gates, -1)
    enough = (known >= 0) & (np.bincount(known + 1)[known + 1] > 8)
    peer = QuadraticDiscriminantAnalysis().fit(cells[enough], gates[enough]).predict(cells)
    ours = ck.TransformedMixture(10, random_state=0).fit_predict(cells, known_labels=known)
    assert (ours == gates)[known < 0].mean() > (peer == gates)[known < 0].mean()
