"""The way between an estimator and the engine, for the layers above. It imports no estimator."""

from dataclasses import fields
from typing import Any

from numpy.typing import ArrayLike

from copulakit._support.typing import Array
from copulakit.margins._domain import Domain
from copulakit.margins._projection import Projection
from copulakit.mixture._coded import CodedModel
from copulakit.mixture._fitted import FittedModel
from copulakit.mixture._settings import MixtureFit, Settings


def settings_of(estimator: Any) -> Settings:
    names = (field.name for field in fields(Settings) if hasattr(estimator, field.name))
    return Settings(estimator._is_student, **{name: getattr(estimator, name) for name in names})


def adopt_projection(estimator: Any, projection: Projection | None) -> None:
    for name in ("_projection", "projection_"):
        vars(estimator).pop(name, None)
    if projection:
        estimator._projection = projection
        estimator.projection_ = projection.axes / projection.unit[:, None]


def projection_of(estimator: Any) -> Projection | None:
    return getattr(estimator, "_projection", None)


def adopt_image_bands(estimator: Any, bands: dict[str, Any] | None) -> None:
    estimator._image_bands = bands


def image_bands_of(estimator: Any) -> dict[str, Any] | None:
    """Return what it knows of the bands of the image that it was fitted to, if it was."""
    return getattr(estimator, "_image_bands", None)


def adopt_fit(estimator: Any, fit: MixtureFit) -> None:
    """Set a mixture estimator's attributes, all of which describe the winning run."""
    adopt_projection(estimator, fit.projection)
    estimator.n_features_in_ = len(fit.projection.center if fit.projection else fit.model.margins)
    estimator._adopt_fit(fit)
    estimator._describe_run(fit.run, fit.n_parameters)
    estimator._model = fit.model


def fitted_model(estimator: Any) -> FittedModel | CodedModel:
    return estimator._model


def domains_of(estimator: Any) -> list[Domain] | None:
    """Return what the columns held in the fit, if the estimator knows it."""
    holder = projection_of(estimator) or getattr(estimator, "_model", None)
    return holder.domains if holder else getattr(estimator, "_domains", None)


def checked_rows(estimator: Any, X: ArrayLike) -> Array:
    """Return X as an array, if it suits this fitted estimator of any kind."""
    return estimator._checked(X)
