"""Images as lazy arrays, which the workers read for themselves."""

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
    open_zarr,
    with_known_shape,
)
from copulakit.chunks._detect import is_lazy
from copulakit.io.images._picture import bands_last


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
            raise ValueError(f"{self._path} is damaged or cut short ({error})") from None


def tiff_as_dask(path: Path, series: Any) -> da.Array:
    if series.dataoffset is not None:  # the pixels lie in one piece, uncompressed
        dtype = series.dtype.newbyteorder(series.parent.byteorder)
        mapped = np.memmap(path, dtype, "r", series.dataoffset, series.shape)
        return as_dask(mapped, (series.axes.index("Y"), series.axes.index("X")))
    page, cut = series.keyframe, (series.axes.index("Y"), series.axes.index("X"))
    unit = [1] * len(series.shape)
    unit[cut[0]] = page.tilelength or min(page.rowsperstrip, page.imagelength)
    unit[cut[1]] = page.tilewidth or page.imagewidth
    return _TiffArray(path, series).as_dask(chunk_shape(series.shape, cut, tuple(unit)))


def lazy_pixels(image: Any) -> da.Array:
    """Open a Dask, Zarr or memory-mapped array. Axes that a Zarr store names are put in order."""
    if is_lazy(image) or isinstance(image, np.ndarray):
        return with_known_shape(as_dask(image, (0, 1)))
    array, axes = open_zarr(image)
    if len(axes) != array.ndim or not {"y", "x"} <= set(axes):
        return as_dask(array, (0, 1))
    plane = axes.index("y"), axes.index("x")
    return bands_last(as_dask(array, plane), *plane)
