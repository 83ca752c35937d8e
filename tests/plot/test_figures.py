import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import copulakit as ck
from samples import blobs, striped_image

NAMES = [r"cost in $ per \undefined{ $", "_b"]
TABLE = pd.DataFrame(blobs(200)[0], columns=NAMES)


@pytest.fixture(scope="module")
def selection():
    return ck.select_components(ck.SMCM(n_init=2, random_state=0), TABLE, range(2, 5))


def drawn(figure):
    figure.savefig(io.BytesIO())
    return figure.axes


def test_panels_show_the_three_scales_and_names_as_written(selection):
    model = selection.best_estimator
    axes = drawn(ck.plot.panels(model, TABLE, NAMES[::-1]))
    views = TABLE.to_numpy(), rankdata(TABLE, axis=0) / 201, model.transform(TABLE)
    for ax, view in zip(axes, views, strict=True):
        points = np.asarray(ax.collections[0].get_offsets())
        np.testing.assert_allclose(np.sort(points, axis=0), np.sort(view[:, ::-1], axis=0))
        assert [ax.get_ylabel(), ax.get_xlabel()] == NAMES
    assert len(np.unique(axes[0].collections[0].get_facecolors(), axis=0)) == 3
    with pytest.raises(ValueError, match="columns"):
        ck.plot.panels(model, TABLE, (0, 0))


def test_curves_show_the_criteria_and_the_trace(selection):
    bic = drawn(ck.plot.criteria(selection))[0].lines[0]
    np.testing.assert_array_equal(bic.get_xydata(), selection.table[["n_components", "bic"]])
    trace = drawn(ck.plot.trace(selection.best_estimator))[0].lines[0]
    np.testing.assert_array_equal(trace.get_ydata(), selection.best_estimator.lower_bounds_)


def test_segmentation_shows_the_segments_and_their_shares():
    image = striped_image()[0]
    result = ck.segment(image, 3, random_state=0)
    original, segments, bars = drawn(ck.plot.segmentation(result, image))
    np.testing.assert_array_equal(original.images[0].get_array(), image)
    np.testing.assert_array_equal(segments.images[0].get_array()[..., :3], result.image)
    np.testing.assert_allclose([bar.get_width() for bar in bars.patches], 100 * result.shares)
    np.testing.assert_allclose(
        [bar.get_facecolor()[:3] for bar in bars.patches], result.palette / 255
    )
