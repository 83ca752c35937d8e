"""Turns estimators into colour models and back. Only this part of `image` needs scikit-learn."""

from typing import Any

from sklearn.base import clone
from sklearn.mixture import GaussianMixture

from copulakit._support.typing import Indices
from copulakit.estimators._access import (
    adopt_fit,
    adopt_image_bands,
    fitted_model,
    image_bands_of,
    projection_of,
    settings_of,
)
from copulakit.estimators._fitting import EngineModel
from copulakit.estimators._models import MODELS
from copulakit.image._colour_model import ColourModel
from copulakit.image._grey import MAX_ITER, GreyFit, GreyModel
from copulakit.image._paint import renamed
from copulakit.mixture._settings import Settings


def unpacked(model: Any) -> Settings | ColourModel:
    """Return an estimator's fitted mixture, or its settings if it has none."""
    if isinstance(model, EngineModel) and not model.__sklearn_is_fitted__():
        return settings_of(clone(model))
    bands = image_bands_of(model)
    names = bands["names"] if bands else list(getattr(model, "feature_names_in_", ()))
    if isinstance(model, EngineModel):
        classes, channels = getattr(model, "classes_", None), list(range(model.n_features_in_))
        if classes is not None and not (
            classes.dtype.kind == "i" and 0 <= classes.min() <= classes.max() < 2**15
        ):
            classes = None  # a label map cannot hold them, and gets their positions
        return ColourModel(
            fitted_model(model),
            channels,
            projection=projection_of(model),
            classes=classes,
            band_names=names,
            bands=bands,
        )
    if isinstance(model, GaussianMixture) and getattr(model, "n_features_in_", 0) == 1:
        grey = GreyModel.of(model.weights_, model.means_, model.covariances_)
        return ColourModel(grey, [0], band_names=names, bands=bands)
    raise ValueError(
        f"model, unless it is a mixture estimator, must be one of 'auto', 'gmcm', 'smcm'; "
        f"got {model!r}"
    )


def _grey_estimator(fit: GreyFit) -> GaussianMixture:
    start, mixture, run = fit.start, fit.model.mixture, fit.run
    estimator = GaussianMixture(
        mixture.n_components,
        reg_covar=fit.least_variance,
        weights_init=start.weights,
        means_init=start.means,
        precisions_init=start.precision,
        init_params="random_from_data",
        max_iter=MAX_ITER,
        random_state=0,
    )
    vars(estimator).update(
        n_features_in_=1,
        weights_=mixture.weights.copy(),
        means_=mixture.means.copy(),
        covariances_=mixture.factors**2,
        precisions_=mixture.precision.copy(),
        precisions_cholesky_=mixture.whitening.copy(),
        lower_bound_=run.value,
        lower_bounds_=run.trace,
        n_iter_=len(run.trace),
        converged_=run.converged,
    )
    return estimator


def estimator_of(fitted: ColourModel, model: Any, labels: Indices | None) -> Any:
    """`model` is the argument of `segment`, and `labels` are those of the training pixels."""
    if fitted.fit is None:
        return model
    if isinstance(fitted.fit, GreyFit):
        estimator = _grey_estimator(fitted.fit)
    else:
        estimator = MODELS[model]() if isinstance(model, str) else clone(model)
        used = vars(fitted.fit.settings)
        if used["margins"] and not hasattr(estimator, "margins"):  # one channel has no copula
            estimator = MODELS["auto"](components="student" if used["is_student"] else "normal")
        elif not used["margins"] and hasattr(estimator, "margins"):  # each colour is a segment
            estimator = MODELS["smcm" if used["is_student"] else "gmcm"]()
        estimator.set_params(**{name: used[name] for name in estimator.get_params() & used.keys()})
        adopt_fit(estimator, fitted.fit)
        if fitted.classes is not None:
            estimator.classes_ = fitted.classes
    adopt_image_bands(estimator, fitted.bands)
    if labels is not None:
        estimator.labels_ = renamed(labels, fitted.classes)
    return estimator
