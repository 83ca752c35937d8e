"""A criterion is the same number wherever it is reported, and every way to choose agrees."""

import numpy as np
import pytest
from sklearn.datasets import load_iris, make_blobs

import copulakit as ck

IRIS = load_iris().data


@pytest.mark.parametrize("margins", ["auto", "linear", "smooth", "ranks"])
@pytest.mark.parametrize("weights", [None, np.arange(150) % 3 + 1.0])
def test_the_chosen_candidate_has_the_model_s_criteria(margins, weights):
    model = ck.TransformedMixture(3, margins=margins, random_state=0)
    (line,) = model.fit(IRIS, sample_weight=weights).candidates_.query("chosen").to_dict("records")
    w = np.ones(150) if weights is None else weights
    bic = model.n_parameters_ * np.log(w.sum()) - 2 * w @ model.score_samples(IRIS)
    icl = bic - 2 * w @ np.log(model.predict_proba(IRIS).max(axis=1))
    assert [line["bic"], model.bic(IRIS, weights)] == pytest.approx([bic, bic])
    assert [line["icl"], model.icl(IRIS, weights)] == pytest.approx([icl, icl])
    assert line["criterion"] == pytest.approx(icl + line["handicap"])


@pytest.mark.sweep
@pytest.mark.parametrize("criterion", ["icl", "bic"])
@pytest.mark.parametrize("seed", [3, 4])
def test_a_range_and_select_components_agree(criterion, seed):
    X = make_blobs(400, centers=4, cluster_std=2, random_state=seed)[0]
    model = ck.TransformedMixture(range(1, 7), criterion=criterion, random_state=0)
    selection = ck.select_components(model, X, range(1, 7))
    assert model.fit(X).n_components_ == selection.best_estimator.n_components_
    by_size = model.candidates_.groupby("n_components")["criterion"].min()
    table = selection.table
    assert by_size.min() == pytest.approx((table[criterion] + table["handicap"]).min(), abs=0.01)


def test_segment_reports_the_bic_of_its_model():
    image = np.random.default_rng(0).normal(size=(30, 30, 3)) + 6 * (np.arange(30) > 9)[:, None]
    result = ck.segment(image, range(1, 4), random_state=0)
    assert result.selection.table["bic"].min() == pytest.approx(
        result.model.bic(image.reshape(-1, 3))
    )
