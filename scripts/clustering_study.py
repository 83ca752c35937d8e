"""Clusters labelled tables: ``python scripts/clustering_study.py FOLDER``.

FOLDER holds CSV files whose last column, "label", is the true cluster. Prints the median
adjusted Rand index of five seeds, with default settings and the true number of clusters.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import copulakit as ck

METHODS = {"GMCM": ck.GMCM, "SMCM": ck.SMCM, "k-means": KMeans, "Gaussian mixture": GaussianMixture}


def main(folder: Path) -> None:
    print(f"| Data | {' | '.join(METHODS)} |\n" + "| --- " * (len(METHODS) + 1) + "|")
    for path in sorted(folder.glob("*.csv")):
        X = pd.read_csv(path)
        if X.columns[-1] != "label":
            continue
        truth = X.pop("label")
        medians = []
        for method in METHODS.values():
            fits = (method(truth.nunique(), random_state=seed).fit_predict(X) for seed in range(5))
            medians.append(np.median([adjusted_rand_score(truth, labels) for labels in fits]))
        print(f"| {path.stem} | {' | '.join(f'{median:z.2f}' for median in medians)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
