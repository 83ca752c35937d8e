"""What is saved of CopulaMixture and DistributionClustering."""

from typing import Any

import numpy as np

from copulakit.copula_mixture._candidates import as_name
from copulakit.estimators._state import RUN, State, estimator_state, rebuilt_estimator
from copulakit.estimators._state_checks import check_clustering, check_copula_mixture

_MIXTURE = (*RUN, "weights_", "copulas_", "margins_", "n_parameters_")
_CLUSTERING = ("thresholds_", "variable_names_", "stages_", "mixture_")
# The names are part of the file format, and the attributes are not.
_MIXTURE_PRIVATE = {"margin_names": "_margin_names", "uses_weights": "_uses_weights"}
_CLUSTERING_PRIVATE = {
    "has_names": "_has_names",
    "smooths": "_smooths",
    "resolution": "_resolution",
    "grid_options": "_grid_options",
}


def _state(estimator: Any, attributes: tuple[str, ...], private: dict[str, str]) -> State:
    state = estimator_state(estimator, attributes)
    init = None if estimator.init is None else np.asarray(estimator.init)
    state["parameters"] |= {"copula": as_name(estimator.copula), "init": init}
    return state | {name: getattr(estimator, attribute) for name, attribute in private.items()}


def _rebuilt(kind: type, state: State, attributes: tuple[str, ...], private: dict[str, str]) -> Any:
    estimator = rebuilt_estimator(kind, state, attributes)
    vars(estimator).update({attribute: state[name] for name, attribute in private.items()})
    return estimator


def mixture_state(estimator: Any) -> State:
    return _state(estimator, _MIXTURE, _MIXTURE_PRIVATE)


def mixture(kind: type, state: State) -> Any:
    estimator = _rebuilt(kind, state, _MIXTURE, _MIXTURE_PRIVATE)
    check_copula_mixture(estimator)
    return estimator


def clustering_state(estimator: Any) -> State:
    state = _state(estimator, _CLUSTERING, _CLUSTERING_PRIVATE)
    # A user's names must not be keys, where "class" and "array" have a meaning.
    is_by_name = isinstance(estimator.thresholds, dict)
    if is_by_name:
        state["parameters"]["thresholds"] = list(estimator.thresholds.items())
    return state | {"thresholds_are_by_name": is_by_name}


def clustering(kind: type, state: State) -> Any:
    estimator = _rebuilt(kind, state, _CLUSTERING, _CLUSTERING_PRIVATE)
    check_clustering(estimator)
    if state["thresholds_are_by_name"]:
        estimator.thresholds = dict(estimator.thresholds)
    estimator._adopt()
    return estimator
