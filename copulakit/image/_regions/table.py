"""Measures each region."""

from typing import Any

import numpy as np

from copulakit._kernels import LabelMap, Raster
from copulakit._support.names import unused_name
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._regions.source import Source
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
    return {"area": areas, **centers, **box}


def _in_units(columns: dict[str, Array], description: Description) -> dict[str, Array]:
    size = description.pixel_size()
    found = {size[0]: columns["area"] * size[1]} if size else {}
    if description.georeference and description.georeference.transform:
        a, b, c, d, e, f = description.georeference.transform
        x, y = columns["center_x"] + 0.5, columns["center_y"] + 0.5
        found |= {"map_x": a * x + b * y + c, "map_y": d * x + e * y + f}
    return found


def _diameters(areas: Array, source: Source) -> Floats:
    """Those of discs or balls of the same size. A single slice has no thickness."""
    description, is_volume = source.picture.description, source.layout.shape[1] > 1
    size = description.pixel_size()
    if size and size[0] == "map_area":
        return np.sqrt(4 / np.pi * areas * size[1])
    if is_volume:
        return np.cbrt(6 / np.pi * areas * source.spacing.prod())
    return np.sqrt(4 / np.pi * areas * source.spacing[1:].prod())


def table_of(
    regions: LabelMap, source: Source, means: Floats, labels: Indices, has_totals: bool = False
) -> Any:
    """With `has_totals`, it has the further columns of objects."""
    import pandas as pd  # it is slow to import, and the command needs it only for a table

    description, columns = source.picture.description, {"label": labels, **_places(regions, source)}
    columns |= _in_units(columns, description)
    means = description.to_physical.exact(means) if description.to_physical else means
    by_band = {"mean": means}
    if has_totals:
        columns["diameter"] = _diameters(columns["area"], source)
        by_band["total"] = means * columns["area"][:, None]
    taken = set(columns)
    of_bands = band_names(description, means.shape[1], source.picture.pixels.dtype)
    for kind, values in by_band.items():
        names = [unused_name(f"{kind}_{name}", taken) for name in of_bands]
        columns |= dict(zip(names, values.T, strict=True))
    return pd.DataFrame(columns)
