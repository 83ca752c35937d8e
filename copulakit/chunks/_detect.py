"""Recognises data that is to be worked on chunk by chunk. This imports neither Dask nor Zarr."""

import mmap
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

# A smaller memory-mapped array is read whole, which is quicker and gives exact ranks.
MOST_MAPPED_VALUES = 2**24
_ZARR_MARKERS = ("zarr.json", ".zarray", ".zgroup")


class Opened:
    """Marks chunked data that has been checked and wrapped already."""


def comes_from(library: str, value: Any) -> bool:
    return any(kind.__module__.partition(".")[0] == library for kind in type(value).__mro__)


def is_lazy(value: Any) -> bool:
    return comes_from("dask", value)


def computed(value: Any) -> Any:
    if not is_lazy(value):
        return value
    from copulakit.chunks._dask.tasks import compute

    return compute(value)[0]


def has_dask() -> bool:
    return bool(find_spec("dask") and find_spec("zarr"))


def is_zarr_path(value: Any) -> bool:
    is_path = isinstance(value, str | os.PathLike)
    return is_path and any(os.path.isfile(Path(value, marker)) for marker in _ZARR_MARKERS)


def whole_mapping(array: Any) -> np.memmap | None:
    """Return the mapping that this array is a view of, if another process could open its file."""
    while isinstance(array, np.ndarray) and not isinstance(array.base, mmap.mmap):
        array = array.base
    if not isinstance(array, np.memmap) or array.mode == "c":  # its changes are not in the file
        return None
    # joblib maps its workers' arguments, and they must get the results that the parent would.
    name = str(array.filename)
    return array if os.path.isfile(name) and "joblib_memmapping_folder" not in name else None


def is_chunked(X: Any) -> bool:
    if isinstance(X, np.ndarray):
        is_large = isinstance(X, np.memmap) and X.size > MOST_MAPPED_VALUES
        return is_large and whole_mapping(X) is not None and has_dask()
    return isinstance(X, Opened) or is_lazy(X) or comes_from("zarr", X) or is_zarr_path(X)
