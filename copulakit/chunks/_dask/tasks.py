"""How work is handed to Dask: on the active client's cluster, or else on local threads."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import get_scheduler
from dask.delayed import Delayed, delayed
from numpy.typing import DTypeLike

from copulakit import _kernels
from copulakit._support.boxes import Box
from copulakit._support.typing import Array


class Serial:
    """A function whose kernels start no threads, since Dask already runs a task on every core.

    It also hides its bound arguments from Dask, which would take them apart to look for tasks.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = partial(function, *arguments)
        self.__name__ = self._call.func.__name__.strip("_")

    def __call__(self, *arguments: Any) -> Any:
        before = _kernels.set_serial(True)
        try:
            return self._call(*arguments)
        finally:
            _kernels.set_serial(before)


def task(function: Callable[..., Any], *bound: Any) -> Callable[..., Delayed]:
    """Return a maker of tasks that call `function(*bound, *their own arguments)`."""
    return delayed(Serial(function, *bound), pure=False)


def as_argument(value: Any) -> Any:
    """Unoptimised, the parts of an array share the tasks that read its chunks."""
    if not isinstance(value, da.Array):
        return value
    return value.rechunk(-1, method="tasks").to_delayed(optimize_graph=False).item()


def shared(value: Any) -> Delayed:
    """Put a value in the graph once, so that it goes to each worker once."""
    return task(_itself, value)()


def _itself(value: Any) -> Any:
    return value


def _call(function: Callable[..., Array], *blocks: Array) -> Array:
    return function(*blocks)


def map_chunks(
    function: Callable[..., Array], *arrays: Any, dtype: DTypeLike, **layout: Any
) -> Any:
    """Map a function that may carry much data, such as a model, over arrays' chunks."""
    meta = np.empty((0,) * len(layout.get("chunks", arrays[0].chunks)), dtype)
    return da.map_blocks(Serial(_call), shared(function), *arrays, meta=meta, **layout)


def _of_box(function: Callable[[Box], Array], block_info: Any = None) -> Array:
    return function(tuple(slice(*ends) for ends in block_info[None]["array-location"]))


def from_boxes(function: Callable[[Box], Array], chunks: Sequence[Any], dtype: DTypeLike) -> Any:
    """Return the lazy array whose chunks a function makes from their places."""
    meta = np.empty((0,) * len(chunks), dtype)
    return da.map_blocks(_of_box, shared(function), chunks=tuple(chunks), dtype=dtype, meta=meta)


def in_groups(items: Sequence[Any], size: int) -> list[Sequence[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def merged(merge: Callable[..., Delayed], parts: Sequence[Delayed], fan_in: int) -> Delayed:
    """Merge along a tree whose shape, and so whose rounding, does not depend on the workers."""
    while len(parts) > 1:
        parts = [merge(*group) if group[1:] else group[0] for group in in_groups(parts, fan_in)]
    return parts[0]


def has_cluster() -> bool:
    return hasattr(get_scheduler(), "__self__")  # a client's own method


def _options() -> dict[str, Any]:
    is_chosen = get_scheduler() is not None or dask.config.get("num_workers", None)
    return {} if is_chosen else {"num_workers": _kernels.thread_count()}


def compute(*collections: Any) -> tuple[Any, ...]:
    return dask.compute(*collections, **_options())


def persist(*collections: Any) -> tuple[Any, ...]:
    """Keep results where they are computed. A cluster computes a lost one again."""
    return dask.persist(*collections, **_options())
