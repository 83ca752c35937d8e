"""From a user's `known_labels` to components, and from components back to their names."""

from dataclasses import dataclass
from itertools import count, islice
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

from copulakit._support.typing import Array, Indices
from copulakit.chunks._detect import is_lazy

UNKNOWN = -1


def _name(label: Any) -> int | str | None:
    if isinstance(label, str):
        return None if label in ("", str(UNKNOWN)) else str(label)
    if isinstance(label, np.bool_ | Integral) or (isinstance(label, Real) and label % 1 == 0):
        return None if label == UNKNOWN else int(cast(int, label))
    raise ValueError(f"known_labels must be whole numbers or strings; got {label!r}")


def _coded(labels: Any) -> tuple[Indices, list[int | str | None]]:
    """Return each row's index into the distinct labels. The last stands for missing ones."""
    import pandas as pd

    if np.ma.isMaskedArray(labels):
        labels = labels.tolist()  # with None where it is masked
    values = labels if hasattr(labels, "dtype") else np.array(labels, dtype=object)
    if np.ndim(values) != 1:
        raise ValueError(
            f"known_labels must have one entry for each row; got shape {np.shape(values)}"
        )
    codes, distinct = pd.factorize(np.asarray(values))
    return codes, [*map(_name, distinct), None]


@dataclass(frozen=True, eq=False)
class KnownLabels:
    labels: Any
    names: list[Any]  # the classes, in order

    @classmethod
    def of(cls, labels: Any) -> "KnownLabels | None":
        """Return None if no row's class is known."""
        if labels is None:
            return None
        if hasattr(labels, "to_dask_array"):
            labels = labels.to_dask_array(lengths=True)
        if is_lazy(labels):
            from copulakit.chunks._dask.tasks import compute, task

            parts = compute(*map(task(_distinct), labels.to_delayed().flat))
        else:
            parts = (_distinct(labels),)
        names = set().union(*parts)
        if len({type(name) for name in names}) > 1:
            raise ValueError("known_labels mixes numbers and strings; use -1 or None where unknown")
        return cls(labels, sorted(names)) if names else None

    def components(self) -> Any:
        """Return each row's position among the names, or -1."""
        if is_lazy(self.labels):
            return self.labels.map_blocks(_positions, self.names, meta=np.empty(0, np.int16))
        return _positions(self.labels, self.names)

    def classes(self, n_components: int) -> Array:
        """Name the components: the known classes first, and then those that were found."""
        n_new = n_components - len(self.names)
        if isinstance(self.names[0], str):
            spare: Any = (f"new_{number}" for number in count(1))
        else:
            are_positions = 0 <= self.names[0] <= self.names[-1] < n_components
            spare = count(0 if are_positions else max(self.names[-1] + 1, 0))
        return np.array(self.names + list(islice((n for n in spare if n not in self.names), n_new)))


def _distinct(labels: Any) -> set[Any]:
    return set(_coded(labels)[1]) - {None}


def _positions(labels: Any, names: list[Any]) -> Indices:
    codes, distinct = _coded(labels)
    position = {name: k for k, name in enumerate(names)}
    return np.array([position.get(name, UNKNOWN) for name in distinct], dtype=np.int16)[codes]


def positions_of(labels: Array, classes: Array) -> Indices:
    order = classes.argsort()
    return order[np.searchsorted(classes, labels, sorter=order)]
