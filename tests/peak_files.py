"""Simulated peak files, and the merging rules written out one peak at a time."""

from collections import namedtuple
from pathlib import Path
from statistics import fmean

import numpy as np

Peak = namedtuple("Peak", "chrom strand start end signal summit")
METHODS = {"sum": sum, "avg": fmean, "min": min, "max": max}


def write_peaks(path, peaks, columns=10):
    lines = (
        [p.chrom, p.start, p.end, f"peak{i}", p.signal, p.strand, p.signal, p.signal, 2.5, p.summit]
        for i, p in enumerate(peaks)
    )
    Path(path).write_text("".join("\t".join(map(str, line[:columns])) + "\n" for line in lines))


def replicates(n=400, dim=2, seed=0):
    """Peaks at the same places in every replicate, of which the first 40% are real."""
    rng = np.random.default_rng(seed)
    latent, real = rng.normal(size=(n, dim)), 2 * n // 5
    latent[:real] = 2.5 + 0.4 * latent[:real] + rng.normal(size=(real, 1))
    return [
        [
            Peak(f"chr{i % 3 + 1}", ".", 1000 * i + j, 1000 * i + 200, round(np.exp(z), 4), 50 + j)
            for i, z in enumerate(column)
        ]
        for j, column in enumerate(latent.T)
    ]


def crowded(n, rng):
    """Peaks that nest, chain, touch and tie, of which some have no summit."""
    peaks = []
    for _ in range(n):
        start, length = int(rng.integers(0, 300)), int(rng.choice([1, 2, 3, 5, 8, 9, 40]))
        summit = int(rng.integers(0, length)) if rng.random() < 0.5 else -1
        place = str(rng.choice(["chr10", "chr2"])), str(rng.choice(["+", "."]))
        peaks.append(Peak(*place, start, start + length, float(rng.integers(1, 4)), summit))
    return peaks


def _clusters(files):
    pooled = sorted((peak, owner) for owner, peaks in enumerate(files) for peak in peaks)
    clusters, place, reach = [], None, 0
    for peak, owner in pooled:
        if peak[:2] != place or peak.start >= reach:
            clusters.append([[] for _ in files])
            place, reach = peak[:2], 0
        clusters[-1][owner].append(peak)
        reach = max(reach, peak.end)
    return clusters


def _truncated_mean(values):
    return int(fmean(values)) if values else -1


def _part(peaks, merge):
    if not peaks:
        return -1, -1, 0, -1
    summit = _truncated_mean([p.summit for p in peaks if p.summit >= 0])
    return peaks[0].start, max(p.end for p in peaks), merge([p.signal for p in peaks]), summit


def _best_match(wanted, peaks):
    def badness(p):
        has_both = p.summit >= 0 and wanted.summit >= 0
        distance = abs(p.start + p.summit - wanted.start - wanted.summit) if has_both else np.inf
        return distance, max(p.start, wanted.start) - min(p.end, wanted.end), -p.signal

    return [min(peaks, key=badness)] if peaks else []


def merged_rows(samples, listed, method, least):
    """Return (chrom, strand, start, end, summit, each replicate's start, end, signal, summit)."""
    merge, rows = METHODS[method], []
    for cluster in _clusters(samples if listed is None else [*samples, listed]):
        if listed is None:
            every = [p for peaks in cluster for p in peaks]
            start, end = min(p.start for p in every), max(p.end for p in every)
            tops = [max(peaks, key=lambda p: p.signal) for peaks in cluster if peaks]
            summit = _truncated_mean([p.start + p.summit - start for p in tops if p.summit >= 0])
            found = [((*every[0][:2], start, end, summit), cluster)]
        else:
            found = [
                ((*w[:4], w.summit), [_best_match(w, peaks) for peaks in cluster[:-1]])
                for w in cluster[-1]
            ]
        for region, members in found:
            if sum(map(bool, members)) >= least:
                parts = [_part(peaks, merge) for peaks in members]
                rows.append((merge([part[2] for part in parts]), (*region, *np.ravel(parts))))
    return rows
