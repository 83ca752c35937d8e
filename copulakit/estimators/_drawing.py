"""The first step of every estimator's `sample` and `impute`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from copulakit._support.checks import check_choice, check_integer, checked_given, random_generator
from copulakit._support.typing import Floats, Seed
from copulakit.estimators._access import vocabulary_of
from copulakit.mixture._impute import METHODS


def generator_of(estimator: Any, random_state: Seed) -> np.random.Generator:
    """None stands for the estimator's own."""
    return random_generator(estimator.random_state if random_state is None else random_state)


def imputation_seed(estimator: Any, method: str, random_state: Seed) -> int:
    check_choice("method", method, METHODS)
    return int(generator_of(estimator, random_state).integers(2**63)) if method == "draw" else 0


def given_columns(
    estimator: Any, n: int, given: Mapping[Any, ArrayLike] | None
) -> dict[int, Floats]:
    """Check the arguments of `sample`, and return n values for each given column."""
    check_is_fitted(estimator)
    check_integer("n", n, 1)
    names = getattr(estimator, "feature_names_in_", None)
    return checked_given(given, n, estimator.n_features_in_, names, vocabulary_of(estimator).given)
