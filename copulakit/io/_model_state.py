"""What is saved of each class: plain values, arrays, and objects of the other classes here."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn import mixture
from sklearn.utils.validation import check_is_fitted

from copulakit import copulas
from copulakit.copulas import GaussianMixture, StudentMixture
from copulakit.copulas._names import FAMILIES
from copulakit.margins._empirical import TIES, EmpiricalMargin
from copulakit.mixture import GMCM, SMCM
from copulakit.mixture._fitted import FittedModel

State = dict[str, Any]

_RUN = ("labels_", "lower_bound_", "lower_bounds_", "n_iter_", "converged_", "n_features_in_")
_GREY_MIXTURE = ("weights_", "means_", "covariances_", "precisions_", "precisions_cholesky_")
_PARAMETRIC = (*FAMILIES.values(), copulas.Nested, copulas.Rotated)
_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


def _estimator_state(estimator: Any, attributes: tuple[str, ...]) -> State:
    check_is_fitted(estimator)
    names = getattr(estimator, "feature_names_in_", None)
    return {
        "parameters": estimator.get_params(deep=False),
        "attributes": {
            name: vars(estimator)[name] for name in attributes if name in vars(estimator)
        },
        "feature_names": None if names is None else names.tolist(),
    }


def _estimator(kind: type, state: State) -> Any:
    estimator = kind(**state["parameters"])
    vars(estimator).update(state["attributes"])
    if state["feature_names"] is not None:
        estimator.feature_names_in_ = np.array(state["feature_names"], dtype=object)
    return estimator


def _mixture_copula_state(estimator: GMCM | SMCM) -> State:
    state = _estimator_state(estimator, (*_RUN, "n_parameters_"))
    margins = [{"values": m.values, "counts": m.counts} for m in estimator._model.margins]
    return {**state, "copula": estimator.copula_, "ties": estimator._model.ties, "margins": margins}


def _mixture_copula(kind: type, state: State) -> Any:
    margins = [EmpiricalMargin(**margin) for margin in state["margins"]]
    are_sound = all(
        m.values.shape == m.counts.shape and (np.diff(m.values) > 0).all() and m.counts.min() > 0
        for m in margins
    )
    if not are_sound or len(margins) != state["copula"].dim or state["ties"] not in TIES:
        raise ValueError("the margins do not fit the copula")
    estimator = _estimator(kind, state)
    estimator._adopt(state["copula"])
    estimator._model = FittedModel(margins, state["ties"], state["copula"]._latent)
    return estimator


def _fields(*names: str) -> Callable[[Any], State]:
    return lambda value: {name: getattr(value, name) for name in names}


def _from_fields(kind: type, state: State) -> Any:
    return kind(**state)


def _generator(kind: type, state: State) -> Any:
    if state["bit_generator"] not in _BIT_GENERATORS:
        raise ValueError(f"the random generator {state['bit_generator']!r} is unknown")
    generator = kind(getattr(np.random, state["bit_generator"])())
    if kind is np.random.RandomState:
        generator.set_state(state)
    else:
        generator.bit_generator.state = state
    return generator


# The names are part of the file format. Loading never looks a class up anywhere else.
_CLASSES: dict[str, tuple[type, Callable[[Any], State], Callable[[type, State], Any]]] = {
    "GMCM": (GMCM, _mixture_copula_state, _mixture_copula),
    "SMCM": (SMCM, _mixture_copula_state, _mixture_copula),
    "GaussianMixture": (GaussianMixture, _fields("weights", "means", "covariances"), _from_fields),
    "StudentMixture": (StudentMixture, _fields("weights", "means", "scales", "df"), _from_fields),
    **{kind.__name__: (kind, kind._arguments, _from_fields) for kind in _PARAMETRIC},
    "sklearn.GaussianMixture": (
        mixture.GaussianMixture,
        lambda estimator: _estimator_state(estimator, _RUN + _GREY_MIXTURE),
        _estimator,
    ),
    "Generator": (np.random.Generator, lambda rng: rng.bit_generator.state, _generator),
    "RandomState": (np.random.RandomState, lambda rng: rng.get_state(legacy=False), _generator),
}


def to_state(value: Any) -> State:
    for name, (kind, describe, _) in _CLASSES.items():
        if type(value) is kind:
            return {"class": name, "state": describe(value)}
    advice = "".join(f"; save its .{part}" for part in ("model", "copula") if hasattr(value, part))
    raise TypeError(f"copulakit cannot save a {type(value).__name__}{advice}")


def from_state(described: State) -> Any:
    if described["class"] not in _CLASSES:
        raise ValueError(f"it holds a {described['class']}, which may need a newer copulakit")
    kind, _, rebuild = _CLASSES[described["class"]]
    return rebuild(kind, described["state"])
