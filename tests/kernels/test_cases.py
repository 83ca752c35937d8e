"""Every kernel against NumPy or SciPy. CI also runs this folder under the sanitizers."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.cases import KERNELS
from copulakit import _kernels, copulas

EVERY_KERNEL = pytest.mark.parametrize("name", KERNELS)
# Around the vectors of 2, 4 and 8 values, the tiles of 32 and the blocks of 256.
LENGTHS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 15, 16, 17, 31, 32, 33, 255, 256, 257]


def on_every_tier(function):
    before, results = _kernels.active_tier(), {}
    try:
        for name in _kernels.available_tiers():
            _kernels.select_tier(name)
            results[name] = function()
    finally:
        _kernels.select_tier(before)
    return results


@pytest.mark.sweep
@EVERY_KERNEL
def test_awkward_lengths(name):
    for n in LENGTHS:
        job = KERNELS[name].job(n)
        for tier, found in on_every_tier(job.run).items():
            assert job.quality(found) <= KERNELS[name].tolerance, (n, tier)


@pytest.mark.sweep
@EVERY_KERNEL
def test_tiers_agree_and_threads_agree_to_the_bit(name):
    job = KERNELS[name].job(KERNELS[name].usual_length // 50 + 3000)
    with threadpool_limits(1, "openmp"):
        alone = on_every_tier(job.run)
    assert job.quality(alone["baseline"]) <= KERNELS[name].tolerance
    gap = 2 * KERNELS[name].tolerance if KERNELS[name].is_rough else 1e-9
    for found in alone.values():
        np.testing.assert_allclose(found, alone["baseline"], rtol=gap, atol=gap)
    for n_threads in (2, 3):
        with threadpool_limits(n_threads, "openmp"):
            np.testing.assert_equal(on_every_tier(job.run), alone)


@pytest.fixture
def far_apart(tmp_path):
    """2^32 doubles and a few more, in a file that takes no room."""
    return np.memmap(tmp_path / "sparse", np.float64, "w+", shape=2**32 + 8)


@pytest.mark.parametrize(
    "copula",
    [
        copulas.Clayton(2),
        copulas.StudentT(0.5, 4),
        copulas.Nested("gumbel", [2]),
        copulas.random_mixture(2, 2, random_state=0),
    ],
    ids=lambda copula: type(copula).__name__,
)
def test_strides_beyond_32_bits(far_apart, copula):
    for strides in [(2**34, 8), (8, 2**35)]:
        u = np.lib.stride_tricks.as_strided(far_apart, (3, 2), strides)
        u[...] = [[0.1, 0.2], [0.3, 0.9], [0.7, 0.6]]
        np.testing.assert_array_equal(copula.logpdf(u), copula.logpdf(u.copy()))


def test_offsets_beyond_32_bits(far_apart):
    far_apart[2**31], far_apart[2**32 :] = 1, np.arange(8)
    readings = _kernels.cdf_readings(far_apart, 2**32 + np.array([0, 4, 8]), np.array([4.5]), False)
    np.testing.assert_array_equal(readings, [[1], [0.25]])
    levels = np.empty(3, np.int32)
    _kernels.find_levels(np.array([0, 0.5]), far_apart[:: 2**31], levels)
    assert levels.tolist() == [0, 1, 0]
