"""Writes images to Zarr stores, each whole or not at all. The workers write the chunks."""

import math
import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from dask.array.core import slices_from_chunks

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.chunks._dask.arrays import as_dask
from copulakit.chunks._dask.tasks import compute, task
from copulakit.chunks._detect import is_zarr_path
from copulakit.io._output import replacing_folder
from copulakit.io.images._description import Description

zarr = import_extra("zarr", "dask", "writing a Zarr store")


def _write_chunk(folder: Path, where: tuple[slice, ...], chunk: Array) -> None:
    if not is_zarr_path(folder):
        raise ValueError(f"a worker cannot see {folder.parent}; all must share the output's folder")
    zarr.open_array(folder, mode="r+")[where] = chunk
    if not is_zarr_path(folder):  # the write was given up meanwhile, and this chunk revived it
        shutil.rmtree(folder, ignore_errors=True)


def _attributes(description: Description, n_axes: int) -> dict[str, Any]:
    place = description.georeference
    spacing = description.spacing
    nodata = description.shared_nodata
    attributes = {
        "crs": place and place.crs,
        "transform": place and place.transform,
        "spacing": spacing and (*spacing, 1)[:n_axes],
        "spacing_unit": description.unit,
        "band_names": description.band_names,
        "class_names": {str(k): name for k, name in description.class_names} or None,
        "missing_value": nodata if nodata is not None and math.isfinite(nodata) else None,
    }
    if calibration := description.calibration:
        # CF has one scale for an array. The lists are rioxarray's.
        is_shared = len({*zip(calibration.scales, calibration.offsets, strict=True)}) == 1
        if is_shared and calibration.changes_values:
            attributes |= {
                "scale_factor": calibration.scales[0],
                "add_offset": calibration.offsets[0],
            }
        elif calibration.changes_values:
            attributes |= {"scales": calibration.scales, "offsets": calibration.offsets}
        units = calibration.units
        attributes["units"] = units if len({*units}) > 1 else units[0] or None
    return {name: value for name, value in attributes.items() if value is not None}


def write_zarr(images: Mapping[Path, tuple[Array, Description]]) -> None:
    """Write the arrays in one pass, in which they share their common tasks."""
    with ExitStack() as stack:
        writes = []
        for path, (image, description) in images.items():
            folder, n = stack.enter_context(replacing_folder(path)), len(description.axes)
            array = as_dask(image, tuple(range(n)))
            array = array.rechunk((*array.chunksize[:n], *array.shape[n:]), method="tasks")
            zarr.create_array(
                folder,
                shape=array.shape,
                chunks=array.chunksize,
                dtype=array.dtype,
                dimension_names=[*description.axes, "c"][: array.ndim],
                attributes=_attributes(description, array.ndim),
            )
            blocks = array.to_delayed(optimize_graph=False).flat
            for where, block in zip(slices_from_chunks(array.chunks), blocks, strict=True):
                writes.append(task(_write_chunk, folder, where)(block))
        compute(*writes)
