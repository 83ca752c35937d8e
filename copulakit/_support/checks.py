"""Checks of users' arguments, with messages that name the cause."""

from collections.abc import Callable, Collection, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.missing import with_nan
from copulakit._support.typing import Array, Floats, Seed

# Beyond this many rows, neighbouring ranks / (n + 1) are no longer distinct doubles.
_MOST_TOTAL_WEIGHT = 1e15
_TOO_HEAVY = f"sample_weight must sum to at most {_MOST_TOTAL_WEIGHT:g}; scale it down"
LEAST_DF, MOST_DF = 0.1, 1e6  # as in csrc/student.h


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_integer(name: str, value: Any, least: int, most: int | None = None) -> None:
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_integer or value < least or (most is not None and value > most):
        limits = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be an integer {limits}; got {value!r}")


def check_number(name: str, value: Any, least: float, most: float = np.inf) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= most or value == np.inf:
        limits = f"of at least {least:g}" if most == np.inf else f"from {least:g} to {most:g}"
        raise ValueError(f"{name} must be a number {limits}; got {value!r}")


def number_of_starts(n_init: Any) -> int | None:
    """Return None for "auto"."""
    if isinstance(n_init, str) and n_init == "auto":
        return None
    check_integer('n_init, unless "auto",', n_init, 1)
    return int(n_init)


def check_df(df: ArrayLike, n_components: int) -> Floats:
    """Return one number of degrees of freedom for each component."""
    message = f"df must be one number, or one for each of the {n_components} components"
    try:
        values = np.broadcast_to(np.asarray(df, dtype=np.float64), n_components).copy()
    except (TypeError, ValueError):
        raise ValueError(f"{message}; got {df!r}") from None
    if not ((values >= LEAST_DF) & (values <= MOST_DF)).all():
        raise ValueError(f"{message}, from {LEAST_DF:g} to {MOST_DF:g}; got {df!r}")
    return values


def column_name(index: int, names: Sequence[Any] | None) -> str:
    return f"column {index}" if names is None else f"column {str(names[index])!r}"


def column_position(argument: str, key: Any, dim: int, names: Sequence[Any] | None) -> int:
    if names is not None and isinstance(key, str) and key in names:
        return list(names).index(key)
    if isinstance(key, Integral) and 0 <= int(key) < dim:
        return int(key)
    choices = f"0 to {dim - 1}" + ("" if names is None else f" or by {list(names)}")
    raise ValueError(f"{argument} must name columns by {choices}; got {key!r}")


def check_numbers(
    X: Array, names: Sequence[Any] | None = None, row_name: Callable[[int], str] = "row {}".format
) -> None:
    """NaN passes, as a missing value."""
    if X.dtype.kind not in "biuf":
        raise ValueError(f"X must hold numbers; got dtype {X.dtype}")
    if X.dtype.kind != "f" or X.size == 0 or (np.isfinite(X.min()) and np.isfinite(X.max())):
        return
    if (is_infinite := np.isinf(X)).any():
        row, column = divmod(int(np.argmax(is_infinite)), X.shape[1])
        raise ValueError(
            f"X contains infinity in {column_name(column, names)}, first at {row_name(row)}. "
            "Make such values finite, or NaN if they are unknown."
        )


def check_enough_rows(n_rows: int) -> None:
    if n_rows < 2:
        raise ValueError(f"X must have at least 2 rows; got n_samples = {n_rows}")


def check_distinct_rows(n_distinct: int, n_components: int, name: str = "n_components") -> None:
    if n_distinct < n_components:
        raise ValueError(f"X has only {n_distinct} distinct rows, fewer than {name}={n_components}")


def stopped_early(n_iterations: int) -> str:
    return f"the fit stopped after {n_iterations} iterations without converging"


def check_not_empty(n_levels: Sequence[int], names: Sequence[Any] | None) -> None:
    if 0 in n_levels:
        raise ValueError(f"{column_name(n_levels.index(0), names)} has no values. Drop it.")


def check_not_constant(n_levels: Sequence[int], names: Sequence[Any] | None) -> None:
    check_not_empty(n_levels, names)
    if 1 in n_levels:
        name = column_name(n_levels.index(1), names)
        raise ValueError(f"{name} is constant, so it has no ranks. Drop it.")


def check_weight_values(sample_weight: ArrayLike) -> Floats:
    weights = np.asarray(with_nan(sample_weight), dtype=np.float64)
    if not np.isfinite(weights).all() or weights.min(initial=0) < 0:
        raise ValueError("sample_weight must be finite and not negative")
    if weights.max(initial=0) > _MOST_TOTAL_WEIGHT:
        raise ValueError(_TOO_HEAVY)
    return weights


def weight_unit(total: float, n_weighted: int) -> float:
    """Return the weight that counts as one row, given the total and how many rows have any."""
    if n_weighted == 0:
        raise ValueError("sample_weight is zero for every row; at least one must be positive")
    if total > _MOST_TOTAL_WEIGHT:
        raise ValueError(_TOO_HEAVY)
    # Weights that sum to 1 would otherwise mean a sample of one row, with ranks near 1/2.
    return min(1.0, total / n_weighted)


def check_weights(sample_weight: ArrayLike | None, n_rows: int) -> Floats | None:
    """Return the weights as counts of rows, or None if there are none."""
    if sample_weight is None:
        return None
    weights = check_weight_values(sample_weight)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(f"sample_weight must have shape ({n_rows},); got {weights.shape}")
    return weights / weight_unit(weights.sum(), int(np.count_nonzero(weights)))


def random_generator(random_state: Seed) -> np.random.Generator:
    """Return a generator. As in scikit-learn, None follows NumPy's global seed."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if random_state is None or isinstance(random_state, np.random.RandomState):
        source = np.random if random_state is None else random_state
        return np.random.default_rng(source.randint(2**31 - 1, size=4))
    check_integer("random_state", random_state, 0)
    return np.random.default_rng(random_state)


def checked_given(
    given: Mapping[Any, ArrayLike] | None,
    size: int,
    dim: int,
    names: Sequence[Any] | None,
    numbers: Callable[[int, Any, str], Any] = lambda j, value, name: value,
) -> dict[int, Floats]:
    """Return `size` values for each given column, keyed by its position. `numbers` translates."""
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise ValueError(f"given must map columns to values, as in {{0: 1.5}}; got {given!r}")
    known: dict[int, Floats] = {}
    for key, value in given.items():
        j = column_position("given", key, dim, names)
        if j in known:
            raise ValueError(f"given names column {j} twice")
        values = np.asarray(with_nan(numbers(j, value, column_name(j, names))), dtype=np.float64)
        if values.shape not in ((), (1,), (size,)) or not np.isfinite(values).all():
            raise ValueError(f"given[{key!r}] must be one finite number, or {size} of them")
        known[j] = np.broadcast_to(values, size)
    return known


def check_n_dimensions(value: Any) -> None:
    if value not in ("auto", None):
        check_integer('n_dimensions, unless it is "auto" or None,', value, 1)
