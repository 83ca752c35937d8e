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
from studies import CHECKS, header, row

_LEAST_DISTINCT = 50  # values in every column of a table that counts as continuous
_KNOWN_SHARE, _LEAST_ROWS = 0.02, 10_000
_METHODS = "TransformedMixture", "GMCM", "QDA", "LabelSpreading"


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
    header(*CHECKS)
    gains = []
    for name, (table, truth) in tables_of("measured").items():
        X = table.to_numpy(float)
        if min(len(np.unique(column)) for column in X.T) >= _LEAST_DISTINCT:
            gain = np.mean([density_gain(X, truth.max() + 1, seed) for seed in range(3)])
            gains.append(f"{name} {gain:.2f}")
        if len(X) >= _LEAST_ROWS:
            found = np.mean([accuracies(X, truth, seed) for seed in range(3)], axis=0)
            scores = (f"{one} {x:.3f}" for one, x in zip(_METHODS, found, strict=True))
            row(f"Accuracy on {name} with 2% of the labels known", ", ".join(scores))
    row("Held-out log-density per row above `GaussianMixture`'s", ", ".join(gains))


if __name__ == "__main__":
    main()
