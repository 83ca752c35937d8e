"""Merges the peaks of replicates into rows, by the rules of the ENCODE idr tool."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from copulakit._support.typing import Array, Floats, Indices
from copulakit.idr._match import best_matches
from copulakit.idr._peaks import (
    MOST_SEQUENCES,
    NO_SUMMIT,
    POSITION_BITS,
    Members,
    MergedPeaks,
    Peaks,
)
from copulakit.margins._sorting import lexical_order

_REDUCERS = {"sum": np.add, "avg": np.add, "min": np.minimum, "max": np.maximum}


def _pooled(files: list[Peaks], column: str) -> pd.Categorical:
    return union_categoricals([getattr(peaks, column) for peaks in files], sort_categories=True)


def _by_file(pooled: Array, files: list[Peaks]) -> list[Array]:
    return np.split(pooled, np.cumsum([*map(len, files[:-1])]))


def _sequence_origins(files: list[Peaks]) -> list[Indices]:
    """Lay every (chromosome, strand) end to end in text order, and return each peak's origin."""
    chromosomes, strands = _pooled(files, "chromosomes"), _pooled(files, "strands")
    pairs = chromosomes.codes.astype(np.int64) * len(strands.categories) + strands.codes
    numbers, sequences = pd.factorize(pairs, sort=True)
    if len(sequences) > MOST_SEQUENCES:
        raise ValueError(f"the files name more than {MOST_SEQUENCES:,} chromosomes and strands")
    return _by_file(numbers.astype(np.int64) << POSITION_BITS, files)


def _clusters(files: list[Peaks], origins: list[Indices]) -> list[Indices]:
    """Number the chains of peaks that share at least one base, in order of position."""
    pairs = list(zip(files, origins, strict=True))
    starts = np.concatenate([origin + peaks.starts for peaks, origin in pairs])
    ends = np.concatenate([origin + peaks.ends for peaks, origin in pairs])
    order = lexical_order(starts, ends)
    begins_cluster = starts[order][1:] >= np.maximum.accumulate(ends[order])[:-1]
    clusters = np.zeros(len(order), dtype=np.int64)
    clusters[order[1:]] = np.cumsum(begins_cluster)
    return _by_file(clusters, files)


def _sorted(peaks: Peaks, origins: Indices) -> tuple[Peaks, Indices]:
    order = lexical_order(origins + peaks.starts, peaks.ends, peaks.signals, peaks.summits)
    return peaks.take(order), origins[order]


def _mean_summit(total: Array, count: Array) -> Indices:
    return np.where(count > 0, total // np.maximum(count, 1), NO_SUMMIT)


def _members_by_cluster(
    peaks: Peaks, clusters: Indices, n_clusters: int, method: str
) -> tuple[Members, Indices]:
    """Return the replicate's part in every cluster, and the summit of its strongest peak there."""
    firsts = np.flatnonzero(np.diff(clusters, prepend=-1))
    present, counts = clusters[firsts], np.diff(firsts, append=len(clusters))

    def spread(values: Array, missing: float) -> Array:
        result = np.full(n_clusters, missing, dtype=values.dtype)
        result[present] = values
        return result

    signals = _REDUCERS[method].reduceat(peaks.signals, firsts) / (counts if method == "avg" else 1)
    has_summit = peaks.summits != NO_SUMMIT
    offsets = np.add.reduceat(peaks.summits * has_summit, firsts)
    members = Members(
        peaks,
        spread(firsts, 0),
        spread(counts, 0),
        spread(peaks.starts[firsts], -1),
        spread(np.maximum.reduceat(peaks.ends, firsts), -1),
        spread(_mean_summit(offsets, np.add.reduceat(has_summit.astype(int), firsts)), NO_SUMMIT),
        spread(signals, 0),
    )
    strongest = lexical_order(clusters, -peaks.signals)[firsts]
    return members, spread(peaks.summit_positions[strongest], NO_SUMMIT)


def _rows_by_cluster(
    files: list[Peaks], clusters: list[Indices], method: str
) -> tuple[Peaks, list[Members]]:
    n = 1 + max(int(numbers[-1]) for numbers in clusters)
    parts = [_members_by_cluster(*pair, n, method) for pair in zip(files, clusters, strict=True)]
    replicates, summits = [members for members, _ in parts], np.array([top for _, top in parts])
    any_member = np.empty(n, dtype=np.int64)
    any_member[np.concatenate(clusters)] = np.arange(sum(map(len, files)))
    chromosomes, strands = (_pooled(files, name)[any_member] for name in ("chromosomes", "strands"))
    ends = np.max([members.ends for members in replicates], axis=0)
    starts = np.min([np.where(m.counts > 0, m.starts, ends) for m in replicates], axis=0)
    has_summit = summits != NO_SUMMIT
    offsets = _mean_summit(((summits - starts) * has_summit).sum(axis=0), has_summit.sum(axis=0))
    names, values = pd.Categorical.from_codes(np.full(n, -1), []), np.full((n, 3), -1.0)
    rows = Peaks(chromosomes, strands, starts, ends, offsets, np.zeros(n), names, values)
    return rows, replicates


def _chosen_members(peaks: Peaks, chosen: Indices) -> Members:
    found = chosen >= 0
    starts, ends, summits = (
        np.where(found, column[chosen], -1) for column in (peaks.starts, peaks.ends, peaks.summits)
    )
    signals = np.where(found, peaks.signals[chosen], 0.0)
    return Members(peaks, chosen * found, found.astype(int), starts, ends, summits, signals)


def _merged_signals(replicates: list[Members], method: str) -> Floats:
    # Sorted, so that the rounding of a sum does not depend on the order of the files.
    signals = np.sort([members.signals for members in replicates], axis=0)
    return _REDUCERS[method].reduce(signals) / (len(signals) if method == "avg" else 1)


def merge_peaks(
    samples: list[Peaks], listed: Peaks | None, method: str, least_replicates: int
) -> MergedPeaks:
    """Return the rows that enough replicates have a peak in, the strongest first."""
    unsorted = samples if listed is None else [*samples, listed]
    pairs = [_sorted(*pair) for pair in zip(unsorted, _sequence_origins(unsorted), strict=True)]
    files, origins = [peaks for peaks, _ in pairs], [origin for _, origin in pairs]
    clusters = _clusters(files, origins)
    with np.errstate(over="ignore", invalid="ignore"):
        if listed is None:
            rows, replicates = _rows_by_cluster(files, clusters, method)
        else:
            *placed, wanted = zip(files, origins, clusters, strict=True)
            rows = files[-1]
            replicates = [_chosen_members(own[0], best_matches(wanted, own)) for own in placed]
        rows = replace(rows, signals=_merged_signals(replicates, method))
    if not np.isfinite([rows.signals, *(members.signals for members in replicates)]).all():
        raise ValueError("the signals are too large to add up; use --peak-merge-method max")

    kept = np.flatnonzero(sum(members.counts > 0 for members in replicates) >= least_replicates)
    order = kept[lexical_order(-rows.signals[kept])]
    return MergedPeaks(rows, replicates, listed is not None).take(order)
