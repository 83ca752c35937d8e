import io

import numpy as np
import pytest
from PIL import Image
from sklearn.metrics import adjusted_rand_score

import copulakit as ck
from samples import striped_image

IMAGE, STRIPES = striped_image()
COLOURS = [[200, 120, 40], [40, 200, 120], [120, 40, 200]]


@pytest.fixture(scope="module")
def result():
    return ck.segment(IMAGE, 3, random_state=0)


def agreement(labels):
    return adjusted_rand_score(STRIPES.ravel(), labels.ravel())


@pytest.mark.parametrize("model", ["gmcm", "smcm", ck.GMCM(covariance_type="diag")])
def test_stripes_are_found_and_painted_in_their_mean_colours(model):
    result = ck.segment(IMAGE, 3, model=model, random_state=0)
    assert agreement(result.labels) > 0.99
    means = [IMAGE[result.labels == k].mean(axis=0).round() for k in range(3)]
    np.testing.assert_array_equal(result.palette, means)
    np.testing.assert_array_equal(result.image, result.palette[result.labels])
    np.testing.assert_allclose(result.shares, [1 / 2, 1 / 3, 1 / 6], atol=0.005)
    assert result.image.dtype == np.uint8


def test_the_model_is_the_fit_to_all_pixels(result):
    rows = IMAGE.reshape(-1, 3)
    assert result.model.lower_bound_ == ck.GMCM(3, random_state=0).fit(rows).lower_bound_
    np.testing.assert_array_equal(result.model.predict(rows), result.labels.ravel())
    np.testing.assert_array_equal(result.model.labels_, result.labels.ravel())


def test_centre_colours_are_the_quantiles_at_the_means():
    result = ck.segment(IMAGE, 3, colors="center", random_state=0)
    ranks = result.model.copula_.marginal_cdf(result.model.means_)
    expected = [np.quantile(IMAGE[..., j], ranks[:, j], method="inverted_cdf") for j in range(3)]
    np.testing.assert_array_equal(result.palette.T, expected)
    np.testing.assert_allclose(result.palette, COLOURS, atol=4)


def test_paths_and_pillow_images_give_the_arrays_result(tmp_path, result):
    Image.fromarray(IMAGE).save(tmp_path / "a.png")
    for image in (tmp_path / "a.png", str(tmp_path / "a.png"), Image.fromarray(IMAGE)):
        np.testing.assert_array_equal(ck.segment(image, 3, random_state=0).image, result.image)


@pytest.mark.parametrize("dtype", ["u2", ">u2", "i4", "f4", "f8"])
@pytest.mark.parametrize("n_channels", [2, 4, 9])
def test_any_type_and_number_of_channels(dtype, n_channels):
    bands = np.dstack([striped_image(seed=seed)[0] for seed in range(3)])[..., :n_channels]
    result = ck.segment((bands * 200.0).astype(dtype), 3, random_state=0)
    assert agreement(result.labels) > 0.98
    assert (result.image.shape, result.image.dtype.name) == (bands.shape, np.dtype(dtype).name)


def test_constant_and_repeated_channels_are_left_out_but_painted():
    image = np.dstack([IMAGE[..., 0], np.full_like(STRIPES, 9), IMAGE[..., 0], IMAGE[..., 1]])
    result = ck.segment(image, 3, colors="center", random_state=0)
    assert result.channels == (0, 3)
    np.testing.assert_allclose(result.palette, [[r, 9, r, g] for r, g, _ in COLOURS], atol=4)


@pytest.mark.parametrize("grey", [IMAGE[..., 0], IMAGE[..., [0, 0, 0]], IMAGE[..., :1] / 255])
@pytest.mark.parametrize("smooth", [0, 1])
def test_grey_images_fall_back_to_one_dimension(grey, smooth):
    with pytest.warns(UserWarning, match="one channel has no copula"):
        result = ck.segment(grey, range(2, 5), smooth=smooth)
    assert agreement(result.labels) == 1
    assert (result.image.shape, len(result.palette)) == (grey.shape, 3)


@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (20, 30, 3)])
def test_one_flat_colour(shape):
    image = np.full(shape, 77, dtype=np.uint8)
    with pytest.warns(UserWarning, match="no more segments than colours: 1|one channel"):
        result = ck.segment(image, smooth=1)
    assert not result.labels.any()
    np.testing.assert_array_equal(result.image, image)


@pytest.mark.filterwarnings("ignore:one channel")
@pytest.mark.parametrize("n_channels", [1, 3])
@pytest.mark.parametrize("n_colours", [2, 3, 5, 9])
@pytest.mark.parametrize("seed", range(3))
def test_an_image_with_fewer_colours_than_segments_is_reproduced(n_channels, n_colours, seed):
    rng = np.random.default_rng(seed)
    colours = rng.permutation(256)[: n_colours * n_channels].reshape(n_colours, -1)
    image = colours[rng.choice(n_colours, (40, 40), p=rng.dirichlet(np.full(n_colours, 2)))]
    with pytest.warns(UserWarning, match=f"no more segments than colours: {n_colours}"):
        result = ck.segment(image.astype(np.uint8), 10, random_state=0)
    np.testing.assert_array_equal(result.image, image)


def test_bic_chooses_the_number_of_segments():
    result = ck.segment(IMAGE, range(2, 6), random_state=0)
    assert len(result.palette) == 3
    assert result.selection.table["n_components"].tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize("smooth", [0, 1])
def test_masked_pixels_have_no_effect(tmp_path, smooth):
    mask = np.ones(STRIPES.shape, dtype=bool)
    mask[:16, :8] = False
    Image.fromarray(mask).convert("L").save(tmp_path / "mask.jpg")
    noisy = np.where(mask[..., None], IMAGE, np.random.default_rng(0).integers(0, 256, IMAGE.shape))
    one = ck.segment(IMAGE, 3, mask=mask, smooth=smooth, random_state=0)
    other = ck.segment(noisy, 3, mask=tmp_path / "mask.jpg", smooth=smooth, random_state=0)
    np.testing.assert_array_equal(one.labels == -1, ~mask)
    np.testing.assert_array_equal(one.image, other.image)


def test_nan_pixels_are_left_out_with_a_warning():
    image = IMAGE.astype(float)
    image[3, 4], image[5, 6, 1] = np.nan, np.inf
    with pytest.warns(UserWarning, match="2 pixels are NaN"):
        result = ck.segment(image, 3, smooth=1, random_state=0)
    assert np.argwhere(result.labels < 0).tolist() == [[3, 4], [5, 6]]
    assert np.isfinite(result.image).all()


def test_a_fitted_model_gives_other_images_the_same_labels(result):
    before = result.model.labels_.copy()
    other = ck.segment(striped_image(seed=1)[0][:, :23:-1], model=result.model)
    assert (other.labels == STRIPES[:, :23:-1]).mean() > 0.99
    assert other.model is result.model
    np.testing.assert_array_equal(result.model.labels_, before)
    with pytest.raises(ValueError, match="fitted to 3 channels, but this image has 1"):
        ck.segment(IMAGE[..., 0], model=result.model)
    with pytest.warns(UserWarning, match="bit depth"):
        ck.segment(IMAGE * np.uint16(257), model=result.model)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"image": np.zeros(5)}, "shape"),
        ({"image": np.zeros((0, 4, 3))}, "shape"),
        ({"n_components": 0}, "n_components"),
        ({"n_components": range(1, 10**9)}, "n_components"),
        ({"n_components": []}, "n_components"),
        ({"model": "kmeans"}, "model"),
        ({"colors": "median"}, "colors"),
        ({"smooth": -1}, "smooth"),
        ({"mask": np.ones((3, 3))}, "the mask has shape"),
        ({"mask": STRIPES * 0}, "every pixel"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.segment(**{"image": IMAGE} | arguments)


@pytest.mark.parametrize(("name", "least"), [("coast", 3.95), ("canyon", 3.22)])
def test_photos_reach_their_likelihood(shared, name, least):
    photo = shared / f"data/photos/{name}_1440k.png"
    normal, student = (ck.segment(photo, model=m, random_state=1).model for m in ("gmcm", "smcm"))
    assert normal.lower_bound_ >= least
    assert student.lower_bound_ >= normal.lower_bound_ - 0.01


@pytest.mark.parametrize("quality", [60, 75, 95])
@pytest.mark.parametrize("size", [2, 3])
def test_flat_colours_survive_jpeg(quality, size):
    truth = np.zeros((96, 128), dtype=int)
    truth[22:70, 30:80], truth[10:40, 94:120] = 1, 2 * (size - 2)
    colours = np.array([[220, 40, 40], [40, 60, 220], [40, 220, 60]])[truth]
    noisy = colours + np.random.default_rng(0).normal(0, 6, colours.shape)
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(
        file := io.BytesIO(), "JPEG", quality=quality
    )
    labels = ck.segment(Image.open(file), size, random_state=0).labels
    assert adjusted_rand_score(truth.ravel(), labels.ravel()) > 0.98


def test_masked_pixels_stay_out():
    image, truth = striped_image()
    masked = np.ma.array(image.copy())
    masked.data[:9], masked[:9], masked[9:12, :, 1] = 255, np.ma.masked, np.ma.masked
    result = ck.segment(masked, 3, random_state=0)
    assert (result.labels[:9] == -1).all()
    assert adjusted_rand_score(truth[9:].ravel(), result.labels[9:].ravel()) == 1
    assert result.image.dtype == np.uint8
