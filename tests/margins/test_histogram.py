import numpy as np
import pytest
from scipy.stats import rankdata

from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._histogram import BINS, Histogram

N = 400_000
COLUMNS = {
    "normal": lambda rng: rng.normal(size=N),
    "sorted": lambda rng: np.sort(rng.exponential(size=N)),
    "a needle far from a haystack": lambda rng: rng.normal(size=N) + 1e9 * rng.integers(0, 2, N),
    "half zeros": lambda rng: np.maximum(rng.standard_cauchy(N), 0),
}


def merged_histogram(column, most_exact, weights=None):
    parts = [
        Histogram.of(column[rows], None if weights is None else weights[rows], most_exact)
        for rows in np.split(np.arange(len(column)), [0, 100_000, 100_001, 250_000])
    ]
    return Histogram.merged(parts, most_exact)


@pytest.mark.sweep
@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize("weight", [None, 1e-9])
def test_ranks_stay_within_the_stated_error(name, weight):
    column = COLUMNS[name](np.random.default_rng(0))
    histogram = merged_histogram(column, BINS, weight and np.full(N, weight))
    assert (len(histogram.values) <= BINS, histogram.is_exact) == (True, False)
    margin = EmpiricalMargin(histogram.values, histogram.counts / (weight or 1))
    errors = np.abs(margin.ranks_of(column, "average") - rankdata(column) / (N + 1))
    assert errors.max() <= 2 * np.pi / 2 / BINS  # two rounds of binning
    assert (histogram.values[0], histogram.values[-1]) == (column.min(), column.max())


def test_integers_are_counted_exactly():
    column = np.random.default_rng(0).integers(-100_000, 100_000, N)
    histogram, expected = merged_histogram(column, 2**20), np.unique(column, return_counts=True)
    np.testing.assert_array_equal([histogram.values, histogram.counts], expected)
    assert histogram.is_exact
