"""What is saved of the models of ranks: GMCM, SMCM and IDR."""

from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit.estimators._access import adopt_projection, projection_of
from copulakit.estimators._state import RUN, State, estimator_state, rebuilt_estimator
from copulakit.estimators._state_checks import is_finite, require
from copulakit.margins._coding import Coding
from copulakit.margins._domain import Domain
from copulakit.margins._empirical import TIES, EmpiricalMargin
from copulakit.margins._projection import Projection
from copulakit.mixture._coded import CodedModel
from copulakit.mixture._fitted import BOX_USES
from copulakit.mixture._warped import Warping, model_of

RANKED = (*RUN, "n_parameters_")


def margin_state(margin: EmpiricalMargin) -> State:
    return {"values": margin.values, "counts": margin.counts}


def rebuilt_margin(state: State) -> EmpiricalMargin:
    values, counts = state["values"], state["counts"]
    size = len(values)
    are_finite = is_finite(values, size) and is_finite(counts, size, above=0)
    require(size and are_finite and (values[1:] > values[:-1]).all(), "margins")
    return EmpiricalMargin(values, counts)


def margins_state(estimator: Any) -> State:
    model = estimator._model
    state: State = {"ties": model.ties, "box_use": model.box_use}
    if hasattr(estimator, "classes_"):
        state["classes"] = estimator.classes_.tolist()
    if projection := projection_of(estimator):
        state["projection"] = vars(projection)
    if isinstance(model, CodedModel):
        state |= {
            "coding": model.coding,
            "coded_margins": [*map(margin_state, model.coded_margins)],
        }
    return state | {"margins": [*map(margin_state, model.margins)]}


def ranked_state(estimator: Any, attributes: tuple[str, ...] = RANKED) -> State:
    state = estimator_state(estimator, attributes) | {"copula": estimator.copula_}
    return state | margins_state(estimator)


def rebuilt_model(
    estimator: Any, state: State, mixture: Mixture, warping: Warping | None = None
) -> None:
    margins = [*map(rebuilt_margin, state["margins"])]
    dim = estimator.n_features_in_
    if "projection" in state:
        projection = Projection(**state["projection"])
        shapes = (dim,), (dim,), (dim, mixture.dim), (mixture.dim, dim)
        *arrays, domains = vars(projection).values()
        pairs = zip(arrays, shapes, strict=True)
        require(domains is None or are_domains(domains, dim), "columns")
        require(all(is_finite(a, *shape) for a, shape in pairs) and projection.unit.all(), "axes")
        adopt_projection(estimator, projection)
        dim = projection.dim
    is_matched = len(margins) == mixture.dim == dim
    require(is_matched and state["ties"] in TIES, "margins")
    box_use = state.get("box_use", "never")  # format 1 has none
    require(box_use in BOX_USES, "settings")
    parts = margins, state["ties"], mixture, box_use, warping
    estimator._model = model_of(*parts)
    if coding := state.get("coding"):
        coded_margins = [*map(rebuilt_margin, state["coded_margins"])]
        is_matched = len(coding.low) == len(margins) and len(coding.kept) == len(coded_margins)
        require(is_matched, "margins")
        estimator._model = CodedModel(coding, coded_margins, *parts)
    if "classes" in state:
        classes = estimator.classes_ = np.array(state["classes"])
        require(classes.shape == (mixture.n_components,) and classes.dtype.kind in "iU", "classes")
        if classes.dtype.kind == "U" and hasattr(estimator, "labels_"):
            estimator.labels_ = classes[estimator.labels_]


def rebuilt_ranked(kind: type, state: State, attributes: tuple[str, ...] = RANKED) -> Any:
    estimator = rebuilt_estimator(kind, state, attributes)
    estimator.copula_ = state["copula"]
    rebuilt_model(estimator, state, state["copula"]._latent)
    return estimator


def rebuilt_domain(kind: type, state: State) -> Domain:
    domain = Domain(**state)
    require(domain.low <= domain.high and isinstance(domain.is_whole, bool), "columns")
    if (levels := domain.levels) is not None:
        is_sound = len(levels) and is_finite(levels, len(levels))
        require(is_sound and (levels[1:] > levels[:-1]).all(), "columns")
    return domain


def are_domains(domains: Any, dim: int) -> bool:
    return [*map(type, domains)] == [Domain] * dim


def rebuilt_coding(kind: type, state: State) -> Coding:
    coding = Coding(**state)
    dim, grouped = len(coding.low), [j for group in coding.groups for j in group]
    require(is_finite(coding.low, dim) and is_finite(coding.high, dim), "columns")
    for columns in (coding.kept, grouped):
        are_positions = all(type(j) is int and 0 <= j < dim for j in columns)
        require(are_positions and len(set(columns)) == len(columns), "columns")
    require(coding.kept and all(coding.groups), "columns")
    return coding


def rebuilt_mixture(kind: type, state: State) -> Any:
    estimator = rebuilt_ranked(kind, state)
    estimator._adopt(state["copula"])
    return estimator
