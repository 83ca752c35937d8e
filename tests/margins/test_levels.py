from collections import Counter

import numpy as np
import pytest

from copulakit.margins._levels import LevelTable
from copulakit.margins._ranks import RankedRows


def table_of(X, max_levels=None, weights=None):
    return LevelTable.of(RankedRows.learn(X, weights), "average", max_levels)


@pytest.mark.parametrize("dim", [2, 70])
def test_identical_rows_merge_in_order(dim):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 3, (40, dim))[rng.integers(0, 40, 500)]
    table, expected = table_of(X), sorted(Counter(map(tuple, X)).items())
    assert list(zip(map(tuple, table.rows.T), table.weights, strict=True)) == expected


def test_edges_are_half_ranks():
    levels = table_of(np.array([[3, 0], [3, 1], [7, 2], [9, 3]])).columns[0]
    np.testing.assert_allclose(levels.edges * 5, [0.5, 2.5, 3.5, 4.5])


def test_bins_are_equal_steps_of_the_arcsine():
    n, n_bins = 100_000, 64
    levels = table_of(np.random.default_rng(0).normal(size=(n, 2)), n_bins).columns[0]
    expected = np.sin(np.linspace(0, np.pi / 2, n_bins + 1)) ** 2
    np.testing.assert_allclose(levels.edges, expected, atol=1 / n)
    np.testing.assert_allclose(levels.ranks, (levels.edges[1:] + levels.edges[:-1]) / 2)


def test_a_sample_keeps_heavy_rows_and_the_distribution():
    rng = np.random.default_rng(0)
    weights = np.r_[5000.0, rng.integers(1, 5, 19_999)]
    table = table_of(rng.normal(size=(20_000, 2)), weights=weights)
    sample = table.sampled(1000)
    assert len(sample) == pytest.approx(1000, abs=1)
    assert sample.weights.max() == 5000
    assert sample.weights.sum() == pytest.approx(weights.sum(), rel=2e-3)
    np.testing.assert_allclose(np.average(sample.ranks(), 0, sample.weights), 0.5, atol=0.03)


def test_light_rows_are_drawn_at_equal_steps():
    table = table_of(np.arange(2000).reshape(-1, 2))
    sample = table.sampled(10, phase=0.255)
    np.testing.assert_array_equal(sample.rows[0], 74 + 100 * np.arange(10))
    np.testing.assert_array_equal(sample.weights, 100)
