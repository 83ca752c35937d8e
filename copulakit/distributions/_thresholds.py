"""Where each variable's CDFs are read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from copulakit._support.typing import Floats
from copulakit.distributions._variables import Histograms, Readings, Variable

_SAMPLED_UNITS = 5000
_CANDIDATES = np.linspace(0.025, 0.975, 39)


def automatic_thresholds(variable: Variable, count: int, smooths: bool) -> Floats:
    """Take the candidate whose readings vary most, then that with most left unexplained, ..."""
    if isinstance(variable, Readings) and not isinstance(variable, Histograms):
        return variable.thresholds
    sample = variable._sample(_SAMPLED_UNITS)
    candidates = np.unique(sample._quantiles(_CANDIDATES))
    readings = np.nan_to_num(sample._read(candidates, smooths))
    centred = readings - readings.mean(axis=0)
    scatter = centred.T @ centred / len(centred)
    chosen: list[int] = []
    while len(chosen) < count and (not chosen or scatter.diagonal().max() > 1e-12):
        chosen.append(best := int(scatter.diagonal().argmax()))
        scatter = scatter - np.outer(scatter[best], scatter[best]) / max(
            scatter[best, best], 1e-300
        )
    return np.sort(candidates[chosen])


def _checked(given: Any, name: str) -> Floats:
    try:
        values = np.sort(np.array(given, dtype=np.float64, ndmin=1))
    except (TypeError, ValueError):
        values = np.empty(0)
    if (
        values.ndim != 1
        or not len(values)
        or not np.isfinite(values).all()
        or not np.diff(values).all()
    ):
        raise ValueError(
            f'the thresholds of {name} must be "auto" or distinct numbers; got {given!r}'
        )
    return values


def thresholds_of(
    given: Any, variables: list[Variable], names: list[str], count: int, smooths: bool
) -> list[Floats]:
    if isinstance(given, Mapping):
        if unknown := set(given) - set(names):
            raise ValueError(f"thresholds names {min(unknown)!r}, but the variables are {names}")
        given = [given.get(name, "auto") for name in names]
    elif isinstance(given, str) or np.isscalar(given) or given is None:
        given = [given] * len(variables)
    elif len(variables) == 1 and all(np.isscalar(one) and one != "auto" for one in given):
        given = [given]
    if len(given) != len(variables):
        raise ValueError(
            f"thresholds needs one sequence for each of the {len(variables)} variables"
        )
    return [
        automatic_thresholds(variable, count, smooths)
        if isinstance(own, str) and own == "auto"
        else _checked(own, name)
        for own, variable, name in zip(given, variables, names, strict=True)
    ]
