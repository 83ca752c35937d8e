"""Checks that a loaded model's parts fit together. Checksums cannot see a file that was edited."""

import copy
from typing import Any

import numpy as np

from copulakit.copula_mixture._estimator import CopulaMixture
from copulakit.copulas._base import Copula
from copulakit.margins._cluster_margin import ESTIMATORS, ClusterMargin
from copulakit.margins._laws import Law

# The kinds of number that attributes hold, and their numbers of axes.
_LAYOUTS = {
    ("iu", 0): ("n_features_in_", "n_iter_", "n_parameters_", "n_clusters_"),
    ("b", 0): ("converged_",),
    ("iuf", 0): (
        *("lower_bound_", "noise_weight_", "mu_", "sigma_", "rho_"),
        *("theta_", "std_error_", "p_value_", "log_likelihood_"),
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
    return (
        is_numeric and np.shape(value) == shape and bool(np.all((value > above) & (value < np.inf)))
    )


def check_attributes(attributes: dict[str, Any], names: list[str] | None) -> None:
    for (kinds, n_axes), listed in _LAYOUTS.items():
        for name in attributes.keys() & listed:
            value = np.asarray(attributes[name])
            require(value.dtype.kind in kinds and value.ndim == n_axes, name)
    if names is not None:
        are_words = isinstance(names, list) and all(isinstance(name, str) for name in names)
        require(are_words and len(names) == attributes["n_features_in_"], "column names")


def check_law(law: Any) -> None:
    for name, value in vars(law).items():
        shape = (len(value),) if name == "shares" else ()
        least = -np.inf if name in ("mean", "low", "freedom") else law.low if name == "high" else 0
        require(is_finite(value, *shape, above=least) and np.size(value), "margins")
    law.evaluate(np.empty(0))  # raises if the parameters are past the kernels' limits


def check_cluster_margin(margin: ClusterMargin) -> None:
    masses = margin.at_zero, margin.at_one
    are_shares = all(map(is_finite, masses)) and min(masses) >= 0 and sum(masses) <= 1
    require(are_shares and isinstance(margin.law, Law), "margins")


def check_copula_mixture(model: Any) -> None:
    count, dim = len(model.copulas_), model.n_features_in_
    require(count and is_finite(model.weights_, count, above=0), "weights")
    require(hasattr(model, "labels_"), "labels_")
    require(all(isinstance(c, Copula) and c.dim == dim for c in model.copulas_), "copulas")
    kinds = [[type(margin) for margin in margins] for margins in model.margins_]
    require(kinds == [[ClusterMargin] * dim] * count, "margins")
    names = model._margin_names
    require(len(names) == dim and set(names) <= set(ESTIMATORS), "margins")
    require(isinstance(model._uses_weights, bool), "settings")


def check_clustering(model: Any) -> None:
    sizes, names = [len(own) for own in model.thresholds_], model.variable_names_
    require(all(map(is_finite, model.thresholds_, sizes)), "thresholds")
    require(len(names) == len(sizes) and all(isinstance(name, str) for name in names), "variables")
    mixtures = [*model.stages_, model.mixture_]
    dims = [*sizes, len(sizes)] if model.stages_ else [sum(sizes)]
    are_mixtures = all(isinstance(one, CopulaMixture) for one in mixtures)
    require(are_mixtures and [one.n_features_in_ for one in mixtures] == dims, "mixtures")
    require(is_finite(model._resolution) and isinstance(model._grid_options, dict), "settings")


def check_coclust(model: Any) -> None:
    n_rows, groups = len(model.labels_), model.index_matrix_
    is_inside = groups.size and 0 <= groups.min() <= groups.max() < n_rows == len(model.groups_)
    require(is_inside and groups.shape[1] == model.n_clusters_ == model.copula_.dim, "groups")
    require(is_finite(model.theta_), "theta_")


def check_grey_mixture(model: Any) -> None:
    count = len(model.weights_)
    require(count and is_finite(model.weights_, count, above=0), "weights")
    require(is_finite(model.means_, count, model.n_features_in_), "means")
    require(model.covariance_type in ("full", "tied", "diag", "spherical"), "settings")
    nameless = copy.copy(model)
    vars(nameless).pop("feature_names_in_", None)
    with np.errstate(all="ignore"):
        require(is_finite(nameless.score_samples(model.means_), count), "variances")
