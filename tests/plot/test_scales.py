import numpy as np
import pytest

import copulakit as ck
from samples import blobs

pytest.importorskip("matplotlib")


def test_rows_of_few_values_are_spread_about_their_own():
    X = (blobs(300)[0] > 4) * 1
    points = (
        ck.plot.panels(ck.GMCM(2, random_state=0).fit(X), X).axes[0].collections[0].get_offsets()
    )
    assert len(np.unique(points, axis=0)) == 300
    assert sorted(points.round().tolist()) == sorted(X.tolist())


def test_one_wild_row_or_candidate_does_not_set_the_scale():
    X = blobs(300)[0]
    model = ck.TransformedMixture(range(2, 6), margins="linear", random_state=0).fit(X)
    model.candidates_.loc[3, "criterion"] = 1e30
    ax = ck.plot.criteria(model).axes[0]
    assert model.candidates_["criterion"][2] < ax.get_ylim()[1] < 1e5
    assert [text.get_text() for text in ax.texts] == ["1 off the scale"]
    X[0, 0] = 1e30
    ax = ck.plot.panels(model, X).axes[0]
    assert X[1:, 0].max() < ax.get_xlim()[1] < 25
