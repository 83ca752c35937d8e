import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import copulakit as ck
from benchmarks.cases.pixels import plain_mean_field, posterior_planes
from copulakit._kernels import Potts
from copulakit.image import _smooth
from samples import striped_image


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (1, 3, 7), (1, 9, 8), (3, 2, 17), (1, 70, 45), (7, 9, 11)]
)
@pytest.mark.parametrize(
    ("strength", "reaches", "sweeps"),
    [(3, (1, 1, 1), 1), (16, (0, 4, 4), 6), (160, (0, 13, 13), 3), (8, (1.3, 0, 2.5), 4)],
)
def test_kernel_agrees_with_plain_numpy(tier, shape, strength, reaches, sweeps):
    rng = np.random.default_rng(0)
    posterior = rng.dirichlet(np.full(5, 0.3), 40)
    colours = rng.integers(-1, 40, shape, dtype=np.int32)
    expected = plain_mean_field(colours, posterior, strength, reaches, sweeps)
    potts = Potts(strength, reaches, sweeps)
    potts.labels(np.full((5, 2, 80, 80), 0.2, np.float32))  # leaves its work space dirty
    planes, part = posterior_planes(colours, posterior), np.s_[:1, 1:30, 2:]
    np.testing.assert_array_equal(potts.labels(planes), expected)
    np.testing.assert_array_equal(potts.labels(planes, part), expected[part])


def test_tiles_and_threads_leave_no_seams(monkeypatch):
    noise = np.random.default_rng(0).integers(0, 256, (200, 150, 3), dtype=np.uint8)
    model = ck.segment(striped_image()[0], 3, random_state=0).model
    noise = noise.clip(30, 210)
    whole = ck.segment(noise, model=model, smooth=0.5).labels
    assert len(np.unique(whole)) > 1
    monkeypatch.setattr(_smooth, "_VALUES_PER_TILE", 1)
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
