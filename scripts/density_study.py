"""Held-out densities and few known labels: ``python scripts/density_study.py``.

It uses the measured tables of clustering_study.py. Each figure is a mean over three random splits.
"""

import warnings

import numpy as np
from clustering_study import tables_of
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import train_test_split
from sklearn.semi_supervised import LabelSpreading

import copulakit as ck

_LEAST_DISTINCT = 50  # values in every column of a table that counts as continuous
_KNOWN_SHARE, _LEAST_ROWS = 0.02, 10_000


def density_gain(X: np.ndarray, n_components: int, seed: int) -> float:
    train, test = train_test_split(X, test_size=0.3, random_state=seed)
    models = (
        kind(n_components, random_state=seed) for kind in (ck.TransformedMixture, GaussianMixture)
    )
    ours, theirs = (model.fit(train).score(test) for model in models)
    return ours - theirs


def accuracies(X: np.ndarray, truth: np.ndarray, seed: int) -> list[float]:
    known = np.where(np.random.default_rng(seed).random(len(X)) < _KNOWN_SHARE, truth, -1)
    Z, count = (X - X.mean(axis=0)) / X.std(axis=0), truth.max() + 1
    # The discriminant needs more rows than columns in a class.
    enough = (known >= 0) & (np.bincount(known + 1)[known + 1] > X.shape[1])
    found = [
        ck.TransformedMixture(count, random_state=seed).fit_predict(X, known_labels=known),
        ck.GMCM(count, random_state=seed).fit_predict(X, known_labels=known),
        QuadraticDiscriminantAnalysis().fit(Z[enough], truth[enough]).predict(Z),
        LabelSpreading(kernel="knn").fit(Z, known).transduction_,
    ]
    return [(labels == truth)[known < 0].mean() for labels in found]


def main() -> None:
    warnings.simplefilter("ignore")
    for name, (table, truth) in tables_of("measured").items():
        X = table.to_numpy(float)
        if min(len(np.unique(column)) for column in X.T) >= _LEAST_DISTINCT:
            gain = np.mean([density_gain(X, truth.max() + 1, seed) for seed in range(3)])
            print(f"{name}: held-out log-density a row, above GaussianMixture's: {gain:.3f}")
        if len(X) >= _LEAST_ROWS:
            found = np.mean([accuracies(X, truth, seed) for seed in range(3)], axis=0).round(3)
            print(f"{name}: accuracy of TransformedMixture, GMCM, QDA and LabelSpreading: {found}")


if __name__ == "__main__":
    main()
