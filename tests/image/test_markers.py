import pickle

import numpy as np
import pytest
import xarray as xr

import copulakit as ck
from benchmarks import painted

Y, X = np.indices((120, 160))
# An object of two colours, and a twin of one of them that is not marked.
BODY, HEAD, TWIN = (
    np.hypot(Y - y, X - x) < r for y, x, r in [(70, 50, 28), (35, 55, 16), (60, 125, 18)]
)
PARTS = np.select([HEAD, BODY | TWIN, Y > 95], [1, 2, 3])
COLOURS = np.array([[90, 140, 200], [230, 200, 60], [190, 40, 40], [50, 120, 50]])
PHOTO = np.random.default_rng(0).normal(COLOURS[PARTS], 6).clip(0, 255).astype(np.uint8)
MARKERS = np.zeros(Y.shape, np.uint8)
MARKERS[30:80, 52], MARKERS[5:115, 95], MARKERS[8, 10:150] = 4, 9, 9


def marked(markers=MARKERS, image=PHOTO, **settings):
    return ck.find_regions(image, markers=markers, random_state=0, **settings)


def test_strokes_spread_to_the_edges_and_no_further():
    regions = marked()
    assert (regions.labels == np.where(BODY | HEAD, 4, 9)).mean() > 0.997
    assert (regions.n_regions, regions.table["label"].tolist()) == (2, [4, 9])
    assert regions.areas.tolist() == [(regions.labels == k).sum() for k in (4, 9)]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(regions)).labels, regions.labels)
    np.testing.assert_array_equal(regions.cut(5), ck.find_regions(PHOTO, 5, random_state=0).labels)


def test_three_labels_a_mask_and_a_stroke_that_strays():
    markers = MARKERS.copy()
    markers[55:65, 125], markers[70, 45] = 2, 9
    labels = marked(markers, mask=X > 10).labels
    is_kept = (markers > 0) & (X > 10)
    np.testing.assert_array_equal(labels[is_kept], markers[is_kept])
    assert (labels == np.select([X <= 10, BODY | HEAD, TWIN], [-1, 4, 2], 9)).mean() > 0.99


def test_a_frame_without_strokes_goes_by_its_looks():
    movie = xr.DataArray([PHOTO, PHOTO], dims=("time", "y", "x", "band"))
    labels = marked(np.array([MARKERS, 0 * MARKERS]), movie).labels.values
    assert (labels[1] == np.where(BODY | HEAD | TWIN, 4, 9)).mean() > 0.98


def test_a_flat_image_and_a_tiny_one():
    for image, markers in ((0 * PHOTO, MARKERS), (PHOTO[:1, :2], np.array([[4, 9]]))):
        labels = marked(markers, image).labels
        np.testing.assert_array_equal(labels[markers > 0], markers[markers > 0])
        assert np.unique(labels).tolist() == [4, 9]


@pytest.mark.parametrize("labels", [(4, 9), (9, 4)])
def test_the_cutout_is_the_object_whichever_label_it_has(labels):
    regions = marked(np.select([MARKERS == 4, MARKERS == 9], labels))
    cutout, is_object = regions.cutout(), regions.labels == labels[0]
    np.testing.assert_array_equal(cutout[..., 3], 255 * is_object)
    np.testing.assert_array_equal(cutout[..., :3], PHOTO * is_object[..., None])
    np.testing.assert_array_equal(regions.cutout(labels[1])[..., 3], 255 * ~is_object)


def test_start_label():
    zero, one = (
        ck.find_regions(PHOTO, 4, mask=X > 10, start_label=n, random_state=0) for n in (0, 1)
    )
    np.testing.assert_array_equal(one.labels, zero.labels + 1)
    np.testing.assert_array_equal(one.cut(2), zero.cut(2) + 1)
    np.testing.assert_array_equal(one.image, zero.image)
    assert one.table["label"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"markers": 0 * MARKERS}, "no pixel is marked"),
        ({"markers": MARKERS * (MARKERS == 4)}, "only class 4"),
        ({"mask": X > 60}, "class 4 of the markers has no pixel"),
        ({"n_regions": 3}, "give no number"),
        ({"start_label": 2}, "from 0 to 1"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        marked(**settings)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "least"), [("sparse", 0.8), ("dense", 0.9)])
def test_real_cutouts(shared, kind, least, monkeypatch):
    monkeypatch.setattr("benchmarks.common.IS_SMALL", False)
    photos = painted.cutouts(kind)
    scores = [painted.jaccard(own.truth, marked(own.strokes, own.image).labels) for own in photos]
    assert (len(scores), np.mean(scores) > least) == (10, True)
