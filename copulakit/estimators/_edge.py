"""Where a model of an image becomes the estimator that users receive, and the way back."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.mixture import GaussianMixture

from copulakit._kernels import Mixture
from copulakit._support.checks import random_generator
from copulakit._support.typing import Seed
from copulakit.estimators._access import describe_model, describe_run, settings_of, vocabulary_of
from copulakit.estimators._classifier import MixtureClassifier, class_settings, describe_classes
from copulakit.estimators._fitting import EngineModel
from copulakit.estimators._merged import MergedMixture, describe_merged, merging_settings
from copulakit.estimators._models import MODELS
from copulakit.margins._encoding import Bands
from copulakit.margins._transforms import straight_transform
from copulakit.mixture._classes.fit import ClassSettings
from copulakit.mixture._grouping import Grouping
from copulakit.mixture._model import Model
from copulakit.mixture._search import Fit
from copulakit.mixture._settings import Settings

_REACH = 5  # spreads; scikit-learn's mixture does not keep the range that it was fitted to


def _gaussian_mixture(fit: Fit) -> GaussianMixture:
    """A grey photo's model is given in scikit-learn's class, set to refit from where it is."""
    model, mixture = fit.model, fit.model.components
    ends = (mixture.means + side * mixture.spreads for side in (0, 1))
    means, beside = (model.margins.inverse(mixture, 0, z.ravel())[:, None] for z in ends)
    weights, spreads = mixture.weights.copy(), (beside - means)[..., None]
    start = {"weights_init": weights, "means_init": means, "precisions_init": spreads**-2.0}
    estimator = GaussianMixture(len(weights), init_params="random_from_data", random_state=0)
    estimator.set_params(
        max_iter=fit.settings.max_iter, reg_covar=spreads.min() ** 2 / 1e3, **start
    )
    vars(estimator).update(
        n_features_in_=1, weights_=weights, means_=means, covariances_=spreads**2
    )
    vars(estimator).update(precisions_=spreads**-2.0, precisions_cholesky_=1 / spreads)
    return estimator


def estimator_of(fit: Fit, given: Any, labels: Any) -> Any:
    """`given` is the user's `model`, and `labels` are those of the training pixels, or None."""
    model = fit.model.encoded(bands=None)
    if fit.settings.is_merged:
        estimator = clone(given).set_params(n_clusters=model.n_clusters)
        estimator.n_features_in_ = len(fit.model.encoding.bands.channels)  # type: ignore[union-attr]
        describe_merged(estimator, model, None)
    elif kind := {kind.__name__: kind for kind in MODELS.values()}.get(model.name):
        estimator = clone(given) if isinstance(given, kind) else kind()
        components = "student" if fit.settings.is_student else "normal"
        used = vars(fit.settings) | {"components": components}
        estimator.set_params(**{name: used[name] for name in estimator.get_params() & used.keys()})
        by_component = replace(model, grouping=model.grouping.by_component())
        describe_model(estimator, by_component, fit.copula, fit.candidates)
    else:
        estimator = _gaussian_mixture(fit)
    describe_run(estimator, fit.run, fit.n_parameters)
    estimator._image_bands = fit.model.encoding.bands
    if labels is not None:
        estimator.labels_ = model.grouping.named(labels)
    return estimator


def _of_gaussian_mixture(estimator: GaussianMixture) -> Model:
    weights, means = estimator.weights_.astype(float), estimator.means_.astype(float)
    spreads = np.broadcast_to(estimator.covariances_.reshape(-1, 1) ** 0.5, means.shape)
    low, high = (means - _REACH * spreads).min(), (means + _REACH * spreads).max()
    factors = (spreads / (high - low))[..., None]
    mixture = Mixture(weights, (means - low) / (high - low), factors.astype(float))
    return Model(straight_transform(low, high), mixture)


def _are_labels(names: Any) -> bool:
    return names.dtype.kind in "iu" and 0 <= names.min() <= names.max() < 2**15


def _for_images(estimator: Any, model: Model) -> Model:
    if vocabulary_of(estimator).columns:
        raise ValueError("the model was fitted to a table with categories, which no image has")
    columns = [*range(estimator.n_features_in_)], [*getattr(estimator, "feature_names_in_", ())]
    return model.encoded(bands=getattr(estimator, "_image_bands", None) or Bands(None, *columns))


def model_of(estimator: Any) -> Settings | Model:
    """Return an estimator's model, ready for an image, or its settings if it has none."""
    if isinstance(estimator, EngineModel):
        if not estimator.__sklearn_is_fitted__():
            return settings_of(clone(estimator))
        model = estimator._model
    elif isinstance(estimator, MergedMixture):
        if not estimator.__sklearn_is_fitted__():
            return merging_settings(clone(estimator))
        return _for_images(estimator, estimator._model)
    elif isinstance(estimator, GaussianMixture) and getattr(estimator, "n_features_in_", 0) == 1:
        model = _of_gaussian_mixture(estimator)
    elif isinstance(estimator, MixtureClassifier):
        raise ValueError("a MixtureClassifier is applied to an image by classify, not by segment")
    else:
        raise ValueError(
            "model, unless it is a mixture estimator, must be one of 'auto', 'gmcm', 'smcm'; "
            f"got {estimator!r}"
        )
    names = model.grouping.names
    # A label map gets the positions of the classes that it cannot hold.
    grouping = Grouping.by_name(names) if names is not None and _are_labels(names) else Grouping()
    return _for_images(estimator, replace(model, grouping=grouping))


def classifier_of(
    model: Model, classes: list[Any], given: Any, **settings: Any
) -> MixtureClassifier:
    """`given` is the user's unfitted `model`, or None for one with these settings."""
    estimator = MixtureClassifier(**settings) if given is None else clone(given)
    grouping = replace(model.grouping, names=None)
    describe_classes(
        estimator, replace(model.encoded(bands=None), grouping=grouping), np.array(classes)
    )
    estimator._image_bands = model.encoding.bands
    return estimator


def class_model_of(estimator: Any, random_state: Seed) -> ClassSettings | Model:
    """Return a classifier's model, ready for an image, or its settings if it has none."""
    if not isinstance(estimator, MixtureClassifier):
        raise ValueError(f"model must be a MixtureClassifier or None; got {estimator!r}")
    if not estimator.__sklearn_is_fitted__():
        seed = estimator.random_state if random_state is None else random_state
        return class_settings(estimator, random_generator(seed))
    model, classes = estimator._model, estimator.classes_
    names = classes.astype(np.intp) if _are_labels(classes) else np.arange(1, len(classes) + 1)
    return _for_images(estimator, replace(model, grouping=replace(model.grouping, names=names)))
