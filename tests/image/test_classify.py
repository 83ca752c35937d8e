import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from scipy import ndimage
from sklearn import metrics
from threadpoolctl import threadpool_limits

import copulakit as ck
from benchmarks import painted
from copulakit._kernels._gaussian import gaussian_taps
from copulakit.image import _space
from copulakit.margins._band_mixing import BandMixing
from copulakit.margins._context import Context

MOSAIC = painted.mosaic((200, 260), 2)
Y, X = np.indices((90, 120))
STRIPES = 1 + X // 40
STROKES = STRIPES * ((Y % 30 == 10) & (X % 40 > 5) & (X % 40 < 35))
COLOURS = np.array([[0, 0, 0], [90, 120, 80], [110, 100, 90], [130, 130, 125]])
IMAGE = np.random.default_rng(0).normal(COLOURS[STRIPES], 8)


def classified(*arguments, **settings):
    return ck.classify(*arguments, random_state=0, **settings)


@pytest.fixture(scope="module")
def textures():
    return classified(MOSAIC.image, MOSAIC.strokes)


@pytest.mark.parametrize("sigma", [0.7, 5, 12, 20, 50])
def test_a_blur_in_two_steps_is_gaussian(sigma):
    kernel = np.ones(1)
    for taps in gaussian_taps(sigma, 5):
        kernel = np.convolve(kernel, np.r_[taps[:0:-1], taps])
    expected = np.exp(-0.5 * ((np.arange(len(kernel)) - len(kernel) // 2) / sigma) ** 2)
    assert np.abs(kernel - expected / expected.sum()).max() < 2e-3 * kernel.max()


@pytest.mark.parametrize("shape", [(1, 40, 50), (12, 20, 25)])
def test_features_agree_with_scipy_around_gaps(shape):
    rng, is_volume = np.random.default_rng(0), shape[0] > 1
    pixels, mask = rng.normal(size=(*shape, 1)), rng.random(shape) > 0.2
    mixing, spacing = BandMixing.learn(*[pixels.reshape(-1, 1)] * 2), np.array([2, 1, 1.5])
    context, steps = Context(mixing, 2, is_volume), spacing / 0.6 if is_volume else [np.inf, 1, 1.5]
    box = tuple(slice(0, n) for n in shape)
    found = context.rows(np.where(mask[..., None], pixels, 1e9), mask, spacing, box)
    found = dict(zip(context.names(["x"]), found.T.reshape(-1, *shape), strict=True))

    def blur(values, scale):
        sigmas = np.divide(scale, steps)
        radii = [round(2.5 * one) for one in sigmas]
        both = (
            ndimage.gaussian_filter(one, sigmas, radius=radii)
            for one in (values * mask, 1.0 * mask)
        )
        return next(both) / np.maximum(next(both), 1e-300)

    x = (pixels[..., 0] - pixels.mean()) / pixels.std()
    expected = {
        "x_blur_1.5": blur(x, 1.5),
        "lightness_contrast_5": blur(x, 1.5) - blur(x, 5),
        "coarse_texture_3": np.log(blur((blur(x, 0.7) - blur(x, 2)) ** 2, 3) + 0.01),
    }
    for name, plane in expected.items():
        np.testing.assert_allclose(found[name][mask], plane[mask], atol=1e-4, err_msg=name)


def test_textures_need_context_and_colours_do_not(textures):
    by_bands = classified(MOSAIC.image, MOSAIC.strokes, features="bands", smooth=0)
    assert MOSAIC.accuracy(textures.labels) > 0.9 > 0.5 > MOSAIC.accuracy(by_bands.labels)
    plain = classified(IMAGE, STROKES)
    assert (plain.labels == STRIPES).mean() > 0.995
    assert any("texture" in name for name in textures.features)
    assert not any("texture" in name for name in plain.features)


def test_with_bands_alone_the_model_is_one_of_pixels():
    result = classified(IMAGE, STROKES, features="bands", smooth=0)
    is_free = STROKES == 0
    np.testing.assert_array_equal(result.labels[is_free], result.model.predict(IMAGE[is_free]))
    expected = result.model.predict_proba(IMAGE[is_free])
    np.testing.assert_allclose(result.probabilities[is_free], expected, atol=1e-6)


def test_a_class_may_have_two_shades_around_another():
    image = np.random.default_rng(0).normal(np.array([0, 40, 120, 200])[STRIPES], 10)
    strokes = np.array([0, 7, 3, 7])[STROKES]
    for result in (classified(image, strokes), classified(image, strokes, features="bands")):
        assert result.classes.tolist() == [3, 7]
        assert (result.labels == np.array([0, 7, 3, 7])[STRIPES]).mean() > 0.995


@pytest.mark.parametrize("features", ["auto", "bands"])
@pytest.mark.parametrize("smooth", ["auto", 0])
def test_painted_pixels_keep_their_class_and_probabilities_give_the_labels(features, smooth):
    strokes, mask = STROKES.copy(), Y < 80
    strokes[50, 20] = 3
    result = classified(IMAGE, strokes, features=features, smooth=smooth, mask=mask)
    found = result.probabilities
    np.testing.assert_array_equal(result.labels[strokes > 0], strokes[strokes > 0])
    np.testing.assert_array_equal(result.classes[found[mask].argmax(axis=1)], result.labels[mask])
    np.testing.assert_allclose(found[mask].sum(axis=1), 1, atol=1e-5)
    assert (result.labels[~mask] == -1).all()
    assert np.isnan(found[~mask]).all()
    assert result.table["area"].tolist() == np.bincount(result.labels[mask])[1:].tolist()


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x * 1e200,
        lambda x: x * 1e-200,
        lambda x: x + 1e10,
        lambda x: -x,
        lambda x: x.astype(np.float16),
        lambda x: (x * 100).astype(">i4"),
        lambda x: np.dstack([x, x[..., 0], 0 * X]),
        lambda x: np.where(((Y == 44) & (X == 60))[..., None], 1e30, x),
        lambda x: (
            x @ np.random.default_rng(0).random((3, 40))
            + np.random.default_rng(1).random((90, 120, 40))
        ),
        lambda x: COLOURS[STRIPES].astype(np.uint8),
    ],
    ids=[
        "huge",
        "tiny",
        "offset",
        "negative",
        "half",
        "big-endian",
        "repeats",
        "hot",
        "40",
        "flat",
    ],
)
@pytest.mark.parametrize("features", ["auto", "bands"])
def test_any_kind_of_value(change, features):
    assert (classified(change(IMAGE), STROKES, features=features).labels == STRIPES).mean() > 0.98


@pytest.mark.parametrize("features", ["auto", "bands"])
def test_no_data_leaves_no_halo_and_a_missing_band_is_made_up_for(features):
    image = IMAGE.copy()
    image[20:35, 10:110], image[::7, :, 1] = np.nan, np.nan
    with pytest.warns(UserWarning, match="pixels (are NaN|lack some)"):
        labels = classified(image, STROKES, features=features).labels
    assert (labels[20:35, 10:110] == -1).all()
    assert (labels == STRIPES)[labels > 0].mean() > 0.99


@pytest.mark.parametrize("lazy_strokes", [False, True])
def test_chunks_tiles_and_threads_change_nothing(lazy_strokes, monkeypatch):
    mask = np.ones(MOSAIC.truth.shape, bool)
    mask[:9, :9] = False
    whole = classified(MOSAIC.image, MOSAIC.strokes, mask=mask)
    expected = whole.probabilities
    strokes = da.from_array(MOSAIC.strokes, 70) if lazy_strokes else MOSAIC.strokes
    lazy = classified(da.from_array(MOSAIC.image, (64, 100, 1)), strokes, mask=mask)
    np.testing.assert_array_equal(lazy.labels.compute(), whole.labels)
    np.testing.assert_array_equal(lazy.probabilities.compute(), expected)
    np.testing.assert_array_equal(
        lazy.accuracy(MOSAIC.truth).confusion, whole.accuracy(MOSAIC.truth).confusion
    )
    monkeypatch.setattr(_space, "_VALUES_PER_TILE", 1)
    with threadpool_limits(1):
        tiled = classified(MOSAIC.image, MOSAIC.strokes, mask=mask)
        np.testing.assert_array_equal(tiled.probabilities, expected)


def test_far_from_a_gap_a_chunk_without_gaps_agrees_to_the_bit(textures):
    image, mask = np.tile(MOSAIC.image, (1, 3, 1)), np.ones((200, 780), bool)
    mask[:5, :5] = False
    whole, lazy = (
        ck.classify(one, model=textures.model, mask=mask).probabilities
        for one in (image, da.from_array(image, (200, 260, 2)))
    )
    np.testing.assert_array_equal(lazy.compute(), whole)


def test_a_volume_with_thick_slices_in_any_order_of_axes():
    own = painted.mosaic((40, 56, 64))
    result = classified(own.image[..., 0], own.strokes, channel_axis=None, spacing=(2, 1, 1))
    assert own.accuracy(result.labels) > 0.8
    assert any("along_z" in name for name in result.features)
    assert result.table["physical_size"].sum() == 2 * own.truth.size
    turned = xr.DataArray(own.image[..., 0], dims=("z", "y", "x")).transpose("x", "z", "y")
    again = ck.classify(turned, model=result.model, spacing=(1, 2, 1))
    is_free = own.strokes == 0
    assert (again.labels.transpose("z", "y", "x").values == result.labels)[is_free].mean() > 0.99
    assert again.probabilities.dims == ("x", "z", "y", "class")
    with pytest.raises(ValueError, match="features of a volume"):
        ck.classify(own.image[0], model=result.model)


def test_strokes_in_one_frame_teach_all_frames():
    movie = xr.DataArray([IMAGE, IMAGE[:, ::-1]], dims=("time", "y", "x", "band"))
    labels = classified(movie, np.array([STROKES, 0 * STROKES])).labels
    assert (labels.values == [STRIPES, STRIPES[:, ::-1]]).mean() > 0.995


def test_a_saved_model_classifies_another_image(textures, tmp_path):
    other = painted.mosaic((200, 200), 2, seed=5)
    ck.save(textures.model, tmp_path / "m.ck")
    direct, loaded = (
        ck.classify(other.image, model=model)
        for model in (textures.model, ck.load(tmp_path / "m.ck"))
    )
    np.testing.assert_array_equal(loaded.probabilities, direct.probabilities)
    assert (direct.labels == other.truth).mean() > 0.85
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(direct)).probabilities, direct.probabilities
    )


def test_a_classifier_of_a_table_and_the_settings_of_an_unfitted_one():
    names = np.array(["", "wood", "field", "town"])
    table = ck.MixtureClassifier(random_state=0).fit(
        IMAGE[STROKES > 0], names[STROKES[STROKES > 0]]
    )
    result = ck.classify(IMAGE, model=table)
    assert (result.class_names, result.model is table) == (["field", "town", "wood"], True)
    assert (result.labels == np.array([0, 3, 1, 2])[STRIPES]).mean() > 0.995
    one_each = classified(MOSAIC.image, MOSAIC.strokes, model=ck.MixtureClassifier(1))
    assert one_each.model.n_components_.tolist() == [1] * 4


def test_accuracy_agrees_with_scikit_learn(textures):
    reference = MOSAIC.truth * (np.indices(MOSAIC.truth.shape)[0] % 3 > 0)
    found, pair = (
        textures.accuracy(reference),
        (reference[reference > 0], textures.labels[reference > 0]),
    )
    np.testing.assert_array_equal(found.confusion, metrics.confusion_matrix(*pair))
    np.testing.assert_allclose(found.producers, metrics.recall_score(*pair, average=None))
    np.testing.assert_allclose(found.users, metrics.precision_score(*pair, average=None))
    assert found.overall == pytest.approx(metrics.accuracy_score(*pair))
    assert found.kappa == pytest.approx(metrics.cohen_kappa_score(*pair))
    assert found.n_training == np.count_nonzero(MOSAIC.strokes[reference > 0])


def test_a_reference_in_colours_may_lack_a_class_or_have_another():
    inks = np.array([[0, 0, 0], [255, 0, 0], [0, 255, 0], [0, 0, 255], [9, 9, 9]], np.uint8)
    result = classified(IMAGE, inks[STROKES])
    with pytest.warns(UserWarning, match=r"has no class \(9, 9, 9\)"):
        found = result.accuracy(inks[np.array([0, 1, 2, 4])[STRIPES]])
    np.testing.assert_allclose(found.producers, [np.nan, 1, 1, 0], atol=0.01)
    assert found.overall == pytest.approx(2 / 3, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"training": 0 * STROKES}, "no pixel is marked"),
        ({"training": STROKES == 2}, "only class 1"),
        ({"training": STROKES[:50]}, r"has shape \(50, 120\)"),
        ({"training": STROKES / 2}, "whole numbers"),
        ({"training": None}, "needs training data"),
        ({"mask": X < 80}, "class 3 of the training data has no pixel"),
        ({"mask": X < 0}, "every pixel"),
        ({"features": "all"}, "features must be"),
        ({"smooth": 11}, "from 0 to 10"),
        ({"model": ck.GMCM()}, "must be a MixtureClassifier"),
        ({"image": 0 * IMAGE}, "one colour"),
        ({"rgb_bands": [0, 1]}, "three bands"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.classify(**{"image": IMAGE, "training": STROKES} | arguments)


def test_a_fitted_classifier_takes_no_training_and_is_not_for_segment(textures):
    with pytest.raises(ValueError, match="already fitted"):
        ck.classify(MOSAIC.image, MOSAIC.strokes, model=textures.model)
    with pytest.raises(ValueError, match="by classify"):
        ck.segment(MOSAIC.image, model=textures.model)


def test_real_scenes_beat_the_forest(shared):
    """A random forest has a mean of 0.82 on them."""
    scenes = [*map(painted.scene, painted.SCENES)]
    assert (
        np.mean([own.accuracy(classified(own.image, own.strokes).labels) for own in scenes]) > 0.9
    )


def test_black_paint_on_a_transparent_layer_and_a_soft_brush():
    layer = np.dstack([np.array([0, 0, 90, 200])[STROKES], 255 * (STROKES > 0)]).astype(np.uint8)
    assert classified(IMAGE, Image.fromarray(layer)).classes.tolist() == [0, 90, 200]
    soft = 80 * STRIPES * (Y % 30 < 8)
    soft[8, :12] = range(1, 13)
    with pytest.warns(UserWarning, match="15 classes in the training data, and most have very few"):
        classified(IMAGE, soft)
