"""Finds, for each peak of a list, the best peak of a replicate within the same cluster.

Only a few peaks can be best: those with the nearest summits, those that overlap, and the nearest
on either side. Binary searches find them, so a long chain of peaks costs no more than short ones.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from copulakit._support.typing import Indices
from copulakit.idr._peaks import NO_SUMMIT, Peaks
from copulakit.margins._sorting import lexical_order

# Sorted peaks, the origin of each one's chromosome, and each one's cluster.
Placed: TypeAlias = tuple[Peaks, Indices, Indices]
# Listed peaks, the replicate's peaks in some order, and a range of those for each listed peak.
Ranges: TypeAlias = tuple[Indices, Indices, Indices, Indices]

_MOST_PAIRS = 3 * 10**7


def _by_summit(listed: Placed, replicate: Placed) -> Iterator[Ranges]:
    (wanted, _, wanted_clusters), (own, _, own_clusters) = listed, replicate
    asking, having = (np.flatnonzero(peaks.summits != NO_SUMMIT) for peaks in (wanted, own))
    if len(asking) == 0 or len(having) == 0:
        return
    positions = np.concatenate([wanted.summit_positions[asking], own.summit_positions[having]])
    ranks = np.unique(positions, return_inverse=True)[1]
    keys = np.concatenate([wanted_clusters[asking], own_clusters[having]]) * len(ranks) + ranks
    order = np.argsort(keys[len(asking) :])
    targets, keys = keys[: len(asking)], keys[len(asking) :][order]
    after = np.searchsorted(keys, targets)
    left, right = keys[np.maximum(after - 1, 0)], keys[np.minimum(after, len(keys) - 1)]
    yield asking, having[order], np.searchsorted(keys, left), np.searchsorted(keys, right, "right")


def _by_overlap(listed: Placed, replicate: Placed) -> Iterator[Ranges]:
    (wanted, wanted_origins, wanted_clusters), (own, own_origins, own_clusters) = listed, replicate
    is_settled = np.isin(wanted_clusters, own_clusters[own.summits != NO_SUMMIT])
    asking = np.flatnonzero(~is_settled | (wanted.summits == NO_SUMMIT))
    lows, highs = (wanted_origins + wanted.starts)[asking], (wanted_origins + wanted.ends)[asking]
    # Peaks of like length are searched together, or one long peak would widen every range.
    sizes = np.frexp(own.ends - own.starts)[1] // 2
    for size in np.unique(sizes):
        group = np.flatnonzero(sizes == size)
        starts = (own_origins + own.starts)[group]
        reach = np.maximum.accumulate((own_origins + own.ends)[group])
        left = reach[np.maximum(np.searchsorted(reach, lows) - 1, 0)]
        right = starts[np.minimum(np.searchsorted(starts, highs, "right"), len(group) - 1)]
        yield asking, group, np.searchsorted(reach, left), np.searchsorted(starts, right, "right")


def _candidates(listed: Placed, replicate: Placed) -> tuple[Indices, Indices]:
    ranges = [*_by_summit(listed, replicate), *_by_overlap(listed, replicate)]
    if sum(int(np.maximum(stop - first, 0).sum()) for _, _, first, stop in ranges) > _MOST_PAIRS:
        raise ValueError(
            f"the peak list and a replicate have more than {_MOST_PAIRS:,} overlapping pairs of "
            "peaks; remove duplicated peaks, or run without the list"
        )
    rows, peaks = [], []
    for asking, order, first, stop in ranges:
        counts = np.maximum(stop - first, 0)
        shifts = np.repeat(first - (np.cumsum(counts) - counts), counts)
        rows.append(np.repeat(asking, counts))
        peaks.append(order[np.arange(counts.sum()) + shifts])
    row, peak = np.concatenate(rows), np.concatenate(peaks)
    shares_cluster = listed[2][row] == replicate[2][peak]
    return row[shares_cluster], peak[shares_cluster]


def best_matches(listed: Placed, replicate: Placed) -> Indices:
    """Return each listed peak's match, or -1: by nearest summit, overlap, signal, then position."""
    wanted, own = listed[0], replicate[0]
    row, peak = _candidates(listed, replicate)
    distance = np.abs(wanted.summit_positions[row] - own.summit_positions[peak])
    distance[(wanted.summits[row] == NO_SUMMIT) | (own.summits[peak] == NO_SUMMIT)] = 2**62
    nearest = np.full(len(wanted), 2**62)
    np.minimum.at(nearest, row, distance)
    row, peak = row[distance == nearest[row]], peak[distance == nearest[row]]
    overlap = np.minimum(wanted.ends[row], own.ends[peak])
    overlap -= np.maximum(wanted.starts[row], own.starts[peak])
    order = lexical_order(row, -overlap, -own.signals[peak], peak)
    matched, firsts = np.unique(row[order], return_index=True)
    chosen = np.full(len(wanted), -1)
    chosen[matched] = peak[order[firsts]]
    return chosen
