"""What is saved of DistributionClustering."""

from typing import Any

from copulakit.copula_mixture._estimator import CopulaMixture
from copulakit.copula_mixture._state import mixture_state, rebuilt_mixture
from copulakit.estimators._state import State, is_finite, require

_ATTRIBUTES = ("thresholds_", "variable_names_", "stages_", "mixture_")
# The names are part of the file format, and the attributes are not.
_PRIVATE = {
    "has_names": "_has_names",
    "smooths": "_smooths",
    "resolution": "_resolution",
    "grid_options": "_grid_options",
    "is_used": "_is_used",
}


def _check(model: Any) -> None:
    sizes, names = [len(own) for own in model.thresholds_], model.variable_names_
    require(all(map(is_finite, model.thresholds_, sizes)), "thresholds")
    require(len(names) == len(sizes) and all(isinstance(name, str) for name in names), "variables")
    mixtures = [*model.stages_, model.mixture_]
    dims = [*sizes, len(sizes)] if model.stages_ else [sum(sizes)]
    are_mixtures = all(isinstance(one, CopulaMixture) for one in mixtures)
    require(are_mixtures and [one.n_features_in_ for one in mixtures] == dims, "mixtures")
    require(is_finite(model._resolution) and isinstance(model._grid_options, dict), "settings")
    if (is_used := model._is_used) is not None:
        is_mask = is_used.dtype == bool and is_used.ndim == 1
        require(is_mask and is_used.sum() == len(model.mixture_.labels_), "labels_")


def state_of(estimator: Any) -> State:
    state = mixture_state(estimator, _ATTRIBUTES, _PRIVATE)
    # A user's names must not be keys, where "class" and "array" have a meaning.
    is_by_name = isinstance(estimator.thresholds, dict)
    if is_by_name:
        state["parameters"]["thresholds"] = list(estimator.thresholds.items())
    if estimator.stage_components is not None:
        state["parameters"]["stage_components"] = [len(one.weights_) for one in estimator.stages_]
    return state | {"thresholds_are_by_name": is_by_name}


def rebuilt(kind: type, state: State) -> Any:
    estimator = rebuilt_mixture(kind, {"is_used": None} | state, _ATTRIBUTES, _PRIVATE)
    _check(estimator)
    if state["thresholds_are_by_name"]:
        estimator.thresholds = dict(estimator.thresholds)
    estimator._adopt()
    return estimator
