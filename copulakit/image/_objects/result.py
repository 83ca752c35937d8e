"""The objects of one class."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._kernels import LabelMap
from copulakit._support.checks import check_integer
from copulakit._support.names import listed
from copulakit._support.typing import Array, Indices
from copulakit.chunks._detect import computed
from copulakit.image._files import save_labels
from copulakit.image._job import Segments
from copulakit.image._layers import Layers
from copulakit.image._objects.splitting import split
from copulakit.image._painting import Painting
from copulakit.image._regions.pictures import outlined, save_outlines
from copulakit.image._regions.source import Source, check_size
from copulakit.image._regions.table import band_means, table_of
from copulakit.io._output import checked_output
from copulakit.io.images._view import distinct_colours
from copulakit.io.images._write import IMAGE_SUFFIXES, LABEL_SUFFIXES


@dataclass(frozen=True, eq=False)
class Objects:
    """The result of `objects`.

    Attributes
    ----------
    labels : ndarray of the image's grid
        Each pixel's object, from 1 in the order of their first pixels; 0 outside.
    n_objects : int
    table : pandas.DataFrame
        A row for each object, with the columns of `Regions.table`. It also has the `diameter` of a
        disc or ball of the same size, in the unit of the map or the spacing, and each band's total.
    outlines : uint8 ndarray of shape (H, W, 3)
        The image with the objects' borders drawn on it. Of a volume, the middle slice.
    """

    labels: Indices
    n_objects: int
    _source: Source = field(repr=False)
    _map: Indices = field(repr=False)  # from 0, on the source's axes

    def __len__(self) -> int:
        return self.n_objects

    @cached_property
    def table(self) -> Any:
        objects = LabelMap(self._map, self.n_objects)
        means = band_means(objects, self._source)
        return table_of(
            objects, self._source, means, 1 + np.arange(self.n_objects), has_totals=True
        )

    @cached_property
    def _painting(self) -> Painting:
        labels = self._source.layout.outward(self._map, -1) + 1
        palette = np.vstack([np.zeros((1, 3), np.uint8), distinct_colours(self.n_objects)])
        return Painting(
            self._source.picture, labels, palette, np.bincount(labels.ravel()).astype(float), False
        )

    @cached_property
    def outlines(self) -> Array:
        return outlined(self._painting)

    def save_labels(self, path: str | os.PathLike[str]) -> None:
        """Write `labels` on the input's grid, in any format of `Segmentation.save_labels`."""
        save_labels(checked_output(path, LABEL_SUFFIXES), self._painting)

    def save_outlines(self, path: str | os.PathLike[str]) -> None:
        """Write `outlines` as a picture."""
        save_outlines(checked_output(path, IMAGE_SUFFIXES), self._painting)


def position_of(label: Any, segments: Segments) -> int:
    """`label` is a number or a name."""
    numbers, names = [*map(str, segments.classes.tolist())], segments.class_names or []
    for known in ([name.casefold() for name in names] if isinstance(label, str) else [], numbers):
        if str(label).casefold() in known:
            return known.index(str(label).casefold())
    raise ValueError(f"there is no class {label!r}; the classes are {listed(names or numbers)}")


def objects_of(segments: Segments, label: Any, min_size: int) -> Objects:
    check_integer("min_size", min_size, 0)
    position = position_of(label, segments)
    check_size(segments.picture, "objects")
    segments.labelling.check_unchanged()
    layers = Layers(*map(computed, segments.labelling.layers))
    source = Source.of_layers(segments.picture, layers)
    labels = source.layout.inward(computed(segments.labels))
    found, count = np.full(labels.shape, -1, np.int32), 0
    for frame, bands, own in zip(found, source.bands, labels, strict=True):
        if (is_inside := np.ascontiguousarray(own == position)).any():
            parts = split(bands, is_inside, (own >= 0) & ~is_inside, source.spacing, min_size)
            _, firsts, inverse = np.unique(
                parts[parts >= 0], return_index=True, return_inverse=True
            )
            frame[parts >= 0] = count + np.argsort(np.argsort(firsts))[inverse]
            count += len(firsts)
    return Objects(source.layout.outward(found, -1) + 1, count, source, found)
