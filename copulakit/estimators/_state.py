"""What is saved of any estimator: its parameters, some attributes, and its columns' names."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from copulakit.chunks._detect import is_lazy
from copulakit.estimators._access import adopt_image_bands, image_bands_of
from copulakit.estimators._known import positions_of
from copulakit.estimators._state_checks import check_attributes, check_image_bands, require

State = dict[str, Any]

RUN = ("labels_", "lower_bound_", "lower_bounds_", "n_iter_", "converged_", "n_features_in_")
# A fit to chunked rows saves nothing by row, and older scikit-learn keeps no trace. Only
# CoClust's choice by Vuong's test has scores.
_OPTIONAL = {"labels_", "local_idr_", "idr_", "lower_bounds_", "family_scores_"}


def estimator_state(estimator: Any, attributes: tuple[str, ...]) -> State:
    check_is_fitted(estimator)
    names = getattr(estimator, "feature_names_in_", None)
    present = {name: vars(estimator)[name] for name in attributes if name in vars(estimator)}
    # A lazy array is a recipe that refers to the data, and no part of the model.
    present = {name: value for name, value in present.items() if not is_lazy(value)}
    if getattr(present.get("labels_"), "dtype", np.dtype(int)).kind == "U":  # arrays hold numbers
        present["labels_"] = positions_of(present["labels_"], estimator.classes_)
    bands = image_bands_of(estimator)
    return ({"image_bands": bands} if bands else {}) | {
        "parameters": estimator.get_params(deep=False),
        "attributes": present,
        "feature_names": None if names is None else names.tolist(),
    }


def rebuilt_estimator(kind: type, state: State, attributes: tuple[str, ...]) -> Any:
    present = state["attributes"].keys()
    require(set(attributes) - _OPTIONAL <= present <= set(attributes), "attributes")
    check_attributes(state["attributes"], state["feature_names"])
    estimator = kind(**state["parameters"])
    vars(estimator).update(state["attributes"])
    if state["feature_names"] is not None:
        estimator.feature_names_in_ = np.array(state["feature_names"], dtype=object)
    if bands := state.get("image_bands"):
        check_image_bands(bands, estimator.n_features_in_)
        adopt_image_bands(estimator, bands)
    return estimator
