"""One cut through an image's hierarchy of regions."""

import os
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._kernels import LabelMap
from copulakit._support.checks import check_integer
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image import _files
from copulakit.image._like_input import grid_like_input, image_like_input
from copulakit.image._paint import in_type
from copulakit.image._painting import Painting
from copulakit.image._regions import pictures
from copulakit.image._regions.hierarchy import Hierarchy
from copulakit.image._regions.pipeline import Source
from copulakit.image._regions.table import band_means, table_of
from copulakit.io._output import checked_output
from copulakit.io.images._axes import ChannelAxis
from copulakit.io.images._polygons import POLYGON_SUFFIXES, feature_collection, write_geojson
from copulakit.io.images._view import distinct_colours
from copulakit.io.images._write import IMAGE_SUFFIXES, LABEL_SUFFIXES, PICTURE_SUFFIXES


def check_n_regions(n_regions: int | str) -> None:
    if not (isinstance(n_regions, str) and n_regions == "auto"):
        check_integer('n_regions, unless it is "auto",', n_regions, 1)


@dataclass(frozen=True, eq=False)
class Findings:
    """What all the cuts share."""

    source: Source
    pieces: Indices
    hierarchy: Hierarchy
    is_in_own_colours: bool
    given: Any  # the caller's image, whose form the results take
    channel_axis: ChannelAxis
    has_all_bands: bool

    def possible(self, n_regions: int | str) -> int:
        check_n_regions(n_regions)
        if isinstance(n_regions, str):
            return self.hierarchy.n_regions_at(0)
        fewest, most = self.hierarchy.fewest, self.hierarchy.most
        if n_regions < fewest:
            message = f"the pixels that count lie in {fewest:,} separate parts"
            warnings.warn(f"{message}, so there are that many regions", stacklevel=3)
        if n_regions > most:
            advice = "more detail, or a lower least size, may allow more"
            warnings.warn(f"there can be no more regions than {most:,}; {advice}", stacklevel=3)
        return int(min(max(n_regions, fewest), most))


@dataclass(frozen=True, eq=False)
class Regions:
    """The result of `find_regions`. Its arrays are made when they are first read.

    Attributes
    ----------
    n_regions : int
    labels : ndarray of shape (H, W), or of the volume's
        Each pixel's region, from 0 for the largest; -1 where the pixel is fully transparent, masked
        or has no value.
    image : ndarray
        Each pixel in its region's colour, as in `Segmentation`.
    areas : ndarray of shape (n_regions,)
        Each region's number of pixels.
    table : pandas.DataFrame
        A row for each region: `label`, `area` in pixels, `center_y` and `center_x`, the first and
        last row and column (`min_y`, `max_y`, `min_x`, `max_x`), and each band's mean. A scene also
        has `map_area`, `map_x` and `map_y`, and an image with a spacing has `physical_size`.
    boundaries : float32 ndarray of the labels' shape
        From 0 to 1: the strength of the strongest border that the pixel touches, at any cut. Those
        above 0.5 are the borders of `n_regions="auto"`.
    outlines : uint8 ndarray of shape (H, W, 3)
        The image with the regions' borders drawn on it. Of a volume, the middle slice.

    For an xarray, `labels`, `image` and `boundaries` are xarrays with its coordinates.
    """

    n_regions: int
    _findings: Findings = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Regions, (self.n_regions, self._findings)

    @cached_property
    def _label_map(self) -> LabelMap:
        regions = self._findings.hierarchy.regions(self.n_regions)
        # Label -1 picks the extra last entry.
        return LabelMap(np.append(regions, np.int32(-1))[self._findings.pieces], self.n_regions)

    @cached_property
    def _means(self) -> Floats:
        return band_means(self._label_map, self._findings.source)

    @cached_property
    def _painting(self) -> Painting:
        found = self._findings
        picture = found.source.picture
        if found.is_in_own_colours:
            lacking = picture.description.shared_nodata or 0
            filled = np.where(np.isnan(self._means), lacking, self._means)
            palette = in_type(filled, picture.pixels.dtype)
        else:
            palette = distinct_colours(self.n_regions)
        labels = found.source.layout.outward(self._label_map.labels, -1)
        sizes = self.areas.astype(np.float64)
        return Painting(picture, labels, palette, sizes, found.is_in_own_colours)

    @cached_property
    def _strengths(self) -> Array:
        found = self._findings
        return found.source.layout.outward(found.hierarchy.contours(found.pieces), 0)

    @cached_property
    def labels(self) -> Indices:
        found = self._findings
        # A copy, so that a caller who edits it cannot mislead the kernels.
        labels = found.source.layout.outward(self._label_map.labels.copy(), -1)
        return grid_like_input(labels, found.given, found.channel_axis)

    @cached_property
    def image(self) -> Array:
        found, painting = self._findings, self._painting
        has_own_bands = found.is_in_own_colours and found.has_all_bands
        return image_like_input(painting.image(), found.given, found.channel_axis, has_own_bands)

    @cached_property
    def areas(self) -> Indices:
        hierarchy = self._findings.hierarchy
        return np.bincount(hierarchy.regions(self.n_regions), hierarchy.sizes).astype(np.int64)

    @cached_property
    def table(self) -> Any:
        return table_of(self._label_map, self._findings.source, self._means)

    @cached_property
    def boundaries(self) -> Array:
        found = self._findings
        return grid_like_input(self._strengths, found.given, found.channel_axis, "boundaries")

    @cached_property
    def outlines(self) -> Array:
        return pictures.outlined(self._painting)

    def at(self, n_regions: int | str) -> "Regions":
        """Return the result for another number of regions, or for "auto", without refitting."""
        return replace(self, n_regions=self._findings.possible(n_regions))

    def cut(self, n_regions: int | str) -> Indices:
        """Return the labels for another number of regions. Each lies within one of any fewer."""
        return replace(self, n_regions=self._findings.possible(n_regions)).labels

    def polygons(self) -> dict[str, Any]:
        """Return a scene's regions as GeoJSON, in longitude and latitude, with the table's rows."""
        painting = self._painting
        records = self.table.to_dict("records")
        return feature_collection(painting.labels, painting.picture.description, records)

    def save_labels(self, path: str | os.PathLike[str]) -> None:
        """Write the label map on the input's grid, in any format of `Segmentation.save_labels`."""
        _files.save_labels(checked_output(path, LABEL_SUFFIXES), self._painting)

    def save_image(self, path: str | os.PathLike[str]) -> None:
        """Write the painted regions, or a view of them if the format cannot hold their values."""
        _files.save_image(checked_output(path, PICTURE_SUFFIXES), self._painting)

    def save_outlines(self, path: str | os.PathLike[str]) -> None:
        """Write `outlines` as a picture. A .tif file keeps a scene's georeferencing."""
        pictures.save_outlines(checked_output(path, IMAGE_SUFFIXES), self._painting)

    def save_boundaries(self, path: str | os.PathLike[str]) -> None:
        """Write `boundaries`: as they are to .tif, .nii.gz, .npy or .zarr, or else times 255."""
        pictures.save_boundaries(
            checked_output(path, PICTURE_SUFFIXES), self._strengths, self._painting
        )

    def save_polygons(self, path: str | os.PathLike[str]) -> None:
        """Write `polygons()` to a .geojson file."""
        write_geojson(checked_output(path, POLYGON_SUFFIXES), self.polygons())
