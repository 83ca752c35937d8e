"""What is saved of IDR."""

from typing import Any

from copulakit.estimators._ranked_state import (
    RANKED,
    margin_state,
    ranked_state,
    rebuilt_margin,
    rebuilt_ranked,
)
from copulakit.estimators._state import State

_IDR = (*RANKED, "noise_weight_", "mu_", "sigma_", "rho_", "local_idr_", "idr_")


def state_of(estimator: Any) -> State:
    state = ranked_state(estimator, _IDR)
    rates = margin_state(estimator._local_rates)
    return {**state, "local_rates": rates, "filters_weak": estimator._filters_weak}


def rebuilt(kind: type, state: State) -> Any:
    estimator = rebuilt_ranked(kind, state, _IDR)
    estimator._local_rates = rebuilt_margin(state["local_rates"])
    estimator._filters_weak = bool(state["filters_weak"])
    return estimator
