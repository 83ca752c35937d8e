import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import copulakit as ck
from benchmarks import painted


def balls(shape, centers, radius, spacing=1):
    """Number them from 1. Where two overlap, the nearer has the pixel."""
    places = np.moveaxis(np.indices(shape), 0, -1) * spacing
    distances = np.linalg.norm(places[..., None, :] - np.array(centers), axis=-1)
    return (1 + distances.argmin(axis=-1)) * (distances.min(axis=-1) < radius)


def objects(mask, min_size=1, image=None, **settings):
    """The mask is both the image and the training data, so the class is exactly the mask."""
    image = 1.0 * mask if image is None else image
    strokes = 1 + np.asarray(mask, int)
    result = ck.classify(image, strokes, features="bands", smooth=0, channel_axis=None, **settings)
    return result.objects(2, min_size=min_size)


DISCS = balls((80, 120), [(20, 20), (20, 39), (34, 53), (55, 90), (58, 104), (15, 119)], 11)


def test_touching_discs_are_split_and_measured():
    image = np.random.default_rng(0).normal(100.0 * (DISCS > 0), 3)
    found = objects(DISCS > 0, image=image, spacing=(0.5, 0.5))
    assert painted.object_f1(DISCS, found.labels) == 1
    np.testing.assert_array_equal(found.labels > 0, DISCS > 0)
    table, every = found.table, range(1, 7)
    assert table["label"].tolist() == [*every]
    areas = ndimage.sum_labels(np.ones(image.shape), found.labels, every)
    np.testing.assert_allclose(table[["area", "physical_size"]], np.c_[areas, areas / 4])
    np.testing.assert_allclose(table["diameter"], np.sqrt(areas / np.pi))
    np.testing.assert_allclose(table["mean_channel_0"], ndimage.mean(image, found.labels, every))
    np.testing.assert_allclose(
        table["total_channel_0"], ndimage.sum_labels(image, found.labels, every)
    )
    centers = ndimage.center_of_mass(DISCS > 0, found.labels, every)
    np.testing.assert_allclose(table[["center_y", "center_x"]], centers)


def test_ellipses_and_discs_with_a_spot_stay_whole():
    y, x = np.indices((90, 140))
    ellipse = np.hypot((x + y - 80) / 3, x - y) < 14
    spotted = (np.hypot(y - 50, x - 105) < 20) & (np.hypot(y - 50, x - 105) > 6)
    assert len(objects(ellipse | spotted)) == 2


def test_a_large_object_among_small_ones_stays_whole():
    small = balls((200, 300), [(y, x) for y in range(10, 200, 16) for x in range(130, 300, 16)], 5)
    mask = (small > 0) | (balls((200, 300), [(100, 60)], 45) > 0)
    image = np.random.default_rng(0).normal(100.0 * mask, 5)
    assert len(objects(mask, image=image)) == small.max() + 1


def test_discs_that_are_packed_around_gaps():
    truth = balls(
        (110, 110),
        [(20 + 17 * i, 15 + 20 * j + 10 * (i % 2)) for i in range(5) for j in range(4)],
        10.3,
    )
    assert painted.object_f1(truth, objects(truth > 0).labels) == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_seam_parts_objects_whose_outline_has_no_neck(sign):
    truth = balls((60, 90), [(30, 33), (30, 57)], 10)
    mask = ndimage.binary_dilation(truth > 0, iterations=2)
    mask[19:42, 33:58] = True
    image = np.random.default_rng(0).normal(
        sign * ndimage.gaussian_filter(100.0 * (truth > 0), 1.5), 2
    )
    assert (len(objects(mask)), len(objects(mask, image=image))) == (1, 2)


def test_balls_in_thick_slices():
    truth = balls((14, 50, 60), [(20, 25, 20), (20, 25, 37), (22, 40, 50)], 10, np.array([3, 1, 1]))
    found = objects(truth > 0, spacing=(3, 1, 1))
    assert painted.object_f1(truth, found.labels) == 1
    np.testing.assert_allclose(found.table["diameter"], 20, rtol=0.05)


def test_small_objects_go_and_none_may_be_left():
    mask = DISCS > 0
    mask[70, 10:13] = True
    assert [len(objects(mask, size)) for size in (1, 4, 5000)] == [7, 6, 0]
    nothing = objects(mask, 5000)
    assert (nothing.labels.max(), nothing.table.shape[0], nothing.outlines.shape) == (
        0,
        0,
        (80, 120, 3),
    )


def test_segments_of_lazy_frames_with_a_mask():
    frames = np.random.default_rng(0).normal(100.0 * np.array([DISCS > 0, DISCS[::-1] > 0]), 3)
    movie = xr.DataArray(da.from_array(frames, 50), dims=("time", "y", "x"))
    mask = np.indices(DISCS.shape)[1] < 70
    with pytest.warns(UserWarning, match="one channel"):
        result = ck.segment(movie, 2, mask=mask, order="brightness", random_state=0)
    found = result.objects(1)
    assert found.labels.dims == movie.dims
    assert found.table["center_t"].tolist() == [0] * 3 + [1] * 3
    with pytest.raises(ValueError, match="no class 2; the classes are 0, 1"):
        result.objects(2)


@pytest.mark.parametrize("darkest", [1, 1 / 3])
def test_real_nuclei(shared, darkest):
    own, truth = painted.nuclei(darkest)
    found = ck.classify(own.image, own.strokes, random_state=0).objects(2)
    assert painted.object_f1(truth, found.labels) > 0.8
