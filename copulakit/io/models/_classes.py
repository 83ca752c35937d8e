"""What is saved of each class: plain values, arrays, and objects of the other classes here."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn import mixture

from copulakit import copulas
from copulakit.coclust._estimator import CoClust
from copulakit.copula_mixture._estimator import CopulaMixture
from copulakit.copulas import GaussianMixture, StudentMixture
from copulakit.copulas._names import FAMILIES
from copulakit.distributions import _state as dynamical
from copulakit.distributions._estimator import DistributionClustering
from copulakit.estimators import _state_checks as checks
from copulakit.estimators._models import GMCM, SMCM
from copulakit.estimators._state import RUN, State, estimator_state, rebuilt_estimator
from copulakit.idr._estimator import IDR
from copulakit.margins._cluster_margin import ClusterMargin
from copulakit.margins._empirical import TIES, EmpiricalMargin
from copulakit.margins._laws import Beta, Binned, Gamma, Normal
from copulakit.mixture._fitted import FittedModel

_RANKED = (*RUN, "n_parameters_")
_IDR = (*_RANKED, "noise_weight_", "mu_", "sigma_", "rho_", "local_idr_", "idr_")
_COCLUST = (
    *("n_features_in_", "n_clusters_", "index_matrix_", "labels_", "groups_", "discarded_"),
    *("clustered_data_", "copula_", "family_", "family_criterion_", "theta_", "std_error_"),
    *("p_value_", "log_likelihood_", "log_likelihood_path_"),
)
_BY_SIZE = ("criterion_", "initial_groups_", "initial_log_likelihoods_")
_GREY_MIXTURE = (*RUN, "weights_", "means_", "covariances_", "precisions_", "precisions_cholesky_")
_PARAMETRIC = (*FAMILIES.values(), copulas.Nested, copulas.Rotated)
_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


def _margin_state(margin: EmpiricalMargin) -> State:
    return {"values": margin.values, "counts": margin.counts}


def _margin(state: State) -> EmpiricalMargin:
    values, counts = state["values"], state["counts"]
    size = len(values)
    are_finite = checks.is_finite(values, size) and checks.is_finite(counts, size, above=0)
    checks.require(size and are_finite and (values[1:] > values[:-1]).all(), "margins")
    return EmpiricalMargin(values, counts)


def _ranked_model_state(estimator: Any, attributes: tuple[str, ...] = _RANKED) -> State:
    state = estimator_state(estimator, attributes)
    margins = [_margin_state(margin) for margin in estimator._model.margins]
    return {**state, "copula": estimator.copula_, "ties": estimator._model.ties, "margins": margins}


def _ranked_model(kind: type, state: State, attributes: tuple[str, ...] = _RANKED) -> Any:
    margins = [_margin(margin) for margin in state["margins"]]
    estimator = rebuilt_estimator(kind, state, attributes)
    is_matched = len(margins) == state["copula"].dim == estimator.n_features_in_
    checks.require(is_matched and state["ties"] in TIES, "margins")
    estimator.copula_ = state["copula"]
    estimator._model = FittedModel(margins, state["ties"], state["copula"]._latent)
    return estimator


def _mixture_copula(kind: type, state: State) -> Any:
    estimator = _ranked_model(kind, state)
    estimator._adopt(state["copula"])
    return estimator


def _idr_state(estimator: IDR) -> State:
    state = _ranked_model_state(estimator, _IDR)
    rates = _margin_state(estimator._local_rates)
    return {**state, "local_rates": rates, "filters_weak": estimator._filters_weak}


def _idr(kind: type, state: State) -> Any:
    estimator = _ranked_model(kind, state, _IDR)
    estimator._local_rates = _margin(state["local_rates"])
    estimator._filters_weak = bool(state["filters_weak"])
    return estimator


def _coclust_state(estimator: CoClust) -> State:
    state = estimator_state(estimator, _COCLUST)
    state["parameters"]["copula"] = (
        estimator.copula if estimator.copula == "auto" else estimator.family_
    )
    by_size = [[getattr(estimator, name)[k] for name in _BY_SIZE] for k in estimator.criterion_]
    return {**state, "sizes": list(estimator.criterion_), "by_size": by_size}


def _coclust(kind: type, state: State) -> Any:
    estimator = rebuilt_estimator(kind, state, _COCLUST)
    checks.check_coclust(estimator)
    for name, values in zip(_BY_SIZE, zip(*state["by_size"], strict=True), strict=True):
        setattr(estimator, name, dict(zip(state["sizes"], values, strict=True)))
    return estimator


def _grey_mixture(kind: type, state: State) -> Any:
    estimator = rebuilt_estimator(kind, state, _GREY_MIXTURE)
    checks.check_grey_mixture(estimator)
    return estimator


def _margin_part(kind: type, state: State) -> Any:
    part = kind(**state)
    (checks.check_cluster_margin if kind is ClusterMargin else checks.check_law)(part)
    return part


def _range(kind: type, state: State) -> Any:
    return kind(state["start"], state["stop"], state["step"])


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
    "GMCM": (GMCM, _ranked_model_state, _mixture_copula),
    "SMCM": (SMCM, _ranked_model_state, _mixture_copula),
    "IDR": (IDR, _idr_state, _idr),
    "CoClust": (CoClust, _coclust_state, _coclust),
    "CopulaMixture": (CopulaMixture, dynamical.mixture_state, dynamical.mixture),
    "DistributionClustering": (
        DistributionClustering,
        dynamical.clustering_state,
        dynamical.clustering,
    ),
    "ClusterMargin": (ClusterMargin, _fields("law", "at_zero", "at_one"), _margin_part),
    "Normal": (Normal, _fields("mean", "std"), _margin_part),
    "Beta": (Beta, _fields("a", "b"), _margin_part),
    "Gamma": (Gamma, _fields("shape", "scale"), _margin_part),
    "Binned": (Binned, _fields("low", "high", "shares", "freedom"), _margin_part),
    "GaussianMixture": (GaussianMixture, _fields("weights", "means", "covariances"), _from_fields),
    "StudentMixture": (StudentMixture, _fields("weights", "means", "scales", "df"), _from_fields),
    **{kind.__name__: (kind, kind._arguments, _from_fields) for kind in _PARAMETRIC},
    "sklearn.GaussianMixture": (
        mixture.GaussianMixture,
        lambda estimator: estimator_state(estimator, _GREY_MIXTURE),
        _grey_mixture,
    ),
    "range": (range, _fields("start", "stop", "step"), _range),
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
