import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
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


@pytest.mark.parametrize("margins", ["normal", "uniform"])
@pytest.mark.parametrize("function", ["pdf", "cdf"])
def test_contours_lie_at_their_levels(margins, function):
    copula = ck.copulas.Rotated(ck.copulas.Frank(3), 90)
    u = copula.rvs(50, random_state=0)
    (ax,) = ck.plot.contour(copula, u, margins=margins, function=function).axes
    assert ax.get_title() == "Frank, θ = 3, 90°"
    dots, lines = ax.collections
    assert len(dots.get_offsets()) == 50
    level, path = lines.levels[2], lines.get_paths()[2]
    x = path.vertices[path.codes == path.LINETO]
    heights = getattr(copula, function)(stats.norm.cdf(x) if margins == "normal" else x)
    if (margins, function) == ("normal", "pdf"):
        heights *= stats.norm.pdf(x).prod(axis=1)
    np.testing.assert_allclose(heights, level, rtol=0.02)


def test_contours_of_a_flat_density_and_of_too_many_dimensions():
    assert not ck.plot.contour(ck.copulas.Independence(), margins="uniform").axes[0].collections
    with pytest.raises(ValueError, match="2 dimensions"):
        ck.plot.contour(ck.copulas.Joe(2, 3))


def test_reproducibility_panels_show_the_models_rates():
    X = ck.copulas.reproducibility_mixture(0.6, 2, 1, 0.8).rvs(500, random_state=0)
    model = ck.IDR().fit(X)
    ranks, latent, counts, _ = ck.plot.reproducibility(model, X, threshold=0.1).axes
    np.testing.assert_allclose(
        np.sort(ranks.collections[0].get_array()), np.sort(model.idr_.clip(1e-4))
    )
    np.testing.assert_allclose(
        np.sort(latent.collections[0].get_offsets(), 0), np.sort(model.transform(X), 0)
    )
    assert counts.lines[1].get_xydata().tolist() == [[0.1, model.reproducible(0.1).sum()]]


def test_the_groups_figure_shows_the_rows_and_their_names():
    X = (ck.copulas.Frank(12, 3).rvs(100, random_state=0) + np.arange(3)).T.reshape(12, 25)
    model, names = ck.CoClust(3).fit(X), [f"row {i}" for i in range(12)]
    axes = ck.plot.groups(model, names).axes
    np.testing.assert_array_equal(
        [line.get_ydata() for line in axes[1].lines], X[model.index_matrix_[1]]
    )
    assert [text.get_text() for text in axes[3].texts] == [
        names[i] for i in model.index_matrix_.flat
    ]
    with pytest.raises(ValueError, match="each of the 12 rows"):
        ck.plot.groups(model, names[1:])


def test_a_class_map_puts_each_label_at_its_coordinates():
    mesh = ck.plot.class_map([0, 1, 2, 2, -1, 1], y=[10, -10], x=[0, 5, 10]).axes[0].collections[0]
    assert mesh.get_array().tolist() == [[2, None, 1], [0, 1, 2]]
    with pytest.raises(ValueError, match="grid of integers"):
        ck.plot.class_map([0, 1, 2])


def test_distributions_and_surfaces():
    X = {
        "$x^{": np.random.default_rng(0).normal(size=(200, 50)) + np.repeat([[0], [5]], 100, axis=0)
    }
    model = ck.DistributionClustering(init=np.repeat([0, 1], 100), thresholds=[1, 4]).fit(X)
    figure = ck.plot.distributions(model, X)
    figure.draw_without_rendering()
    drawn = [line.get_ydata() for line in figure.axes[0].lines]
    np.testing.assert_array_equal(drawn, model.mean_distributions(X)["$x^{"][1])
    G = ck.plot.surfaces(X).axes[0].collections[0].get_array()
    assert G[100, [0, 60, -1]].tolist() == pytest.approx([1, 0.5, 0], abs=0.01)
