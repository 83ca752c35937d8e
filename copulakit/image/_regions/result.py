"""One cut through an image's hierarchy of regions."""

import os
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._kernels import LabelMap
from copulakit._support.checks import check_integer
from copulakit._support.names import listed
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image import _files
from copulakit.image._like_input import Form, image_like_input
from copulakit.image._marks.marks import Marks
from copulakit.image._paint import in_type
from copulakit.image._painting import Painting
from copulakit.image._regions import pictures
from copulakit.image._regions.hierarchy import Hierarchy
from copulakit.image._regions.source import Source
from copulakit.image._regions.table import band_means, table_of
from copulakit.io._output import checked_output
from copulakit.io.images._axes import ChannelAxis
from copulakit.io.images._polygons import POLYGON_SUFFIXES, feature_collection, write_geojson
from copulakit.io.images._view import distinct_colours
from copulakit.io.images._write import (
    CUTOUT_SUFFIXES,
    IMAGE_SUFFIXES,
    LABEL_SUFFIXES,
    PICTURE_SUFFIXES,
)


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
    start_label: int = 0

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


def _numbered(labels: Indices, classes: Indices, void: int) -> Indices:
    is_plain = void == -1 and classes[-1] == len(classes) - 1
    return labels if is_plain else np.append(classes, void).astype(np.int32)[labels]


@dataclass(frozen=True, eq=False)
class _Numbered(Painting):
    numbers: Indices
    start_label: int

    @property
    def label_names(self) -> Indices:
        return self.numbers

    @property
    def named_labels(self) -> Indices:
        return _numbered(self.labels, self.numbers, self.start_label - 1)


@dataclass(frozen=True, eq=False)
class Regions:
    """The result of `find_regions`. Its arrays are made when they are first read.

    Attributes
    ----------
    n_regions : int
    labels : ndarray of shape (H, W), or of the volume's
        Each pixel's region, from 0 for the largest; -1 where the pixel is fully transparent, masked
        or has no value. `start_label=1` adds 1 to all. With markers, the labels are theirs.
    classes : ndarray of shape (n_regions,)
        The labels, in the order of `areas` and `table`.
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
    _spread: Marks | None = field(default=None, repr=False)  # the markers, on every pixel

    def __reduce__(self) -> tuple[Any, ...]:
        return Regions, (self.n_regions, self._findings, self._spread)

    @property
    def classes(self) -> Indices:
        return (
            self._spread.classes
            if self._spread
            else self._findings.start_label + np.arange(self.n_regions)
        )

    @cached_property
    def _label_map(self) -> LabelMap:
        if self._spread:
            return LabelMap(np.ascontiguousarray(self._spread.codes), self.n_regions)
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
        return _Numbered(
            picture,
            labels,
            palette,
            sizes,
            found.is_in_own_colours,
            self.classes,
            found.start_label,
        )

    @cached_property
    def _strengths(self) -> Array:
        found = self._findings
        return found.source.layout.outward(found.hierarchy.contours(found.pieces), 0)

    @cached_property
    def labels(self) -> Indices:
        found = self._findings
        # A copy, so that a caller who edits it cannot mislead the kernels.
        labels = found.source.layout.outward(self._label_map.labels.copy(), -1)
        void = found.start_label - 1
        labels = _numbered(labels, self.classes, void)
        return Form.of(found.given, found.channel_axis).on_grid(labels, void=void)

    @cached_property
    def image(self) -> Array:
        found, painting = self._findings, self._painting
        has_own_bands = found.is_in_own_colours and found.has_all_bands
        return image_like_input(painting.image(), found.given, found.channel_axis, has_own_bands)

    @cached_property
    def areas(self) -> Indices:
        if self._spread:
            return np.bincount(self._spread.codes.ravel() + 1)[1:].astype(np.int64)
        hierarchy = self._findings.hierarchy
        return np.bincount(hierarchy.regions(self.n_regions), hierarchy.sizes).astype(np.int64)

    @cached_property
    def table(self) -> Any:
        return table_of(self._label_map, self._findings.source, self._means, self.classes)

    @cached_property
    def boundaries(self) -> Array:
        found = self._findings
        return Form.of(found.given, found.channel_axis).on_grid(self._strengths, "boundaries", None)

    @cached_property
    def outlines(self) -> Array:
        return pictures.outlined(self._painting)

    def at(self, n_regions: int | str) -> "Regions":
        """Return the result for another number of regions, or for "auto", without refitting."""
        return Regions(self._findings.possible(n_regions), self._findings)

    def cut(self, n_regions: int | str) -> Indices:
        """Return the labels for another number of regions. Each lies within one of any fewer."""
        return Regions(self._findings.possible(n_regions), self._findings).labels

    def _kept(self, label: int | None) -> Array:
        labels, classes = self._painting.labels, self.classes.tolist()
        if label is None and self._spread is None:
            raise ValueError("name the label to cut out, or find the regions with markers")
        if label is not None and label not in classes:
            known = listed([*map(str, classes)], 12)
            raise ValueError(f"there is no label {label!r} to cut out; the labels are {known}")
        kept = pictures.foreground(self._painting) if label is None else [classes.index(label)]
        return np.isin(labels, kept)

    def cutout(self, label: int | None = None) -> Array:
        """Return the image as 8-bit RGBA, transparent outside one label. Of a volume, a slice.

        By default it keeps the lowest marker. But if one marker has spread to more than two thirds
        of the image's rim, that is the background, and all the others are kept.
        """
        return pictures.cut_out(self._painting, self._kept(label))

    def save_cutout(self, path: str | os.PathLike[str], label: int | None = None) -> None:
        """Write `cutout(label)` to a .png, .webp or .tif file."""
        pictures.save_cutout(
            checked_output(path, CUTOUT_SUFFIXES), self._painting, self._kept(label)
        )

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
