"""Scores on public tables: ``python scripts/clustering_study.py STUDY [--each]``.

It finds its data as the benchmarks do. A figure is a mean over the tables and three seeds. Methods
get the true number of clusters, but for "counts". --each adds every table's scores and seconds.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed

from studies import header, row

# isort: split
from benchmarks.comparisons import whole_tables
from benchmarks.labelled import Labelled, collection

SEEDS = range(3)
TITLES = {
    "measured": "measured tables",
    "clustering": "FCPS sets, iris and wine",
    "shapes": "shapes",
    "skewed": "shapes, skewed",
    "mixed": "mixed tables",
    "outliers": "tables with outliers",
}
_NUMBERS = "measured", "clustering", "shapes", "skewed"
_OURS = "TransformedMixture", "MergedMixture", "GMCM"
_WITH_LEVELS = "k-means, one-hot", "GaussianMixture, one-hot", "StepMix", "k-prototypes"
STUDIES = {
    "numbers": (
        _NUMBERS,
        [*_OURS, "k-means", "GaussianMixture", "Genie", "Spectral"],
        Labelled.ari,
    ),
    "counts": (_NUMBERS, ["MergedMixture, auto", "HDBSCAN"], Labelled.ari),
    "categories": (
        ["mixed"],
        ["TransformedMixture, auto", "MergedMixture", *_WITH_LEVELS],
        Labelled.ari,
    ),
    "imputing": (
        ["measured", "clustering", "outliers"],
        [*whole_tables.IMPUTERS],
        whole_tables.filling_error,
    ),
    "outliers": (["outliers"], [*whole_tables.DETECTORS], whole_tables.outlier_auc),
}


def tables_of(name: str) -> dict[str, Labelled]:
    if name == "skewed":
        return {one: own.skewed() for one, own in collection("shapes").items()}
    return collection(name)


def measured(own: Labelled, method: Callable, score: Callable) -> np.ndarray:
    """Return the mean score and seconds."""
    warnings.simplefilter("ignore")
    results = []
    for seed in SEEDS:
        started = time.perf_counter()
        found = method(own, seed)
        seconds = time.perf_counter() - started
        results.append((score(own, found), seconds))
    return np.mean(results, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--each", action="store_true")
    arguments = parser.parse_args()
    collections, names, score = STUDIES[arguments.study]
    header("Data", *names)
    for name in collections:
        tables = tables_of(name)
        jobs = [(own, whole_tables.METHODS[one], score) for own in tables.values() for one in names]
        found = Parallel(n_jobs=-1)(delayed(measured)(*job) for job in jobs)
        found = np.reshape(found, (len(tables), len(names), 2))
        for table, own in zip(tables, found, strict=True) if arguments.each else ():
            row(table, *(f"{x:z.2f}, {seconds:.2f} s" for x, seconds in own))
        row(f"{len(tables)} {TITLES[name]}", *(f"{x:z.3f}" for x in found[..., 0].mean(axis=0)))


if __name__ == "__main__":
    main()
