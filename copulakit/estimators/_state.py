"""What is saved of any estimator: its parameters, some attributes, and its columns' names.

Checksums cannot see a file that was edited, so loading checks that the parts fit together.
"""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from copulakit.chunks._detect import is_lazy
from copulakit.estimators._known import positions_of
from copulakit.margins._band_mixing import BandMixing
from copulakit.margins._calibration import Calibration
from copulakit.margins._context import LEVELS, Context
from copulakit.margins._domain import Domain
from copulakit.margins._encoding import Bands
from copulakit.margins._projection import Projection

State = dict[str, Any]

RUN = ("labels_", "lower_bound_", "lower_bounds_", "n_iter_", "converged_", "n_features_in_")
# A fit to chunked rows saves nothing by row, and older scikit-learn keeps no trace. Only
# CoClust's choice by Vuong's test has scores.
_OPTIONAL = {"labels_", "local_idr_", "idr_", "lower_bounds_", "family_scores_"}
# The kinds of number that attributes hold, and their numbers of axes.
_LAYOUTS = {
    ("iu", 0): ("n_features_in_", "n_iter_", "n_parameters_", "n_clusters_"),
    ("b", 0): ("converged_",),
    ("iuf", 0): (
        *("lower_bound_", "noise_weight_", "mu_", "sigma_", "rho_"),
        *("theta_", "std_error_", "p_value_", "log_likelihood_", "offset_"),
    ),
    ("iu", 1): ("labels_", "groups_", "discarded_"),
    ("iuf", 1): ("lower_bounds_", "weights_", "local_idr_", "idr_", "log_likelihood_path_"),
    ("iu", 2): ("index_matrix_",),
    ("iuf", 2): ("clustered_data_",),
}


def require(is_sound: Any, what: str) -> None:
    if not is_sound:
        raise ValueError(f"its {what} cannot be those of a fit")


def is_finite(value: Any, *shape: int, above: float = -np.inf) -> bool:
    """Is this a number, or an array of this shape, with finite values above a limit?"""
    is_numeric = isinstance(value, np.ndarray if shape else int | float)
    is_shaped = is_numeric and np.shape(value) == shape
    return is_shaped and bool(np.all((value > above) & (value < np.inf)))


def _check_attributes(attributes: dict[str, Any], names: list[str] | None) -> None:
    for (kinds, n_axes), listed in _LAYOUTS.items():
        for name in attributes.keys() & listed:
            value = np.asarray(attributes[name])
            require(value.dtype.kind in kinds and value.ndim == n_axes, name)
    if names is not None:
        are_words = isinstance(names, list) and all(isinstance(name, str) for name in names)
        require(are_words and len(names) == attributes["n_features_in_"], "column names")


def are_domains(domains: Any, dim: int) -> bool:
    return [*map(type, domains)] == [Domain] * dim


def rebuilt_projection(state: State, dim: int, n_columns: int) -> Projection:
    projection = Projection(**state)
    *arrays, domains = vars(projection).values()
    pairs = zip(arrays, [(dim,), (dim,), (dim, n_columns), (n_columns, dim)], strict=True)
    require(domains is None or are_domains(domains, dim), "columns")
    require(all(is_finite(a, *shape) for a, shape in pairs) and projection.unit.all(), "axes")
    return projection


def _bands_state(bands: Bands) -> State:
    scales, offsets = (own.scales, own.offsets) if (own := bands.calibration) else (1, 0)
    known = {name: getattr(bands, name) for name in ("count", "channels", "names")}
    known |= {"limits": bands.limits} if bands.limits else {}
    if context := bands.context:
        mixing = {name: getattr(context.mixing, name) for name in ("origins", "units", "is_logged")}
        mixing["projection"] = vars(context.mixing.projection)
        known["context"] = {"level": context.level, "has_slices": context.has_slices, **mixing}
    return known | {"scales": scales, "offsets": offsets}


def _rebuilt_context(state: State, n_bands: int, dim: int) -> Context:
    n_axes, is_logged = len(state["projection"]["loadings"]), state["is_logged"]
    projection = rebuilt_projection(state["projection"], n_bands, n_axes)
    are_finite = is_finite(state["origins"], n_bands) and is_finite(
        state["units"], n_bands, above=0
    )
    require(are_finite and is_logged.dtype == bool and is_logged.shape == (n_bands,), "features")
    require(type(state["level"]) is int and 0 <= state["level"] < len(LEVELS), "features")
    mixing = BandMixing(state["origins"], state["units"], is_logged, projection)
    context = Context(mixing, state["level"], bool(state["has_slices"]))
    require(context.dim == dim, "features")
    return context


def _rebuilt_bands(state: State, dim: int) -> Bands:
    count, channels, names = state["count"], state["channels"], state["names"]
    context = _rebuilt_context(state["context"], len(channels), dim) if "context" in state else None
    dim = len(channels) if context else dim
    require(
        all(type(j) is int and 0 <= j < count for j in channels) and len(channels) == dim, "bands"
    )
    require(names is None or [*map(type, names)] == [str] * dim, "bands")
    calibration = Calibration.of(state["scales"], state["offsets"], "", dim)
    limits = state.get("limits") and tuple(state["limits"])
    require(limits is None or is_finite(np.array(limits), 2), "bands")
    return Bands(count, channels, names, calibration, context, limits)


def estimator_state(estimator: Any, attributes: tuple[str, ...]) -> State:
    check_is_fitted(estimator)
    names = getattr(estimator, "feature_names_in_", None)
    present = {name: vars(estimator)[name] for name in attributes if name in vars(estimator)}
    # A lazy array is a recipe that refers to the data, and no part of the model.
    present = {name: value for name, value in present.items() if not is_lazy(value)}
    if getattr(present.get("labels_"), "dtype", np.dtype(int)).kind == "U":  # arrays hold numbers
        present["labels_"] = positions_of(present["labels_"], estimator.classes_)
    bands = getattr(estimator, "_image_bands", None)
    parameters = estimator.get_params(deep=False)
    if not isinstance(wanted := parameters.get("categorical_features"), str | None):
        parameters["categorical_features"] = list(wanted)  # it may be an Index, or an array of text
    return ({"image_bands": _bands_state(bands)} if bands else {}) | {
        "parameters": parameters,
        "attributes": present,
        "feature_names": None if names is None else names.tolist(),
    }


def rebuilt_estimator(kind: type, state: State, attributes: tuple[str, ...]) -> Any:
    present = state["attributes"].keys()
    require(set(attributes) - _OPTIONAL <= present <= set(attributes), "attributes")
    _check_attributes(state["attributes"], state["feature_names"])
    estimator = kind(**state["parameters"])
    vars(estimator).update(state["attributes"])
    if state["feature_names"] is not None:
        estimator.feature_names_in_ = np.array(state["feature_names"], dtype=object)
    if bands := state.get("image_bands"):
        estimator._image_bands = _rebuilt_bands(bands, estimator.n_features_in_)
    return estimator
