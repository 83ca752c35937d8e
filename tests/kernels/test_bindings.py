import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import copulakit as ck
from copulakit import _kernels


def standard_mixture(dim=2):
    return _kernels.Mixture(np.ones(1), np.zeros((1, dim)), np.eye(dim)[None])


def config_with(**environment):
    command = [sys.executable, "-c", "import copulakit; copulakit.show_config()"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_environment_chooses_the_tier_and_the_threads():
    output = config_with(COPULAKIT_SIMD="baseline", OMP_NUM_THREADS="3").stdout
    facts = dict(line.replace(" ", "").split(":") for line in output.splitlines())
    assert facts["SIMDtier"].startswith("baseline(")
    assert facts["threads"] == ("3" if _kernels.has_openmp() else "1")
    assert facts["copulakit"] == ck.__version__


def test_unknown_tier_is_refused():
    assert "COPULAKIT_SIMD: 'sse9' is not a SIMD tier" in config_with(COPULAKIT_SIMD="sse9").stderr


def test_threadpoolctl_sets_the_threads():
    with threadpool_limits(1):
        assert _kernels.thread_count() == 1


@pytest.mark.parametrize("width", [1, 3, 8])
def test_distinct_rows_survive_the_table_growing(width):
    rows = np.random.default_rng(0).integers(0, 60, (150_000, width), dtype=np.uint8)
    distinct, inverse = _kernels.distinct_rows(rows)
    np.testing.assert_array_equal(distinct[inverse], rows)
    assert len(distinct) == len(set(map(bytes, rows)))


def test_mismatched_arrays_raise_before_c_sees_them():
    mixture, levels = standard_mixture(), np.zeros((2, 3), dtype=np.int32)
    knots = _kernels.Knots(np.array([0, 2, 4]), np.array([0.2, 0.8, 0.2, 0.8]), True)
    calls = [
        lambda: _kernels.Mixture(np.ones(2), np.zeros((1, 2)), np.eye(2)[None]),
        lambda: _kernels.Mixture(np.ones(1), np.zeros((1, 2)), np.zeros((1, 2, 2))),
        lambda: _kernels.Rows(levels + 4, np.ones(3), 4),
        lambda: _kernels.Rows(levels, np.ones(3), 4).sums(mixture, np.zeros((3, 2))),
        lambda: _kernels.Knots(np.array([0, 1, 4]), knots.u, True),
        lambda: knots.latent_cells(standard_mixture(3)),
        lambda: mixture.quantile(2, np.ones(1)),
        lambda: mixture.labels(np.zeros((3, 5))),
        lambda: mixture.stepped(np.zeros(3), False),
    ]
    for call in calls:
        with pytest.raises(ValueError, match=r"."):
            call()


def test_kernel_objects_pickle():
    knots = _kernels.Knots(np.array([0, 2, 4]), np.array([0.2, 0.8, 0.3, 0.6]), True)
    rows = _kernels.Rows(np.array([[0], [2]], dtype=np.int32), np.ones(1), 4)

    def value(mixture, knots, rows):
        return rows.sums(mixture, knots.latent_cells(mixture)[1])[0]

    originals = standard_mixture(), knots, rows
    assert value(*pickle.loads(pickle.dumps(originals))) == value(*originals)
