"""Measures each region."""

from typing import Any

import numpy as np

from copulakit._kernels import LabelMap, Raster
from copulakit._support.names import unused_name
from copulakit._support.typing import Array, Floats
from copulakit.image._regions.pipeline import Source
from copulakit.io.images._bands import band_names
from copulakit.io.images._description import Description


def band_means(regions: LabelMap, source: Source) -> Floats:
    """A band that a region lacks altogether has NaN."""
    bands = source.bands
    if bands.dtype not in (np.uint8, np.uint16, np.float32, np.float64) or not bands.flags.aligned:
        float_type = np.result_type(bands.dtype, np.float32).newbyteorder("=")
        bands = bands.astype(float_type if bands.itemsize <= 8 else np.float64)
    return regions.moments(Raster(bands))[1]


def _places(regions: LabelMap, source: Source) -> dict[str, Array]:
    offsets, starts, lengths = regions.runs()
    firsts, layout = offsets[:-1], source.layout
    areas = np.add.reduceat(lengths.astype(np.int64), firsts)
    lows, highs = (np.unravel_index(at, layout.lengths) for at in (starts, starts + lengths - 1))
    centers: dict[str, Array] = {}
    box: dict[str, Array] = {}
    taken: set[str] = set()
    for axis, kind in enumerate(source.picture.description.axes):
        name, at = unused_name(kind, taken), layout.order.index(axis)
        low, high = (ends[at] + layout.box[axis].start for ends in (lows, highs))
        centers[f"center_{name}"] = np.add.reduceat((low + high) / 2 * lengths, firsts) / areas
        box[f"min_{name}"] = np.minimum.reduceat(low, firsts)
        box[f"max_{name}"] = np.maximum.reduceat(high, firsts)
    return {"label": np.arange(len(areas)), "area": areas, **centers, **box}


def _in_units(columns: dict[str, Array], description: Description) -> dict[str, Array]:
    if description.georeference and description.georeference.transform:
        a, b, c, d, e, f = description.georeference.transform
        x, y = columns["center_x"] + 0.5, columns["center_y"] + 0.5
        area = columns["area"] * abs(a * e - b * d)
        return {"map_area": area, "map_x": a * x + b * y + c, "map_y": d * x + e * y + f}
    if description.spacing is None:
        return {}
    voxel = np.prod([description.spacing[axis] for axis in description.spatial_axes])
    return {"physical_size": columns["area"] * abs(voxel)}


def table_of(regions: LabelMap, source: Source, means: Floats) -> Any:
    import pandas as pd  # it is slow to import, and the command needs it only for a table

    description, columns = source.picture.description, _places(regions, source)
    columns |= _in_units(columns, description)
    means = description.to_physical.exact(means) if description.to_physical else means
    taken = set(columns)
    of_bands = band_names(description, means.shape[1], source.picture.pixels.dtype)
    names = [unused_name(f"mean_{name}", taken) for name in of_bands]
    return pd.DataFrame(columns | dict(zip(names, means.T, strict=True)))
