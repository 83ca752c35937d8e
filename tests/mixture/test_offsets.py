"""Offsets in the kernels of thin rows and of boxes, against sums written out in numpy."""

import numpy as np
import pytest
from scipy import special, stats

from copulakit._kernels import ENDLESS, MISSING, Mixture
from copulakit._kernels._mixed_rows import MixedRows, Offsets

N, K = 203, 3
RNG = np.random.default_rng(0)
MEANS, SPREADS = RNG.normal(size=(K, 2)), RNG.uniform(0.6, 1.5, (K, 2))
WEIGHTS, X = RNG.uniform(0.5, 2, N), RNG.normal(size=(2, N))
CODES = np.array([RNG.integers(3, size=N), RNG.integers(3, 7, size=N)], np.int32)
CHANCES = RNG.dirichlet(np.ones(4), K)
MIXTURE = Mixture(
    np.array([0.2, 0.3, 0.5]), MEANS, SPREADS[:, :, None] * np.eye(2), None, None, CHANCES
)


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("width", [2, K])
@pytest.mark.parametrize(("is_single", "tolerance"), [(False, 1e-9), (True, 1e-3)])
def test_they_are_added_before_the_components_are_summed(has_gaps, width, is_single, tolerance):
    table = np.random.default_rng(1).normal(size=(3, width))
    table[0, 0] = -np.inf
    is_missing = has_gaps & (np.arange(2 * N).reshape(2, N) % 5 == 0)
    levels = np.where(is_missing, MISSING, np.arange(2 * N).reshape(2, N)).astype(np.int32)
    cells = np.column_stack([X.ravel(), np.zeros(2 * N)])
    rows = MixedRows(levels, WEIGHTS, np.zeros(2 * N, bool), offsets=Offsets(CODES, table))
    value, moments, _, masses = rows.sums(MIXTURE, cells, True, True, is_single)

    logs = stats.norm.logpdf(X.T[:, None], MEANS, SPREADS) * ~is_missing.T[:, None]
    offsets = table[CODES[0]][:, np.minimum(range(K), width - 1)] + np.log(CHANCES.T[CODES[1] - 3])
    terms = np.log(MIXTURE.weights) + logs.sum(axis=2) + offsets
    posterior = special.softmax(terms, axis=1)
    by_code = [WEIGHTS * (code == CODES).any(axis=0) @ posterior for code in range(3, 7)]
    assert value == pytest.approx(WEIGHTS @ special.logsumexp(terms, axis=1), abs=tolerance)
    np.testing.assert_allclose(moments[:, 0], WEIGHTS @ posterior, atol=tolerance)
    np.testing.assert_allclose(masses.T, by_code, atol=tolerance)
    np.testing.assert_allclose(rows.posterior(MIXTURE, cells)[1], posterior, atol=1e-9)


def test_a_code_outside_the_table_is_refused():
    rows = MixedRows(np.zeros((2, N), np.int32), WEIGHTS, np.zeros(1, bool), offsets=Offsets(CODES))
    with pytest.raises(ValueError, match="offsets do not match"):
        rows.sums(MIXTURE, np.zeros((1, 2)))


@pytest.mark.parametrize("count", [1, 3, 9])
def test_tables_by_level_give_the_sums_of_the_general_kernel(tier, count):
    """Spare cells send the same boxes to that kernel, which test_boxes.py checks by quadrature."""
    rng, n, dim = np.random.default_rng(count), 30_000, 5
    cells = np.tile([[-ENDLESS, -1], [-1, 0.2], [0.5, 0.01], [1.3, 0], [9, ENDLESS]], (dim, 1))
    is_wide = np.tile([True, True, False, False, True], dim)
    levels = (
        rng.integers(5, size=(dim, n), dtype=np.int32) + 5 * np.arange(dim, dtype=np.int32)[:, None]
    )
    levels[rng.random(levels.shape) < 0.1] = MISSING
    factors = rng.uniform(0.5, 2, (count, dim, 1)) * np.eye(dim)
    parts = np.full(count, 1 / count), rng.normal(size=(count, dim)), factors, None, None
    mixture = Mixture(*parts, rng.dirichlet(np.ones(4), count))
    offsets, weights = Offsets(rng.integers(5, size=(1, n), dtype=np.int32)), rng.random(n) / n
    by_level, general = (
        MixedRows(levels, weights, np.pad(is_wide, (0, spare)), offsets=offsets).sums(
            mixture, np.pad(cells, [(0, spare), (0, 0)]), slopes=True
        )
        for spare in (0, n * dim)
    )
    for found, expected in zip(by_level, general._replace(slopes=general.slopes[:25]), strict=True):
        np.testing.assert_allclose(found, expected, atol=2e-6)
