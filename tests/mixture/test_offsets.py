"""Offsets in the kernels of thin rows and of boxes, against sums written out in numpy."""

import numpy as np
import pytest
from scipy import special, stats

from copulakit._kernels import MISSING, Mixture
from copulakit._kernels._mixed_rows import MixedRows, Offsets

N, K = 203, 3
RNG = np.random.default_rng(0)
MEANS, SPREADS = RNG.normal(size=(K, 2)), RNG.uniform(0.6, 1.5, (K, 2))
WEIGHTS, X = RNG.uniform(0.5, 2, N), RNG.normal(size=(2, N))
CODES = np.array([RNG.integers(3, size=N), RNG.integers(3, 7, size=N)], np.int32)


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("width", [2, K])
@pytest.mark.parametrize(("is_single", "tolerance"), [(False, 1e-9), (True, 1e-3)])
def test_they_are_added_before_the_components_are_summed(has_gaps, width, is_single, tolerance):
    table = np.random.default_rng(1).normal(size=(7, width))
    table[0, 0] = -np.inf
    is_missing = has_gaps & (np.arange(2 * N).reshape(2, N) % 5 == 0)
    levels = np.where(is_missing, MISSING, np.arange(2 * N).reshape(2, N)).astype(np.int32)
    mixture = Mixture(np.array([0.2, 0.3, 0.5]), MEANS, SPREADS[:, :, None] * np.eye(2))
    cells, masses = np.column_stack([X.ravel(), np.zeros(2 * N)]), np.zeros((7, K))
    rows = MixedRows(levels, WEIGHTS, np.zeros(2 * N, bool), offsets=Offsets(CODES, table))
    value, moments, _ = rows.sums(mixture, cells, True, True, is_single, masses)

    logs = stats.norm.logpdf(X.T[:, None], MEANS, SPREADS) * ~is_missing.T[:, None]
    offsets = table[:, np.minimum(range(K), width - 1)][CODES].sum(axis=0)
    terms = np.log(mixture.weights) + logs.sum(axis=2) + offsets
    posterior = special.softmax(terms, axis=1)
    by_code = [WEIGHTS * (code == CODES).any(axis=0) @ posterior for code in range(7)]
    assert value == pytest.approx(WEIGHTS @ special.logsumexp(terms, axis=1), abs=tolerance)
    np.testing.assert_allclose(moments[:, 0], WEIGHTS @ posterior, atol=tolerance)
    np.testing.assert_allclose(masses, by_code, atol=tolerance)
    np.testing.assert_allclose(rows.posterior(mixture, cells)[1], posterior, atol=1e-9)


def test_a_code_outside_the_table_is_refused():
    levels = np.zeros((2, N), np.int32)
    with pytest.raises(ValueError, match="offsets do not match"):
        MixedRows(levels, WEIGHTS, np.zeros(1, bool), offsets=Offsets(CODES, np.zeros((6, K))))
