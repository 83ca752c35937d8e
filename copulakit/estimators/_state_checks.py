"""Checks that a loaded model's parts fit together. Checksums cannot see a file that was edited."""

from typing import Any

import numpy as np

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


def check_image_bands(bands: dict[str, Any], dim: int) -> None:
    channels, names = bands["channels"], bands["names"]
    are_positions = all(type(j) is int and 0 <= j < bands["count"] for j in channels)
    require(are_positions and len(channels) == dim, "bands")
    require(names is None or [*map(type, names)] == [str] * dim, "bands")
    scales, offsets = (np.broadcast_to(bands[key], dim) for key in ("scales", "offsets"))
    require(np.isfinite([scales, offsets]).all() and scales.all(), "bands")
