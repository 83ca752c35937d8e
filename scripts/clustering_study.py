"""Clusters labelled tables: ``python scripts/clustering_study.py [--skew] FOLDER...``.

A FOLDER holds CSV files whose last column, "label", is the true cluster, or 0 for noise. Prints the
mean adjusted Rand index of three seeds, with default settings and the true number of clusters.
--skew takes exp(1.2 z) of each standardised column first.
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import copulakit as ck

METHODS = {
    "TransformedMixture": ck.TransformedMixture,
    "Smooth only": partial(ck.TransformedMixture, margins="smooth"),
    "GMCM": ck.GMCM,
    "k-means": KMeans,
    "Gaussian mixture": GaussianMixture,
}


def labelled_tables(folder: Path) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return each table's values, and its classes from 0, with -1 for noise."""
    tables = {}
    for path in sorted(folder.glob("*.csv*")):
        table = pd.read_csv(path)
        if table.columns[-1] == "label":
            labels = table.pop("label")
            truth = pd.factorize(labels.where(labels != 0), sort=True)[0]
            tables[path.name.split(".")[0]] = table.loc[:, table.std() > 0].to_numpy(float), truth
    return tables


def scores(X: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return each method's mean ARI and seconds."""
    warnings.simplefilter("ignore")
    results = np.empty((3, 2, len(METHODS)))
    for seed, column in np.ndindex(3, len(METHODS)):
        started = time.perf_counter()
        labels = [*METHODS.values()][column](truth.max() + 1, random_state=seed).fit_predict(X)
        seconds = time.perf_counter() - started
        results[seed, :, column] = (
            adjusted_rand_score(truth[truth >= 0], labels[truth >= 0]),
            seconds,
        )
    return results.mean(axis=0)


def report(folder: Path, skews: bool) -> None:
    tables = labelled_tables(folder)
    jobs = (
        delayed(scores)(np.exp(1.2 * (X - X.mean(axis=0)) / X.std(axis=0)) if skews else X, truth)
        for X, truth in tables.values()
    )
    aris, seconds = np.transpose(Parallel(n_jobs=-1)(jobs), (1, 0, 2))
    lines = dict(zip(tables, aris, strict=True))
    lines["Mean"] = aris.mean(axis=0)
    lines["Time over GMCM's, median"] = np.median(seconds / seconds[:, 2:3], axis=0)
    print(f"\n| {folder.name} | {' | '.join(METHODS)} |\n" + "| --- " * (len(METHODS) + 1) + "|")
    for name, values in lines.items():
        print(f"| {name} | {' | '.join(f'{value:z.3f}' for value in values)} |")


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        if argument != "--skew":
            report(Path(argument), "--skew" in sys.argv)
