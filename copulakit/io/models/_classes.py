"""What is saved of each class: plain values, arrays, and objects of the other classes here."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn import mixture

from copulakit import copulas
from copulakit.coclust import _state as coclust
from copulakit.coclust._estimator import CoClust
from copulakit.copula_mixture import _state as copula_mixture
from copulakit.copula_mixture._estimator import CopulaMixture
from copulakit.copulas import GaussianMixture, StudentMixture
from copulakit.copulas._base import Copula, column_names_of, with_names
from copulakit.copulas._names import FAMILIES
from copulakit.copulas._parametric import arguments_of
from copulakit.distributions import _state as distributions
from copulakit.distributions._estimator import DistributionClustering
from copulakit.estimators._classifier import MixtureClassifier
from copulakit.estimators._detector import MixtureOutlierDetector
from copulakit.estimators._ensemble_state import ensemble_state, rebuilt_ensemble
from copulakit.estimators._imputer import MixtureImputer
from copulakit.estimators._merged import MergedMixture
from copulakit.estimators._model_state import (
    classifier_state,
    merged_state,
    mixture_state,
    rebuilt_classifier,
    rebuilt_coding,
    rebuilt_domain,
    rebuilt_merged,
    rebuilt_mixture,
)
from copulakit.estimators._models import GMCM, SMCM
from copulakit.estimators._state import (
    RUN,
    State,
    estimator_state,
    is_finite,
    rebuilt_estimator,
    require,
)
from copulakit.estimators._transformed import TransformedMixture
from copulakit.idr import _state as idr
from copulakit.idr._estimator import IDR
from copulakit.margins._cluster_margin import ClusterMargin
from copulakit.margins._coding import Coding
from copulakit.margins._domain import Domain
from copulakit.margins._laws import Beta, Binned, Gamma, Normal

_GREY_MIXTURE = (*RUN, "weights_", "means_", "covariances_", "precisions_", "precisions_cholesky_")
_PARAMETRIC = (*FAMILIES.values(), copulas.Nested, copulas.Rotated)
_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


def _grey_mixture(kind: type, state: State) -> Any:
    model = rebuilt_estimator(kind, state, _GREY_MIXTURE)
    count = len(model.weights_)
    require(count and is_finite(model.weights_, count, above=0), "weights")
    require(is_finite(model.means_, count, model.n_features_in_), "means")
    require(model.covariance_type in ("full", "tied", "diag", "spherical"), "settings")
    nameless = copy.copy(model)
    vars(nameless).pop("feature_names_in_", None)
    with np.errstate(all="ignore"):
        require(is_finite(nameless.score_samples(model.means_), count), "variances")
    return model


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
    "GMCM": (GMCM, mixture_state, rebuilt_mixture),
    "SMCM": (SMCM, mixture_state, rebuilt_mixture),
    "TransformedMixture": (TransformedMixture, mixture_state, rebuilt_mixture),
    "MergedMixture": (MergedMixture, merged_state, rebuilt_merged),
    "MixtureClassifier": (MixtureClassifier, classifier_state, rebuilt_classifier),
    "MixtureImputer": (MixtureImputer, ensemble_state, rebuilt_ensemble),
    "MixtureOutlierDetector": (MixtureOutlierDetector, ensemble_state, rebuilt_ensemble),
    "IDR": (IDR, idr.state_of, idr.rebuilt),
    "CoClust": (CoClust, coclust.state_of, coclust.rebuilt),
    "CopulaMixture": (CopulaMixture, copula_mixture.state_of, copula_mixture.rebuilt),
    "DistributionClustering": (
        DistributionClustering,
        distributions.state_of,
        distributions.rebuilt,
    ),
    "Coding": (Coding, _fields("kept", "groups", "low", "high"), rebuilt_coding),
    "Domain": (Domain, _fields("low", "high", "is_whole", "levels"), rebuilt_domain),
    "ClusterMargin": (
        ClusterMargin,
        _fields("law", "at_zero", "at_one", "zero", "one"),
        copula_mixture.rebuilt_margin,
    ),
    "Normal": (Normal, _fields("mean", "std"), copula_mixture.rebuilt_margin),
    "Beta": (Beta, _fields("a", "b"), copula_mixture.rebuilt_margin),
    "Gamma": (Gamma, _fields("shape", "scale"), copula_mixture.rebuilt_margin),
    "Binned": (Binned, _fields("low", "high", "shares", "freedom"), copula_mixture.rebuilt_margin),
    "GaussianMixture": (GaussianMixture, _fields("weights", "means", "covariances"), _from_fields),
    "StudentMixture": (StudentMixture, _fields("weights", "means", "scales", "df"), _from_fields),
    **{kind.__name__: (kind, arguments_of, _from_fields) for kind in _PARAMETRIC},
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
            names = column_names_of(value) if isinstance(value, Copula) else None
            return {"class": name, "state": describe(value)} | ({"names": names} if names else {})
    advice = "".join(f"; save its .{part}" for part in ("model", "copula") if hasattr(value, part))
    raise TypeError(f"copulakit cannot save a {type(value).__name__}{advice}")


def from_state(described: State) -> Any:
    if described["class"] not in _CLASSES:
        raise ValueError(f"it holds a {described['class']}, which may need a newer copulakit")
    kind, _, rebuild = _CLASSES[described["class"]]
    value = rebuild(kind, described["state"])
    return with_names(value, described.get("names")) if isinstance(value, Copula) else value
