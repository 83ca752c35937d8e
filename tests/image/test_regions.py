"""Regions of images whose true regions are known, and of photos that people have segmented."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from sklearn.datasets import load_sample_image
from sklearn.metrics import adjusted_rand_score, mutual_info_score, rand_score
from threadpoolctl import threadpool_limits

import copulakit as ck
import tune_regions
from copulakit.image._regions import grid
from copulakit.image._regions.colours import cielab
from copulakit.image._regions.constants import CONSTANTS
from region_scores import read_example, scores_of, simulated_example

# The two discs have one colour, so a segmentation by colour cannot tell them apart.
PALETTE = np.array([[60, 90, 160], [210, 200, 120], [190, 60, 50], [190, 60, 50]])


def shapes(side=96, noise=6.0):
    y, x = (np.indices((side, side * 5 // 4)) + 0.5) / side
    truth = (y > 0.55 + 0.15 * x).astype(int)
    for label, centre in {2: 0.3, 3: 0.9}.items():
        truth[np.hypot(y - 0.3, x - centre) < 0.17] = label
    image = PALETTE[truth] + np.random.default_rng(0).normal(0, noise, (*truth.shape, 3))
    return image.clip(0, 255).round().astype(np.uint8), truth


IMAGE, TRUTH = shapes()


def find(image=IMAGE, *arguments, **options):
    return ck.find_regions(image, *arguments, random_state=0, **options)


def ari(a, b):
    return adjusted_rand_score(np.ravel(a), np.ravel(b))


def assert_connected(labels, structure=None):
    for label, box in enumerate(ndimage.find_objects(labels + 1)):
        assert ndimage.label(labels[box] == label, structure)[1] == 1


@pytest.fixture(scope="module")
def photo():
    return load_sample_image("china.jpg")


@pytest.fixture(scope="module")
def regions(photo):
    return find(photo)


@pytest.mark.sweep
@pytest.mark.parametrize(("noise", "least"), [(0, 1), (6, 0.999), (35, 0.97)])
@pytest.mark.parametrize("side", [40, 300, 900])
def test_shapes_are_found_to_the_pixel(side, noise, least):
    image, truth = shapes(side, noise)
    found = find(image)
    assert found.n_regions == 4
    assert ari(found.labels, truth) >= least


def test_textures_of_one_mean_colour_are_told_apart():
    truth = shapes(200)[1] == 1
    image = 128 + np.random.default_rng(0).normal(size=truth.shape) * np.where(truth, 30, 4)
    assert ari(find(image, 2).labels, truth) > 0.93


@pytest.mark.parametrize("shape", [(150, 150), (150, 150, 3), (60, 60, 20)])
def test_noise_is_one_region(shape):
    assert find(np.random.default_rng(0).normal(size=shape)).n_regions == 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (1, 9), (9, 1, 2), (2, 2, 3), (50, 70, 3)])
def test_one_colour_is_one_region(shape):
    found = find(np.full(shape, 7, np.uint8))
    assert found.labels.shape == shape[:2]
    assert (found.labels.max(), found.boundaries.max(), found.image.min()) == (0, 0, 7)


def test_one_row():
    truth = np.arange(300)[None] // 100
    assert ari(find(np.array([10.0, 90, 40])[truth], 3).labels, truth) == 1


@pytest.mark.slow
def test_simulated_scenes_that_the_tuning_never_saw():
    examples = map(simulated_example, range(1000, 1012))
    assert np.mean([scores_of(find(image).labels, truths)[0] for image, truths in examples]) > 0.9


@pytest.mark.slow
def test_photos_agree_with_people(shared):
    examples = map(read_example, sorted((shared / "data/bsds").glob("*.jpg")))
    found = [scores_of(find(image).labels, truths) for image, truths in examples]
    covering, vi, _ = np.mean(found, axis=0)
    assert len(found) == 20
    assert covering >= 0.56
    assert vi <= 1.72


def test_cuts_are_connected_and_nest(regions):
    cuts = {n: regions.cut(n) for n in (1, 2, 5, 12, 100, 3000)}
    for n, labels in cuts.items():
        sizes = np.bincount(labels.ravel())
        assert (len(sizes), sizes.min() > 0, (np.diff(sizes) <= 0).all()) == (n, True, True)
        assert_connected(labels)
    for few, many in pairwise(cuts):
        assert len(np.unique(cuts[many] * few + cuts[few])) == many


def test_a_cut_is_what_asking_for_it_gives(photo, regions):
    np.testing.assert_array_equal(regions.cut(7), find(photo, 7).labels)
    np.testing.assert_array_equal(regions.at(7).at("auto").labels, regions.labels)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(regions)).cut(7), regions.cut(7))


def test_threads_change_nothing(photo, regions):
    for n_threads in (1, 3):
        with threadpool_limits(n_threads):
            again = find(photo)
            np.testing.assert_array_equal(again.boundaries, regions.boundaries)
            assert again.table.equals(regions.table)


def test_boundaries_above_a_half_are_the_automatic_ones(regions):
    cross = ndimage.generate_binary_structure(2, 1)
    is_border = ndimage.morphological_gradient(regions.labels, footprint=cross) > 0
    np.testing.assert_array_equal(regions.boundaries > 0.5, is_border)
    assert regions.boundaries.dtype == np.float32
    assert 0 == regions.boundaries.min() < regions.boundaries.max() <= 1


def test_table_image_and_outlines(photo, regions):
    found = regions.at(30)
    labels, table, index = found.labels, found.table, np.arange(30)
    np.testing.assert_array_equal(table[["label", "area"]].T, np.unique(labels, return_counts=True))
    centres = ndimage.center_of_mass(np.ones(labels.shape), labels, index)
    np.testing.assert_allclose(table[["center_y", "center_x"]], centres)
    boxes = [
        [y.start, y.stop - 1, x.start, x.stop - 1] for y, x in ndimage.find_objects(labels + 1)
    ]
    np.testing.assert_array_equal(table[["min_y", "max_y", "min_x", "max_x"]], boxes)
    means = np.transpose([ndimage.mean(photo[..., j], labels, index) for j in range(3)])
    np.testing.assert_allclose(table[["mean_red", "mean_green", "mean_blue"]], means)
    np.testing.assert_allclose(found.image, means[labels], atol=0.500001)
    is_inside = ndimage.morphological_gradient(labels, 3) == 0
    np.testing.assert_array_equal(found.outlines[is_inside], photo[is_inside])
    assert (found.outlines[:-1][labels[1:] != labels[:-1]] == [255, 255, 0]).all()


def test_editing_the_input_or_the_labels_harms_nothing_else():
    found = find(buffer := IMAGE.copy())
    found.labels[:], buffer[:] = 10**6, 0
    np.testing.assert_allclose(found.image, PALETTE[TRUTH], atol=1)
    assert sorted(found.table["area"]) == sorted(np.bincount(TRUTH.ravel()))


@pytest.mark.parametrize("factor", [0.5, 2.7])
@pytest.mark.slow
def test_scales_follow_the_size(factor):
    agreements = []
    for name in ("china.jpg", "flower.jpg"):
        image = Image.fromarray(load_sample_image(name))
        resized = image.resize((round(factor * 640), round(factor * 427)), Image.Resampling.LANCZOS)
        back = Image.fromarray(find(resized).labels).resize(image.size, Image.Resampling.NEAREST)
        agreements.append(scores_of(np.asarray(back), [find(image).labels])[0])
    assert np.mean(agreements) > 0.75


def test_detail_finds_the_fields_of_a_large_scene():
    rng, truth = np.random.default_rng(0), np.arange(3600).reshape(60, 60)
    colours = 40 * (truth // 60 % 2 + 2 * (truth % 2))[..., None] + rng.normal(40, 5, (60, 60, 3))
    image, truth = (x.repeat(12, axis=0).repeat(12, axis=1) for x in (colours, truth))
    image += rng.normal(0, 3, image.shape)
    assert ari(find(image, detail=20).labels, truth) > 0.95


def test_detail_past_the_limit_is_reported(monkeypatch):
    monkeypatch.setattr(grid, "MOST_REGION_CELLS", 5000)
    with pytest.warns(UserWarning, match="limit of 5,000 cells"):
        assert ari(find(detail=1.5).cut(4), TRUTH) > 0.99


def test_least_size_holds_at_every_cut(photo):
    found = find(photo, min_size=2000)
    with pytest.warns(UserWarning, match="no more regions than"):
        finest = found.at(10**6)
    assert finest.areas.min() >= 2000
    assert finest.n_regions > 30
    assert_connected(finest.labels)
    plain = find(photo).labels
    kept = [np.bincount(found.labels[plain == k]).max() for k in range(plain.max() + 1)]
    assert sum(kept) > 0.99 * plain.size  # large regions are what they were
    assert find(min_size=10**30).n_regions == 1


FORMS = {
    "16-bit": lambda x: x.astype(np.uint16) * 257,
    "dark 16-bit": lambda x: x.astype(np.uint16) * 2 + 550,
    "signed": lambda x: x.astype(">i4") - 128,
    "half precision": lambda x: (x / 255).astype(np.float16),
    "huge": lambda x: x * 1e300,
    "tiny": lambda x: x * 1e-300,
    "far from zero": lambda x: x + 1e12,
    "unlike units": lambda x: x * [1e-30, 1, 1e30],
    "column-major": np.asfortranarray,
    "grey": lambda x: x[..., 1] // 2 + x[..., 2] // 2,
    "two bands": lambda x: x[..., :2],
    "a constant band": lambda x: np.dstack([x, np.ones(x.shape[:2])]),
    "many bands": lambda x: np.random.default_rng(0).normal(np.tile(x, 20), 60),
    "a wild pixel": lambda x: np.where((np.indices(x.shape[:2]) == 5).all(0)[..., None], 1e30, x),
}


@pytest.mark.sweep
@pytest.mark.parametrize("form", FORMS)
def test_any_values(form):
    image = FORMS[form](IMAGE)
    found = find(image)
    assert ari(found.labels, TRUTH) > 0.98
    assert (found.image.shape, found.image.dtype.kind) == (image.shape, image.dtype.kind)
    first = np.atleast_3d(image)[found.labels == 0].astype(float)
    np.testing.assert_allclose(found.table.filter(like="mean_").iloc[0], first.mean(axis=0))


def test_booleans():
    assert ari(find(TRUTH == 1).labels, TRUTH == 1) == 1


def test_grey_stored_as_rgb_is_grey(photo):
    grey = photo[::3, ::3, 1]
    np.testing.assert_array_equal(find(np.dstack([grey] * 3), 9).labels, find(grey, 9).labels)


@pytest.mark.parametrize("side", [96, 700])
def test_a_mask_divides_regions_and_hides_its_values(side):
    image, truth = shapes(side)
    mask = np.ones(truth.shape, bool)
    mask[:, side * 3 // 5], mask[:3], mask[-side // 9 :, : side // 4] = False, False, False
    found = find(image, mask=mask)
    np.testing.assert_array_equal(found.labels < 0, ~mask)
    assert_connected(found.labels)
    assert (
        ari(found.labels[mask], (2 * truth + (np.indices(truth.shape)[1] > side * 3 // 5))[mask])
        > 0.99
    )
    np.testing.assert_array_equal(find(image * mask[..., None], mask=mask).labels, found.labels)
    with pytest.warns(UserWarning, match="2 separate parts"):
        assert found.cut(1).max() == 1


def test_a_frame_without_data_changes_nothing():
    padded = np.pad(IMAGE.astype(np.int16), [(200, 7), (30, 90), (0, 0)], constant_values=-9)
    found, plain = find(padded, nodata=-9), find(IMAGE.astype(np.int16))
    np.testing.assert_array_equal(found.labels[200:-7, 30:-90], plain.labels)
    np.testing.assert_allclose(found.table["center_y"], plain.table["center_y"] + 200)
    assert (found.image[found.labels < 0] == -9).all()


def test_pixels_that_lack_some_bands():
    image = np.where(np.random.default_rng(0).random(IMAGE.shape) < 0.1, np.nan, IMAGE)
    image[TRUTH == 3, 1] = np.nan
    with pytest.warns(UserWarning, match="label -1|lack some bands"):
        found = find(image)
    is_seen = ~np.isnan(image).all(axis=-1)
    np.testing.assert_array_equal(found.labels >= 0, is_seen)
    assert ari(found.labels[is_seen], TRUTH[is_seen]) > 0.97
    assert found.table["mean_channel_1"].isna().sum() == 1


@pytest.mark.parametrize("steps", [(1, 1, 1), (4, 1, 1)])
def test_volume(steps):
    z, y, x = np.indices([64 // step for step in steps]) * np.reshape(steps, (3, 1, 1, 1))
    truth = sum(
        k * ((z - c) ** 2 + (y - c) ** 2 + (x - 30) ** 2 < 13**2) for k, c in {1: 18, 2: 45}.items()
    )
    volume = np.random.default_rng(0).normal(truth > 0, 0.15)
    found = find(volume, channel_axis=None, spacing=steps)
    assert found.n_regions == 3
    assert ari(found.labels, truth) > 0.98
    assert_connected(found.cut(40))
    np.testing.assert_allclose(found.table["physical_size"][1:], 4 / 3 * np.pi * 13**3, rtol=0.05)
    np.testing.assert_allclose(sorted(found.table["center_z"][1:] * steps[0]), [18, 45], atol=0.5)


def test_frames_have_their_own_regions_and_an_xarray_keeps_its_coordinates():
    xarray = pytest.importorskip("xarray")
    frames = np.stack([IMAGE, IMAGE[::-1]]).transpose(3, 1, 0, 2)
    array = xarray.DataArray(frames, {"time": [5, 6]}, ("band", "y", "time", "x"))
    found = find(array)
    assert ari(found.labels, np.stack([TRUTH, TRUTH[::-1] + 4], axis=1)) > 0.999
    assert found.labels.dims == found.boundaries.dims == ("y", "time", "x")
    assert (found.image.dims, found.labels["time"].values.tolist()) == (array.dims, [5, 6])
    assert sorted(found.table["center_t"]) == [0] * 4 + [1] * 4


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", [*range(15), 54])
def test_odd_images_give_connected_regions(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 2, 3, 17, 40], rng.integers(2, 4))
    image = rng.integers(0, rng.choice([2, 200]), (*shape, rng.choice([1, 2, 3, 9]))).astype(float)
    image[rng.random(image.shape) < rng.choice([0, 0.1, 0.7])] = np.nan
    mask = rng.random(shape) < rng.choice([0.5, 1])
    image.flat[0], mask.flat[0] = 1, True
    found = find(image, mask=mask, channel_axis=-1, spacing=np.exp(rng.normal(0, 3, len(shape))))
    np.testing.assert_array_equal(found.labels >= 0, mask & ~np.isnan(image).all(axis=-1))
    assert_connected(found.labels)
    assert_connected(found.cut(10**6))
    assert np.isfinite(found.boundaries).all()


def test_a_lazy_image_is_read():
    lazy = pytest.importorskip("dask.array").from_array(IMAGE, chunks=40)
    np.testing.assert_array_equal(find(lazy).labels, find().labels)


@pytest.mark.parametrize("shape", [(2**14, 2**13 + 1), (2**10, 2**10, 2**10 + 1)])
def test_past_the_limit_nothing_is_read(shape):
    with pytest.raises(ValueError, match="134,217,728 pixels and 1,073,741,824 values"):
        find(np.broadcast_to(np.uint8(0), shape))


@pytest.mark.parametrize(
    "options",
    [
        {"n_regions": 0},
        {"n_regions": 2.5},
        {"n_regions": "many"},
        {"min_size": -1},
        {"detail": 0},
        {"detail": np.nan},
        {"colors": "center"},
        {"spacing": [1]},
        {"nodata": "zero"},
        {"mask": np.ones((3, 3))},
        {"mask": TRUTH < 0},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        find(**options)


def test_cielab_of_the_primaries():
    expected = [[53.24, 80.09, 67.2], [87.73, -86.18, 83.18], [32.3, 79.19, -107.86], [100, 0, 0]]
    np.testing.assert_allclose(cielab(np.vstack([np.eye(3), np.ones(3)])), expected, atol=0.05)


def test_scores_follow_their_definitions():
    ours, *truths = np.random.default_rng(0).integers(0, [[3], [4], [2]], (3, 200))

    def by_definition(truth):
        best = [
            max(
                ((truth == t) & (ours == k)).sum() / ((truth == t) | (ours == k)).sum()
                for k in range(3)
            )
            for t in truth
        ]
        pairs = (ours, ours), (truth, truth), (ours, truth)
        vi = np.dot([mutual_info_score(*pair) for pair in pairs], [1, 1, -2]) / np.log(2)
        return np.mean(best), vi, rand_score(truth, ours)

    np.testing.assert_allclose(
        scores_of(ours, truths), np.mean([*map(by_definition, truths)], axis=0)
    )


@pytest.mark.slow
def test_tuning_learns_from_a_poor_start():
    cases = [
        tune_regions.case_of(simulated_example(seed), CONSTANTS, tune_regions.copula_classifier, 0)
        for seed in range(4)
    ]
    by_size = type(CONSTANTS.weights)(1, *[0] * (len(CONSTANTS.weights) - 1))
    poor = CONSTANTS._replace(weights=by_size, threshold=9)
    coverings = [
        tune_regions.mean_scores(cases, constants, np.zeros(1))[0, 0]
        for constants in (poor, tune_regions.fitted(cases, cases, poor)[0])
    ]
    assert coverings[0] < 0.7 < 0.9 < coverings[1]
