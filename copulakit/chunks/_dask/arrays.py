"""Opens Zarr stores and memory-mapped files as Dask arrays, and gives arrays workable chunks."""

import math
import os
import warnings
from abc import ABC, abstractmethod
from itertools import pairwise
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.chunks._dask.ome_zarr import ZarrAxes, ome_attributes, ome_level
from copulakit.chunks._detect import is_lazy, is_zarr_path, whole_mapping

# A task's temporary arrays take about ten times its chunk as doubles, at the most.
VALUES_PER_CHUNK = 2**22
_MOST_VALUES_PER_CHUNK = 4 * VALUES_PER_CHUNK


class FileArray(ABC):
    """An array in a file. Each read opens the file, so only its name travels to the workers."""

    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @abstractmethod
    def __getitem__(self, key: Any) -> Array: ...

    def as_dask(self, chunks: tuple[int, ...]) -> da.Array:
        meta = np.empty((0,) * self.ndim, self.dtype)
        return da.from_array(self, chunks, name=False, meta=meta, fancy=False, inline_array=True)


class _MappedArray(FileArray):
    def __init__(self, view: Array) -> None:
        mapping = whole_mapping(view)
        assert mapping is not None
        self.shape, self.dtype = view.shape, view.dtype.newbyteorder("=")
        self._stored_type, self._strides = view.dtype, view.strides
        self._path = mapping.filename
        self._offset = mapping.offset + view.ctypes.data - mapping.ctypes.data

    def __getitem__(self, key: Any) -> Array:
        # Closing the mapping after each read keeps its pages out of the process's memory.
        file = np.memmap(str(self._path), np.uint8, "r")
        view = np.ndarray(self.shape, self._stored_type, file, self._offset, self._strides)
        return np.array(view[key], self.dtype, order="C")


def chunk_shape(shape: tuple[int, ...], cut: tuple[int, ...], unit: tuple[int, ...]) -> Any:
    """Return chunks that cut only the axes in `cut`, at multiples of the storage's own `unit`."""
    chunks = list(shape)
    budget = VALUES_PER_CHUNK / max(1, math.prod(n for i, n in enumerate(shape) if i not in cut))
    # The axis with the least choice goes first, and the other makes up for it.
    axes = sorted(cut, key=lambda axis: shape[axis] / unit[axis])
    for n_left, axis in zip(range(len(axes), 0, -1), axes, strict=True):
        units = max(1, round(budget ** (1 / n_left) / unit[axis]))
        chunks[axis] = max(1, min(shape[axis], units * unit[axis]))
        budget /= chunks[axis]
    return tuple(chunks)


def _arrays_of(zarr: Any, node: Any) -> dict[str, tuple[Any, ZarrAxes]]:
    if isinstance(node, zarr.Array):
        folder = Path(getattr(node.store, "root", ""), node.path)
        is_inside = folder.is_absolute() and is_zarr_path(folder.parent)
        parent = zarr.open(folder.parent, mode="r") if is_inside else None
        group = parent if isinstance(parent, zarr.Group) else None
        level = None if group is None else ome_level(group, folder.name)
        return {"": level or (node, ZarrAxes([], group=group))}
    if "bioformats2raw.layout" in ome_attributes(node):
        if "1" in node:
            warnings.warn("the store holds several images, and the first is read", stacklevel=2)
        node = node["0"]
    if level := ome_level(node):
        return {"": level}
    arrays, axes = dict(node.arrays()), ZarrAxes([], group=node)
    # xarray stores the coordinates beside the values.
    most = max((array.ndim for array in arrays.values()), default=0)
    return {name: (array, axes) for name, array in arrays.items() if array.ndim >= min(most, 2)}


def open_zarr(source: Any) -> tuple[Any, ZarrAxes]:
    """Return the array that a path, store or group holds, and what is known of its axes."""
    zarr = import_extra("zarr", "dask", "reading a Zarr store")
    is_path = isinstance(source, str | os.PathLike)
    name, node = source if is_path else "the Zarr store", source
    try:
        if not isinstance(source, zarr.Array | zarr.Group):
            node = zarr.open(Path(source).resolve() if is_path else source, mode="r")
        arrays = _arrays_of(zarr, node)
    except Exception as error:  # Zarr and its stores raise many kinds
        raise ValueError(f"{name} is damaged or is not a Zarr store ({error!r})") from None
    if len(arrays) != 1:
        raise ValueError(f"{name} is a group with the arrays {sorted(arrays)}; name one of them")
    ((array, axes),) = arrays.values()
    if len(axes.names) == array.ndim:
        return array, axes
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return array, ZarrAxes([str(axis) for axis in names or ()], group=axes.group)


class _ZarrArray(FileArray):
    def __init__(self, array: Any) -> None:
        self.shape, self.dtype, self._array = array.shape, array.dtype, array

    def __getitem__(self, key: Any) -> Array:
        try:
            return self._array[key]
        except (MemoryError, OSError):
            raise
        except Exception as error:  # each codec has errors of its own
            raise ValueError(f"{self._array.store_path} has a damaged chunk ({error})") from None


def as_dask(X: Any, cut: tuple[int, ...]) -> da.Array:
    """Take a Dask, Zarr or NumPy array. New chunks cut only the given axes."""
    if is_lazy(X):
        array = X.to_dask_array() if hasattr(type(X), "to_dask_array") else X
        if not isinstance(array, da.Array):
            raise ValueError(f"give a Dask array or DataFrame, not a {type(X).__name__}")
        return array
    cut = tuple(axis for axis in cut if axis < X.ndim)
    if not isinstance(X, np.ndarray):
        return _ZarrArray(X).as_dask(chunk_shape(X.shape, cut, X.chunks))
    chunks = chunk_shape(X.shape, cut, (1,) * X.ndim)
    if whole_mapping(X) is not None:
        return _MappedArray(X).as_dask(chunks)
    return da.from_array(X, chunks, name=False)


def with_known_shape(array: da.Array) -> da.Array:
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def _split(sizes: tuple[int, ...], most: int) -> tuple[int, ...]:
    """Cut long chunks evenly, and drop the empty ones."""
    edges = (np.linspace(0, size, 1 + -(-size // most)).astype(int) for size in sizes)
    return tuple(int(b - a) for cuts in edges for a, b in pairwise(cuts)) or (0,)


def workable(array: da.Array, n_cut: int) -> da.Array:
    """Join the chunks along the axes after the first `n_cut`, and cut those that are too large."""
    chunks: dict[int, Any] = dict.fromkeys(range(n_cut, array.ndim), -1)
    if not np.isnan(array.shape).any():
        largest = (*map(max, array.chunks[:n_cut]), *array.shape[n_cut:])
        if math.prod(largest) > _MOST_VALUES_PER_CHUNK:
            largest = chunk_shape(largest, tuple(range(n_cut)), (1,) * array.ndim)
        chunks |= {axis: _split(array.chunks[axis], max(1, largest[axis])) for axis in range(n_cut)}
    return array.rechunk(chunks, method="tasks")


def aligned(array: Array, chunks: tuple[tuple[int, ...], ...]) -> da.Array:
    """Give an array's leading axes these chunks."""
    if not is_lazy(array):
        return da.from_array(array, (*chunks, *array.shape[len(chunks) :]), name=False)
    return array.rechunk((*chunks, *array.shape[len(chunks) :]), method="tasks")  # type: ignore[attr-defined]
