"""What is saved of IDR."""

from typing import Any

from copulakit.estimators._model_state import (
    ATTRIBUTES,
    margin_state,
    rebuilt_margin,
    rebuilt_model,
    state_with_model,
)
from copulakit.estimators._state import State, rebuilt_estimator

_IDR = (*ATTRIBUTES, "noise_weight_", "mu_", "sigma_", "rho_", "local_idr_", "idr_")


def state_of(estimator: Any) -> State:
    state = state_with_model(estimator, _IDR)
    rates = margin_state(estimator._local_rates)
    return {**state, "local_rates": rates, "filters_weak": estimator._filters_weak}


def rebuilt(kind: type, state: State) -> Any:
    estimator = rebuilt_estimator(kind, state, _IDR)
    estimator._model, estimator.copula_ = rebuilt_model(state), state["copula"]
    estimator._local_rates = rebuilt_margin(state["local_rates"])
    estimator._filters_weak = bool(state["filters_weak"])
    return estimator
