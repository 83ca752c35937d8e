"""Images as lazy arrays, which the workers read for themselves."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.chunks._dask.arrays import (
    FileArray,
    as_dask,
    chunk_shape,
)
from copulakit.io.images._picture import unreadable


class _TiffArray(FileArray):
    """The first series of a TIFF file, at its full resolution."""

    def __init__(self, path: Path, series: Any) -> None:
        self._path, self.shape, self.dtype = path.resolve(), series.shape, series.dtype

    def __getitem__(self, key: Any) -> Array:
        zarr = import_extra("zarr", "dask", "reading a TIFF file in chunks")
        import tifffile

        try:
            with (
                tifffile.TiffFile(self._path) as tiff,
                tiff.series[0].aszarr(level=0, maxworkers=1) as store,
            ):
                return np.asarray(zarr.open_array(store, mode="r")[key])
        except (MemoryError, FileNotFoundError):
            raise
        except Exception as error:  # each codec has errors of its own
            raise unreadable(self._path, error) from None


def tiff_as_dask(path: Path, series: Any, cut: tuple[int, ...]) -> da.Array:
    if series.dataoffset is not None:  # the pixels lie in one piece, uncompressed
        dtype = series.dtype.newbyteorder(series.parent.byteorder)
        return as_dask(np.memmap(path, dtype, "r", series.dataoffset, series.shape), cut)
    page, unit = series.keyframe, [1] * len(series.shape)
    unit[series.axes.index("Y")] = page.tilelength or min(page.rowsperstrip, page.imagelength)
    unit[series.axes.index("X")] = page.tilewidth or page.imagewidth
    return _TiffArray(path, series).as_dask(chunk_shape(series.shape, cut, tuple(unit)))


class _Windows(FileArray):
    def __init__(
        self, read: Callable[[slice, slice], Array], shape: tuple[int, ...], dtype: Any
    ) -> None:
        self._read, self.shape, self.dtype = read, shape, np.dtype(dtype)

    def __getitem__(self, key: Any) -> Array:
        spans = [
            np.atleast_1d(np.arange(n)[part]) for n, part in zip(self.shape[:2], key, strict=False)
        ]
        window = self._read(*(slice(int(span.min()), int(span.max()) + 1) for span in spans))
        inner = (slice(None, None, part.step) if isinstance(part, slice) else 0 for part in key[:2])
        return window[(*inner, *key[2:])]


def windows_as_dask(
    read: Callable[[slice, slice], Array],
    shape: tuple[int, ...],
    dtype: Any,
    chunks: tuple[int, ...],
) -> da.Array:
    """`read` returns all the bands of some rows and columns."""
    return _Windows(read, shape, dtype).as_dask(chunks)
