"""Categories, shapes, gaps and outliers. A job does a whole collection of tables in turn."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn import cluster, ensemble, impute, mixture
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.metrics import roc_auc_score

import copulakit as ck

from ..common import sized
from ..labelled import Labelled, collection, curved, with_categories
from .base import Comparison, Side, peer_module

Method = Callable[[Labelled, int], Any]  # takes a table and a seed
_MOST_IMPUTED_ROWS, _HIDDEN = 3000, 0.2


def _stepmix(own: Labelled, seed: int) -> np.ndarray:
    text = own.table.drop(columns=own.numbers.columns)
    codes = text.apply(lambda column: column.astype("category").cat.codes).replace(-1, np.nan)
    parts = {"gaussian_nan": own.standardised(), "categorical_nan": codes}
    models = {k: {"model": k, "n_columns": one.shape[1]} for k, one in parts.items() if one.size}
    model = peer_module("stepmix.stepmix").StepMix(
        own.count, measurement=models, random_state=seed, progress_bar=0
    )
    X = pd.concat(parts.values(), axis=1).to_numpy(float)
    return model.fit(X).predict(X)


def _prototypes(own: Labelled, seed: int) -> np.ndarray:
    """With one kind of column, k-prototypes is k-means or k-modes."""
    numbers, settings = own.standardised().fillna(0), {"n_init": 1, "random_state": seed}
    text = own.table.drop(columns=own.numbers.columns).apply(lambda x: pd.factorize(x)[0])
    if not text.size:
        return cluster.KMeans(own.count, **settings).fit_predict(numbers.to_numpy())
    if not numbers.size:
        return peer_module("kmodes.kmodes").KModes(own.count, **settings).fit_predict(text)
    model = peer_module("kmodes.kprototypes").KPrototypes(own.count, **settings)
    return model.fit_predict(np.hstack([text, numbers]), categorical=[*range(text.shape[1])])


def _ours(kind: Callable[..., Any], **settings: Any) -> Method:
    return lambda own, seed: kind(own.count, random_state=seed, **settings).fit_predict(own.table)


def _peer(kind: Callable[..., Any], prepare: Callable = Labelled.as_it_is, **given: Any) -> Method:
    return lambda own, seed: kind(own.count, random_state=seed, **given).fit_predict(prepare(own))


CLUSTERERS: dict[str, Method] = {
    "TransformedMixture": _ours(ck.TransformedMixture),
    "TransformedMixture, auto": _ours(ck.TransformedMixture, covariance_type="auto"),
    "GMCM": _ours(ck.GMCM),
    "MergedMixture": _ours(ck.MergedMixture),
    "MergedMixture, auto": lambda own, seed: ck.MergedMixture(
        "auto", random_state=seed
    ).fit_predict(own.table),
    "k-means": _peer(cluster.KMeans),
    "k-means, one-hot": _peer(cluster.KMeans, Labelled.one_hot, n_init=10),
    "KMeans(50)": lambda own, seed: cluster.KMeans(50, random_state=seed).fit_predict(own.table),
    "GaussianMixture": _peer(mixture.GaussianMixture),
    "GaussianMixture, one-hot": _peer(mixture.GaussianMixture, Labelled.one_hot, n_init=10),
    "StepMix": _stepmix,
    "k-prototypes": _prototypes,
    "Genie": lambda own, _: peer_module("genieclust").Genie(own.count).fit_predict(own.as_it_is()),
    "Spectral": _peer(cluster.SpectralClustering, affinity="nearest_neighbors"),
    "HDBSCAN": lambda own, _: cluster.HDBSCAN(15, copy=True).fit_predict(own.as_it_is()),
}


def holed(own: Labelled) -> pd.DataFrame:
    X = own.standardised().iloc[:_MOST_IMPUTED_ROWS]
    return X.mask(np.random.default_rng(0).random(X.shape) < _HIDDEN)


def filling_error(own: Labelled, filled: Any) -> float:
    """Return the root mean square error of the hidden cells, in standard deviations."""
    errors = np.asarray(filled) - own.standardised().to_numpy()[: len(filled)]
    return float(np.nanmean(errors[holed(own).isna()] ** 2) ** 0.5)


IMPUTERS: dict[str, Method] = {
    "MixtureImputer": lambda own, s: ck.MixtureImputer(random_state=s).fit_transform(holed(own)),
    "IterativeImputer": lambda own, _: impute.IterativeImputer().fit_transform(holed(own)),
    "KNNImputer": lambda own, _: impute.KNNImputer().fit_transform(holed(own)),
}


def _detector(kind: type) -> Method:
    return lambda own, seed: kind(random_state=seed).fit(own.table).score_samples(own.table)


def outlier_auc(own: Labelled, scores: np.ndarray) -> float:
    return roc_auc_score(own.truth, -scores)


DETECTORS = {
    kind.__name__: _detector(kind) for kind in (ck.MixtureOutlierDetector, ensemble.IsolationForest)
}
METHODS = CLUSTERERS | IMPUTERS | DETECTORS


def _side(name: str, tables: list[Labelled], score: Callable[[Labelled, Any], float]) -> Side:
    def run(seed: int) -> list[Any]:
        with warnings.catch_warnings(action="ignore"):
            return [METHODS[name](own, seed) for own in tables]

    return Side(name, run, lambda found: np.mean([*map(score, tables, found)]))


def over(
    name: str, ours: str, peer: str, measure: str = "ARI", score: Callable = Labelled.ari
) -> Comparison:
    tables = [*collection(name).values()]
    return Comparison(*(_side(one, tables, score) for one in (ours, peer)), measure, rounds=1)


def rings(n_rows: int, dim: int, peer: str) -> Comparison:
    tables = [curved(sized(n_rows), dim)]
    return Comparison(*(_side(one, tables, Labelled.ari) for one in ("MergedMixture", peer)), "ARI")


def many_categories() -> Comparison:
    """The peer is our own fit of the numbers alone."""
    own = with_categories(sized(10**6))
    tables = own, own._replace(table=own.numbers)
    ours, peer = (_side("TransformedMixture", [one], Labelled.ari) for one in tables)
    return Comparison(ours, peer._replace(name="The numbers alone"), "ARI")


JOBS = {
    **{
        f"mixed tables, {peer.partition(',')[0]}": partial(
            over, "mixed", "TransformedMixture, auto", peer
        )
        for peer in ("GaussianMixture, one-hot", "StepMix", "k-prototypes")
    },
    "mixed 1,000,000 x 20": many_categories,
    "shapes, Genie": partial(over, "shapes", "MergedMixture", "Genie"),
    "shapes, spectral": partial(over, "shapes", "MergedMixture", "Spectral"),
    "shapes, HDBSCAN": partial(over, "shapes", "MergedMixture, auto", "HDBSCAN"),
    "rings 2,000 x 2": partial(rings, 2000, 2, "Spectral"),
    **{f"rings 1,000,000 x {dim}": partial(rings, 10**6, dim, "KMeans(50)") for dim in (2, 5, 10)},
    **{
        f"imputing, {peer}": partial(
            over, "measured", "MixtureImputer", f"{peer}Imputer", "RMSE", filling_error
        )
        for peer in ("Iterative", "KNN")
    },
    "outliers": partial(over, "outliers", *DETECTORS, "AUC", outlier_auc),
}
