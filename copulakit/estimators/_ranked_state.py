"""What is saved of the models of ranks: GMCM, SMCM and IDR."""

from typing import Any

from copulakit.estimators._state import RUN, State, estimator_state, rebuilt_estimator
from copulakit.estimators._state_checks import is_finite, require
from copulakit.margins._empirical import TIES, EmpiricalMargin
from copulakit.mixture._fitted import FittedModel

RANKED = (*RUN, "n_parameters_")


def margin_state(margin: EmpiricalMargin) -> State:
    return {"values": margin.values, "counts": margin.counts}


def rebuilt_margin(state: State) -> EmpiricalMargin:
    values, counts = state["values"], state["counts"]
    size = len(values)
    are_finite = is_finite(values, size) and is_finite(counts, size, above=0)
    require(size and are_finite and (values[1:] > values[:-1]).all(), "margins")
    return EmpiricalMargin(values, counts)


def ranked_state(estimator: Any, attributes: tuple[str, ...] = RANKED) -> State:
    state = estimator_state(estimator, attributes)
    margins = [margin_state(margin) for margin in estimator._model.margins]
    return {**state, "copula": estimator.copula_, "ties": estimator._model.ties, "margins": margins}


def rebuilt_ranked(kind: type, state: State, attributes: tuple[str, ...] = RANKED) -> Any:
    margins = [rebuilt_margin(margin) for margin in state["margins"]]
    estimator = rebuilt_estimator(kind, state, attributes)
    is_matched = len(margins) == state["copula"].dim == estimator.n_features_in_
    require(is_matched and state["ties"] in TIES, "margins")
    estimator.copula_ = state["copula"]
    estimator._model = FittedModel(margins, state["ties"], state["copula"]._latent)
    return estimator


def rebuilt_mixture(kind: type, state: State) -> Any:
    estimator = rebuilt_ranked(kind, state)
    estimator._adopt(state["copula"])
    return estimator
