"""Writes images to Zarr stores, each whole or not at all. The workers write the chunks."""

import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

import dask.array as da
from dask.array.core import slices_from_chunks

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.chunks._dask.arrays import as_dask
from copulakit.chunks._dask.tasks import compute, task
from copulakit.chunks._detect import is_zarr_path
from copulakit.io._output import replacing_folder

zarr = import_extra("zarr", "dask", "writing a Zarr store")


def _write_chunk(folder: Path, where: tuple[slice, ...], chunk: Array) -> None:
    if not is_zarr_path(folder):
        raise ValueError(f"a worker cannot see {folder.parent}; all must share the output's folder")
    zarr.open_array(folder, mode="r+")[where] = chunk
    if not is_zarr_path(folder):  # the write was given up meanwhile, and this chunk revived it
        shutil.rmtree(folder, ignore_errors=True)


def _in_regular_chunks(array: Array) -> da.Array:
    lazy = as_dask(array, (0, 1))
    return lazy.rechunk((*lazy.chunksize[:2], *lazy.shape[2:]), method="tasks")


def write_zarr(images: Mapping[Path, Array]) -> None:
    """Write (H, W) or (H, W, C) arrays in one pass, in which they share their common tasks."""
    with ExitStack() as stack:
        writes = []
        for path, image in images.items():
            folder, array = stack.enter_context(replacing_folder(path)), _in_regular_chunks(image)
            layout = {"shape": array.shape, "chunks": array.chunksize, "dtype": array.dtype}
            zarr.create_array(folder, dimension_names=["y", "x", "c"][: array.ndim], **layout)
            blocks = array.to_delayed(optimize_graph=False).flat
            for where, block in zip(slices_from_chunks(array.chunks), blocks, strict=True):
                writes.append(task(_write_chunk, folder, where)(block))
        compute(*writes)
