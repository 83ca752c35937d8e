import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import copulakit as ck
from benchmarks.cases.planes import plain_mean_field, potts_inputs
from copulakit._kernels import Potts
from copulakit.image import _smooth, _space
from samples import striped_image


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (1, 3, 7), (1, 9, 8), (3, 2, 17), (1, 70, 45), (7, 9, 11)]
)
@pytest.mark.parametrize(
    ("strength", "hops", "sweeps"),
    [
        (3, [(0, 1, 1), (1, 1, 1), (2, 1, 1)], 1),
        (16, [(axis, step, 1) for step in (9, 3, 1) for axis in (1, 2)], 2),
        (160, [(1, 27, 1), (2, 27, 1), (1, 1, 1), (2, 1, 1)], 1),
        (8, [(2, 2, 0.75), (0, 1, 0.3)], 4),
        (8, [(2, 1, 1)], 2),
    ],
)
def test_kernel_agrees_with_plain_numpy(tier, shape, strength, hops, sweeps):
    posterior, guides = potts_inputs(5, shape)
    expected = plain_mean_field(posterior, guides, strength, hops, sweeps)
    potts = Potts(strength, hops, sweeps)
    potts.labels(*potts_inputs(5, (2, 80, 80)))  # leaves its work space dirty
    np.testing.assert_allclose(potts.beliefs(posterior, guides), expected, atol=5e-4)
    labels = np.where(posterior[0] < 0, -1, expected.argmax(axis=0))
    np.testing.assert_array_equal(potts.labels(posterior, guides), labels)


@pytest.mark.parametrize("reach", [0.4, 1, 2.5, 4, 7, 13, 41])
def test_hops_gather_every_neighbour_within_the_reach_and_no_other(reach):
    weights = np.ones(1)
    for _, step, weight in _smooth._hops(0, reach):
        weights = np.convolve(weights, np.r_[weight, [0] * (step - 1), 1, [0] * (step - 1), weight])
    assert len(weights) == 2 * np.ceil(reach) + 1
    assert weights.min() > 0


def test_tiles_and_threads_leave_no_seams(monkeypatch):
    noise = np.random.default_rng(0).integers(0, 256, (200, 150, 3), dtype=np.uint8)
    model = ck.segment(striped_image()[0], 3, random_state=0).model
    noise = noise.clip(30, 210)
    whole = ck.segment(noise, model=model, smooth=0.5).labels
    assert len(np.unique(whole)) > 1
    monkeypatch.setattr(_space, "_VALUES_PER_TILE", 1)
    monkeypatch.setattr(_space, "_LEAST_TILE_SIDE", {2: 20})
    with threadpool_limits(1):
        np.testing.assert_array_equal(ck.segment(noise, model=model, smooth=0.5).labels, whole)


def test_smoothing_removes_speckle_and_keeps_edges():
    image, stripes = striped_image(60, 96)
    rng = np.random.default_rng(0)
    speckled = np.where(rng.random((60, 96, 1)) < 0.1, rng.permutation(image, axis=1), image)
    plain, smoothed = (ck.segment(speckled, 3, smooth=s, random_state=0) for s in (0, 1))
    assert (plain.labels != stripes).mean() > 0.04
    assert (smoothed.labels != stripes).mean() < 0.003
    means = [speckled[smoothed.labels == k].mean(axis=0).round() for k in range(3)]
    np.testing.assert_array_equal(smoothed.palette, means)


Y, X = np.indices((160, 160))
LINES = {
    "level": Y // 2 == 30,
    "diagonal": np.abs(Y - X - 0.5) < 1.2,
    "slanted": np.abs(Y - 0.4 * X - 30) < 1.08,
    "circle": np.abs(np.hypot(Y - 80, X - 80) - 50) < 1,
}


@pytest.mark.parametrize("model", ["gmcm", "auto"])
@pytest.mark.parametrize("name", LINES)
def test_a_strong_line_two_pixels_wide_stands(name, model):
    truth = np.where(LINES[name], 2, X >= 80)
    colours = np.array([[60, 120, 60], [120, 110, 160], [200, 50, 20]])
    image = np.random.default_rng(0).normal(colours[truth], 6).astype(np.float32)
    labels = ck.segment(image, 3, model=model, smooth=1, random_state=0).labels
    is_line = labels == np.bincount(labels[LINES[name]]).argmax()
    assert (is_line & LINES[name]).sum() / (is_line | LINES[name]).sum() > 0.95


@pytest.mark.parametrize("smooth", [0, 1])
def test_probabilities_are_those_behind_the_labels(smooth):
    image, stripes = striped_image(60, 96)
    image = np.random.default_rng(0).normal(image, 30)
    mask = np.arange(60)[:, None] + 0 * stripes > 4
    result = ck.segment(image, 3, smooth=smooth, mask=mask, random_state=0)
    found = result.probabilities
    assert (found.shape, found.dtype) == ((60, 96, 3), np.float32)
    assert np.isnan(found[~mask]).all()
    np.testing.assert_allclose(found[mask].sum(axis=1), 1, atol=1e-5)
    np.testing.assert_array_equal(found[mask].argmax(axis=1), result.labels[mask])
    is_plain = np.allclose(found[mask], result.model.predict_proba(image[mask]), atol=1e-6)
    assert is_plain == (smooth == 0)


def test_probabilities_of_a_reused_array_are_refused():
    image = striped_image()[0]
    result = ck.segment(image, 3, random_state=0)
    image[...] = image[:, ::-1]
    with pytest.raises(ValueError, match="has been changed since"):
        _ = result.probabilities
