"""Prepares ranks for a fit that depends on the order of neither rows nor replicates."""

import numpy as np

from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._ranks import RankedRows
from copulakit.margins._sorting import lexical_order, sorting_order


def in_canonical_order(ranked: RankedRows) -> RankedRows:
    """Order the columns by their ranks alone, so that swapping replicates changes no digit."""
    total = ranked.indices.sum(axis=0, dtype=np.uint64)
    # A box's last digits depend on the order, so a weight must count as repeats here too.
    repeats = np.uint64(1) if ranked.weights is None else np.ceil(ranked.weights).astype(np.uint64)
    # These sums wrap around, which keeps them exact in any order of rows.
    factors = repeats * total * total
    keys = [np.dot(column.astype(np.uint64) ** 2, factors) for column in ranked.indices]
    order = np.argsort(keys, kind="stable")
    return RankedRows([ranked.margins[j] for j in order], ranked.indices[order], ranked.weights)


def with_ties_spread(ranked: RankedRows) -> RankedRows:
    """Give tied rows the ranks that they cover, in a fixed order that looks random."""
    n = ranked.indices.shape[1]
    if all(len(margin.values) == n for margin in ranked.margins):
        return ranked
    if ranked.weights is not None:
        raise ValueError("spread_ties needs one row for each observation, and no sample_weight")
    rows = ranked.indices[:, lexical_order(*ranked.indices.astype(np.int64))]
    rng = np.random.default_rng(0)
    margins = []
    for column, margin in zip(rows, ranked.margins, strict=True):
        size = np.count_nonzero(column < len(margin.values))  # missing values sort last
        order = sorting_order(column.astype(np.int64) * n + rng.permutation(n))
        column[order] = np.minimum(np.arange(n), size)
        margins.append(EmpiricalMargin(np.arange(size, dtype=np.float64), np.ones(size)))
    return RankedRows(margins, rows, None)
