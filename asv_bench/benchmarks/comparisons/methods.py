"""Reproducibility, CoClust and distributions."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats
from sklearn.mixture import GaussianMixture

import copulakit as ck

from .. import inputs
from ..commands import run_command
from ..common import sized
from .base import Comparison, Side


def scores() -> Comparison:
    X, is_signal = inputs.REPLICATES.sample(sized(10**6), random_state=0)
    return Comparison(
        Side("IDR", lambda _: ck.IDR().fit(X), lambda fit: is_signal[fit.reproducible()].mean()),
        Side("rankdata alone", lambda _: stats.rankdata(X, axis=0)),
        "signal at IDR 0.05",
    )


def peak_files() -> Comparison:
    folder = tempfile.TemporaryDirectory()  # the functions below keep it alive
    paths = inputs.write_peak_files(Path(folder.name), sized(300_000))
    copy = "import pandas\nfor f in 'ab': pandas.read_csv(f, sep='\\t').to_csv('copy')"
    return Comparison(
        Side(
            "copulakit idr",
            lambda _: run_command(folder.name, "idr", "-s", *paths),
            lambda summary: summary["lower_bound"],
        ),
        Side(
            "a copy by pandas",
            lambda _: subprocess.run([sys.executable, "-c", copy], cwd=folder.name, check=True),
        ),
        "lower_bound_",
    )


def groups() -> Comparison:
    X, truth = inputs.dependent_rows(sized(3000, small=24), 50, 3)
    return Comparison(
        Side(
            "CoClust",
            lambda _: ck.CoClust(3).fit(X),
            lambda model: ck.coclust_scores(model, truth).group_sensitivity,
        ),
        Side("spearmanr alone", lambda _: stats.spearmanr(X, axis=1)),
        "groups found",
        rounds=1,
    )


def profiles() -> Comparison:
    (X, latitudes), count = inputs.atmosphere(1), sized(7, small=2)
    settings = {"thresholds": inputs.ATMOSPHERE_THRESHOLDS, "coupling": "two-stage"}
    model = ck.DistributionClustering(count, init=latitudes, **settings)
    readings = model.fit(X).readings(X)

    def explained(labels: np.ndarray) -> float:
        means = X[0].mean(axis=1)
        return (
            1
            - sum(means[labels == k].var() * np.mean(labels == k) for k in set(labels))
            / means.var()
        )

    return Comparison(
        Side("DistributionClustering", lambda _: model.fit_predict(X), explained),
        Side(
            "GaussianMixture",
            lambda seed: GaussianMixture(count, random_state=seed).fit_predict(readings),
            explained,
        ),
        "temperature explained",
    )


JOBS = {
    "idr 1,000,000 x 2": scores,
    "idr 2 x 300,000 peaks": peak_files,
    "coclust 3,000 x 50": groups,
    "distributions 10,512": profiles,
}
