"""What is saved of CopulaMixture and its margins."""

from typing import Any

import numpy as np

from copulakit.copulas._base import Copula
from copulakit.copulas._candidates import as_name
from copulakit.estimators._state import (
    RUN,
    State,
    are_domains,
    estimator_state,
    is_finite,
    rebuilt_estimator,
    require,
)
from copulakit.margins._cluster_margin import ESTIMATORS, ClusterMargin
from copulakit.margins._domain import Domain
from copulakit.margins._laws import Law

_ATTRIBUTES = (*RUN, "weights_", "copulas_", "margins_", "n_parameters_")
# The names are part of the file format, and the attributes are not.
_PRIVATE = {
    "margin_names": "_margin_names",
    "uses_weights": "_uses_weights",
    "coding": "_coding",
    "domains": "_domains",
}


def _check_law(law: Any) -> None:
    for name, value in vars(law).items():
        shape = (len(value),) if name == "shares" else ()
        least = -np.inf if name in ("mean", "low", "freedom") else law.low if name == "high" else 0
        require(is_finite(value, *shape, above=least) and np.size(value), "margins")
    law.evaluate(np.empty(0))  # raises if the parameters are past the kernels' limits


def _check_cluster_margin(margin: ClusterMargin) -> None:
    masses = margin.at_zero, margin.at_one
    are_shares = all(map(is_finite, masses)) and min(masses) >= 0 and sum(masses) <= 1
    require(is_finite(margin.zero) and is_finite(margin.one), "margins")
    require(are_shares and isinstance(margin.law, Law), "margins")


def _check_copula_mixture(model: Any) -> None:
    count, dim = len(model.copulas_), model.n_features_in_
    require(count and is_finite(model.weights_, count, above=0), "weights")
    require(hasattr(model, "labels_"), "labels_")
    require(all(isinstance(c, Copula) and c.dim == dim for c in model.copulas_), "copulas")
    kinds = [[type(margin) for margin in margins] for margins in model.margins_]
    require(kinds == [[ClusterMargin] * dim] * count, "margins")
    names = model._margin_names
    require(len(names) == dim and set(names) <= set(ESTIMATORS), "margins")
    require(isinstance(model._uses_weights, bool), "settings")
    require(model._coding is None or len(model._coding.low) == dim, "columns")
    require(are_domains(model._domains, dim), "columns")


def rebuilt_margin(kind: type, state: State) -> Any:
    part = kind(**state)
    (_check_cluster_margin if kind is ClusterMargin else _check_law)(part)
    return part


def mixture_state(estimator: Any, attributes: tuple[str, ...], private: dict[str, str]) -> State:
    state = estimator_state(estimator, attributes)
    init = None if estimator.init is None else np.asarray(estimator.init)
    state["parameters"] |= {"copula": as_name(estimator.copula), "init": init}
    return state | {name: getattr(estimator, attribute) for name, attribute in private.items()}


def rebuilt_mixture(
    kind: type, state: State, attributes: tuple[str, ...], private: dict[str, str]
) -> Any:
    estimator = rebuilt_estimator(kind, state, attributes)
    vars(estimator).update({attribute: state[name] for name, attribute in private.items()})
    return estimator


def state_of(estimator: Any) -> State:
    return mixture_state(estimator, _ATTRIBUTES, _PRIVATE)


def _older_domains(state: State) -> list[Domain]:
    """Format 2 holds the ranges of whole columns only, and format 1 none."""
    domains = [Domain(-np.inf, np.inf)] * len(state["margin_names"])
    for j, low, high in state.get("whole_ranges", ()):
        is_column = type(j) is int and 0 <= j < len(domains)
        require(is_column and is_finite(low) and is_finite(high), "columns")
        domains[j] = Domain(low, high, is_whole=True)
    return domains


def rebuilt(kind: type, state: State) -> Any:
    state = {"coding": None, "domains": _older_domains(state)} | state
    estimator = rebuilt_mixture(kind, state, _ATTRIBUTES, _PRIVATE)
    _check_copula_mixture(estimator)
    return estimator
