"""NIfTI volumes, through nibabel. Their arrays keep the file's order: x, y, z and then time."""

import gzip
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.chunks._detect import computed
from copulakit.io._input import MOST_DEFLATE_EXPANSION
from copulakit.io._output import replacing
from copulakit.io.images._axes import ChannelAxis, arranged, axis_kinds, spatial_cut
from copulakit.io.images._description import Description, in_unit, unit_symbol
from copulakit.io.images._picture import (
    Picture,
    RefusedError,
    check_size,
    in_storable_type,
    is_read_in_chunks,
)

SUFFIXES = (".nii", ".nii.gz")
# It marks files whose axes were put in NIfTI's order, which was not their source's.
OWN_DESCRIPTION = b"copulakit"
_AXES = "xyztccc"
_NEAREST_UNITS = {"km": "meter", "m": "meter", "in": "mm", "cm": "mm", "mm": "mm"}  # else micron


def _values(image: Any, path: Path, kinds: list[str]) -> Array:
    proxy, size = image.dataobj, math.prod(image.shape)
    is_packed = path.suffix.lower() == ".gz"
    most_bytes = path.stat().st_size * (MOST_DEFLATE_EXPANSION if is_packed else 1)
    if size * proxy.dtype.itemsize > most_bytes:
        raise ValueError("it holds fewer voxels than its header claims")
    if is_packed or not is_read_in_chunks(size):
        check_size(path, 0, size)
    stored = proxy.get_unscaled()
    if stored.dtype.names:  # RGB
        stored = np.stack([stored[name] for name in stored.dtype.names[:3]], axis=-1)
    if is_read_in_chunks(size):
        from copulakit.chunks._dask.arrays import as_dask

        stored = as_dask(stored, spatial_cut(kinds))
    values = stored.astype(stored.dtype.newbyteorder("="), copy=isinstance(stored, np.memmap))
    if (proxy.slope, proxy.inter) == (1, 0):
        return values
    values = values.astype(np.result_type(values.dtype, np.float32))
    return values * float(proxy.slope) + float(proxy.inter)


def read_nifti(path: Path, channel_axis: ChannelAxis) -> Picture:
    nibabel = import_extra("nibabel", "volumes", str(path))
    image = nibabel.load(path)
    header, is_rgb = image.header, bool(image.get_data_dtype().names)
    if not hasattr(header, "get_sform"):
        raise RefusedError(f"{path} is not a volume on a grid")
    shape, kinds = list(image.shape), list(_AXES[: len(image.shape)])
    shape, kinds = shape + [3] * is_rgb, kinds + ["c"] * is_rgb
    kinds = axis_kinds(tuple(shape), kinds, channel_axis, path)
    space_unit, time_unit = header.get_xyzt_units()
    if kinds[3:4] == ["t"] and shape[3] > 1 and time_unit == "unknown" and channel_axis == "auto":
        message = "the fourth axis is taken as time; if it holds channels, give channel_axis 3"
        warnings.warn(message, stacklevel=2)
    values, spacing = _values(image, path, kinds), [*header.get_zooms(), 1]
    if kinds[3:5] == ["t", "c"] and shape[3] == 1:  # a vector's place is the fifth axis
        values = values[:, :, :, 0]
        kinds = kinds[:3] + kinds[4:]
        spacing = spacing[:3] + spacing[4:]
    picture = arranged(values, kinds, path, [step or 1 for step in spacing], keeps_grid=True)
    affine = np.diag([in_unit(1, space_unit, "mm")] * 3 + [1]) @ image.affine
    is_placed = (header["sform_code"] or header["qform_code"]) and abs(np.linalg.det(affine)) > 0
    return picture.described(
        nifti_header=header.copy(),
        unit=unit_symbol(space_unit),
        has_named_axes=True,
        affine=affine if is_placed else None,
    )


def _in_nifti_order(array: Array, description: Description) -> tuple[Array, list[float]]:
    """Return the array as (x, y, z, t, channels), without the last axes if they have length 1."""
    axes, spacing = list(description.axes), list(description.spacing or [1.0] * array.ndim)
    frames = [at for at, name in enumerate(axes) if name not in "xyz"]
    if len(frames) > 1:
        raise ValueError("NIfTI holds only one axis of frames; write .ome.tif, .zarr or .npy")
    order = [axes.index(name) if name in axes else None for name in "xyz"]
    order.append(frames[0] if frames else None)
    array = array.transpose(*(at for at in order if at is not None), *range(len(axes), array.ndim))
    array = np.expand_dims(array, [place for place, at in enumerate(order) if at is None])
    least = len(axes) if description.nifti_header else 3
    while array.ndim > least and array.shape[-1] == 1:
        array = array[..., 0]
    return array, [1.0 if at is None else spacing[at] for at in order]


def write_nifti(path: Path, array: Array, description: Description, holds_labels: bool) -> None:
    nibabel = import_extra("nibabel", "volumes", f"writing {path}")
    values, spacing = _in_nifti_order(computed(array), description)
    values = in_storable_type(values)
    if (header := description.nifti_header) is not None:
        kind = (
            nibabel.Nifti2Image if isinstance(header, nibabel.Nifti2Header) else nibabel.Nifti1Image
        )
        image = kind(values, None, header, dtype=values.dtype)
        image.header["cal_min"] = image.header["cal_max"] = 0
    else:
        kind = nibabel.Nifti2Image if max(values.shape) >= 2**15 else nibabel.Nifti1Image
        unit = description.unit and _NEAREST_UNITS.get(description.unit, "micron")
        spacing[:3] = (in_unit(step, description.unit, unit) for step in spacing[:3])
        image = kind(values, np.diag([*spacing[:3], 1]), dtype=values.dtype)
        image.header.set_zooms([*spacing, 1][: values.ndim])
        image.header.set_xyzt_units(unit)
        image.header["descrip"] = OWN_DESCRIPTION
    image.header.set_intent("label" if holds_labels else "none")
    with replacing(path) as file:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
                image.to_stream(packed)
        else:
            image.to_stream(file)
