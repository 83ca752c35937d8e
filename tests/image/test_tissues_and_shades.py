"""Scribbled classes of several shades, wild voxels, and the order of segments."""

import warnings

import dask.array as da
import numpy as np
import pytest

import copulakit as ck
from samples import striped_image

pytestmark = pytest.mark.filterwarnings("ignore:one channel has no copula")
STRIPES = np.indices((40, 120))[1] // 30
TISSUES = np.digitize(np.indices((30, 40, 40))[2], [8, 26])


@pytest.mark.sweep
@pytest.mark.parametrize("n_bands", [1, 3])
@pytest.mark.parametrize("settings", [{}, {"smooth": 1}, {"model": "auto"}, {"n_components": 3}])
def test_two_shades_are_one_class_and_painted_pixels_stay(n_bands, settings, tmp_path):
    shades = np.array([[30, 40, 30], [120, 110, 130], [220, 200, 210], [170, 20, 90]])[:, :n_bands]
    has_new = "n_components" in settings
    stripes = STRIPES if has_new else STRIPES % 3
    image, truth = (
        np.random.default_rng(0).normal(shades[stripes], 5),
        np.array([5, 2, 5, 6])[stripes],
    )
    scribbles = np.where((np.indices(truth.shape)[0] == 9) & (STRIPES < 3), truth, 0)
    scribbles[30, 5] = truth[30, 5] = 2
    result = ck.segment(image, scribbles=scribbles, random_state=0, **settings)
    assert result.classes.tolist() == [2, 5, 6][: 2 + has_new]
    assert (result.labels == truth).mean() > 0.995
    assert (result.labels[30, 5], result.probabilities[30, 5, 0]) == (2, 1)
    assert result.shares[0] == (result.labels == 2).mean()
    assert (result.model.predict(image.reshape(-1, n_bands)) == truth.ravel()).mean() > 0.995
    ck.save(result.model, tmp_path / "m.ck")
    again = ck.segment(image, model=ck.load(tmp_path / "m.ck"))
    assert again.classes.tolist() == result.classes.tolist()
    assert (again.labels == truth).mean() > 0.995


def test_a_class_of_one_shade_keeps_one_component():
    image, stripes = striped_image()
    scribbles = (stripes + 1) * (np.indices(stripes.shape)[0] % 9 == 0)
    assert len(ck.segment(image, scribbles=scribbles, random_state=0).model.weights_) == 3


def scan(bright, share=0.005, means=(30, 70, 110), spreads=(12, 8, 5)):
    rng = np.random.default_rng(0)
    volume = rng.normal(np.array(means)[TISSUES], np.array(spreads)[TISSUES])
    is_wild = rng.random(volume.shape) < share
    return np.where(is_wild, rng.normal(bright, abs(bright) / 20, volume.shape), volume), is_wild


def tissues(volume, count=3, **settings):
    return ck.segment(
        volume, count, channel_axis=None, order="brightness", random_state=0, **settings
    )


@pytest.mark.sweep
@pytest.mark.parametrize("bright", [190, 1000, 30_000, -500])
@pytest.mark.parametrize(
    ("form", "settings"),
    [
        (np.array, {}),
        (lambda x: x.astype(np.int16), {"smooth": 1}),
        (lambda x: (x / 5).astype(np.int16), {}),
        (lambda x: da.from_array(x, 20), {"model": "auto"}),
    ],
)
def test_wild_voxels_take_no_tissue_its_segment(bright, form, settings, tmp_path):
    volume, is_wild = scan(bright)
    with pytest.warns(UserWarning, match="of the voxels are far brighter or darker"):
        result = tissues(form(volume), **settings)
    labels = np.asarray(result.labels)
    assert (labels == TISSUES)[~is_wild].mean() > 0.97
    assert "smooth" in settings or (labels[is_wild] == (2 if bright > 0 else 0)).all()
    ck.save(result.model, tmp_path / "m.ck")
    smooth, model = settings.get("smooth", 0), ck.load(tmp_path / "m.ck")
    again = ck.segment(form(volume), model=model, channel_axis=None, smooth=smooth)
    np.testing.assert_array_equal(again.labels, labels)


def test_rare_bright_voxels_keep_a_segment_that_nothing_else_needs():
    (volume, is_wild), rng = scan(400), np.random.default_rng(1)
    skewed = np.where(is_wild, volume, rng.rayleigh(20, volume.shape))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*far brighter")
        np.testing.assert_array_equal(tissues(volume, 4).labels == 3, is_wild)
        assert ((tissues(skewed, 2).labels == 1) == is_wild).mean() > 0.999


@pytest.mark.parametrize("settings", [{}, {"model": "smcm", "smooth": 1}, {"model": "auto"}])
def test_brightness_orders_all_that_a_result_holds(settings):
    shades = np.array([[200, 210, 190], [20, 40, 30], [120, 100, 130]])
    image = np.random.default_rng(0).normal(shades[np.array([0, 0, 1, 2])[STRIPES]], 6)
    result = ck.segment(image, 3, order="brightness", random_state=0, **settings)
    truth = np.array([2, 2, 0, 1])[STRIPES]
    for labels in (result.labels, result.probabilities.argmax(axis=2), result.model.labels_):
        np.testing.assert_array_equal(labels.ravel(), truth.ravel())
    np.testing.assert_array_equal(result.model.predict(image.reshape(-1, 3)), truth.ravel())
    np.testing.assert_allclose(result.palette, shades[[1, 2, 0]], atol=1)
    np.testing.assert_allclose(result.shares, [0.25, 0.25, 0.5])
    for own in ck.segment_collection([image, image], 3, order="brightness", random_state=0):
        np.testing.assert_array_equal(own.labels, truth)
    with pytest.raises(ValueError, match="order is for new segments"):
        ck.segment(image, model=result.model, order="brightness")
