"""An estimator's attributes, made from its model, and the way back for the layers above."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.names import as_named
from copulakit._support.typing import Array
from copulakit.copulas._base import with_names
from copulakit.estimators._tables.vocabulary import NO_VOCABULARY, Vocabulary
from copulakit.margins._categories import Categories
from copulakit.margins._domain import Domain
from copulakit.margins._projection import Projection
from copulakit.mixture._criteria import Scores
from copulakit.mixture._model import Model
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run


def settings_of(estimator: Any) -> Settings:
    names = (field.name for field in fields(Settings) if hasattr(estimator, field.name))
    return Settings(estimator._is_student, **{name: getattr(estimator, name) for name in names})


def describe_run(estimator: Any, run: Run, n_parameters: int) -> None:
    estimator.lower_bound_, estimator.lower_bounds_ = float(run.value), np.array(run.trace)
    estimator.n_iter_, estimator.converged_ = len(run.trace), bool(run.converged)
    estimator.n_parameters_ = n_parameters


def _weights(projection: Projection, categories: Categories) -> Array:
    """The categories have none."""
    weights = (projection.axes / projection.unit[:, None]).T
    return categories.joined(weights, np.zeros((len(weights), len(categories)))).T


def vocabulary_of(estimator: Any) -> Vocabulary:
    return getattr(estimator, "_vocabulary", NO_VOCABULARY)


def describe_levels(estimator: Any) -> None:
    vocabulary, dim = vocabulary_of(estimator), estimator.n_features_in_
    names, positions = (
        getattr(estimator, "feature_names_in_", range(dim)),
        vocabulary.categories.positions,
    )
    estimator.is_categorical_ = np.isin(range(dim), positions)
    estimator.categories_ = {names[j]: list(vocabulary.columns[j].levels) for j in positions}


def describe_categories(estimator: Any, model: Model, chances: Array | None) -> None:
    if not hasattr(estimator, "categorical_features"):
        return
    describe_levels(estimator)
    parts = [] if chances is None else model.encoding.categories.split(chances)
    pairs = zip(estimator.categories_.items(), parts, strict=True)
    estimator.level_probabilities_ = {
        name: own[:, : len(levels)].copy() for (name, levels), own in pairs
    }


def latent_moments(model: Model) -> tuple[Array, Array]:
    """Return the components' means and scale matrices, in the units that users see."""
    mixture = model.widened()
    origins, units = np.zeros(mixture.dim), np.ones(mixture.dim)
    if numbers := model.shown_categories.of_numbers(range(mixture.dim)):
        kept = np.array(numbers)[model.encoding.kept]
        origins[kept], units[kept] = model.margins.scale
    factors = mixture.factors * units[:, None]
    return origins + units * mixture.means, factors @ factors.mT


def describe_model(estimator: Any, model: Model, copula: Any, candidates: list[Scores]) -> None:
    """Give a GMCM, SMCM or TransformedMixture this model."""
    projection, mixture = model.encoding.projection, model.widened()
    if model.margins.kind:
        import pandas as pd

        means, matrices = latent_moments(model)
        estimator.candidates_, estimator.margins_ = pd.DataFrame(candidates), model.margins.kind
        (estimator.covariance_type_,) = (c["covariance_type"] for c in candidates if c["chosen"])
        estimator.n_components_ = model.n_clusters
    else:
        mixture, means = copula, copula.means.copy()
        matrices = (copula.covariances if model.name == "GMCM" else copula.scales).copy()
    df = getattr(mixture, "df", None)
    optional = {
        "covariances_" if df is None else "scales_": matrices,
        "df_": None if df is None else df.copy(),
        "classes_": model.grouping.names,
        "projection_": projection and _weights(projection, model.encoding.categories),
    }
    for name in ("covariances_", "scales_", *optional):
        vars(estimator).pop(name, None)
    vars(estimator).update({name: one for name, one in optional.items() if one is not None})
    estimator.n_features_in_ = len(estimator.projection_) if projection else model.n_latent
    describe_categories(estimator, model, model.components.chances)
    estimator.weights_, estimator.means_, estimator._model = mixture.weights.copy(), means, model
    estimator.copula_ = copula and with_names(copula, getattr(estimator, "feature_names_in_", None))


def fitted_model(estimator: Any) -> Model:
    return estimator._model


def projection_of(estimator: Any) -> Projection | None:
    return estimator._model.encoding.projection if hasattr(estimator, "projection_") else None


def domains_of(estimator: Any) -> list[Domain] | None:
    """Return what the columns held in the fit, if the estimator knows it."""
    model = getattr(estimator, "_model", None)
    return model.domains if model else getattr(estimator, "_domains", None)


def checked_rows(estimator: Any, X: ArrayLike) -> Array:
    """Return X as an array, if it suits this fitted estimator of any kind."""
    return estimator._checked(X)


def as_input(estimator: Any, rows: Array) -> Any:
    """Undo `checked_rows`."""
    names, vocabulary = getattr(estimator, "feature_names_in_", None), vocabulary_of(estimator)
    return vocabulary.frame(rows, names) if vocabulary.columns else as_named(rows, names)
