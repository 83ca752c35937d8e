"""A few painted pixels, which name the classes."""

from typing import Any, NamedTuple

import numpy as np

from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Array, Indices
from copulakit.chunks._detect import computed
from copulakit.image._layers import Layers, values_where
from copulakit.io.images._align import on_grid_of
from copulakit.io.images._picture import Picture, equals_nodata

_MOST_PIXELS_OF_A_CLASS = 4096
_LARGEST_CLASS = 2**15 - 1 - MOST_COMPONENTS  # label maps have 16 bits, and new classes follow


class Scribbles(NamedTuple):
    colours: Array  # of the painted pixels, as physical values
    known: Indices  # their positions among the classes
    classes: Indices

    def with_new_classes(self, count: int) -> Indices:
        return np.append(self.classes, self.classes[-1] + 1 + np.arange(count - len(self.classes)))


def _is_painted(picture: Picture) -> Any:
    """The rest is what the picture marks as such, or else black, unless the paper is white."""
    bands = picture.bands
    possible = picture.is_masked, picture.is_void, equals_nodata(picture)
    marks = [picture.with_channels(one) for one in possible if one is not None]
    marks += [] if picture.alpha is None else [picture.alpha[..., None] < 128]
    marks += [~(bands >= 0)] if bands.dtype.kind in "if" else []
    if not any(one.any() for one in marks):
        has_white = bands.dtype.kind == "u"
        is_white = (bands == np.iinfo(bands.dtype).max).all(axis=-1) if has_white else np.False_
        return ~is_white if is_white.mean() > 0.5 else bands.any(axis=-1)
    return ~np.logical_or.reduce([one.all(axis=-1) for one in marks])


def scribbles_of(source: Picture, picture: Picture, layers: Layers) -> Scribbles:
    source = source.changed(computed)
    is_blank = ~_is_painted(source)[..., None]
    painting = Picture(source.bands, is_void=is_blank, description=source.description)
    painting = on_grid_of(painting, "the picture of scribbles", picture, "the image")
    assert painting.is_void is not None
    is_painted = ~painting.is_void[..., 0]
    if layers.is_counted is not None:
        is_painted = is_painted & computed(layers.is_counted)
    paint = painting.bands[is_painted]
    if not len(paint):
        raise ValueError("the scribbles mark no pixel that counts; 0 or transparent is unpainted")
    inks, known = np.unique(paint, axis=0, return_inverse=True)
    if len(inks) > MOST_COMPONENTS:
        raise ValueError(
            f"the scribbles have {len(inks):,} colours, past the limit of {MOST_COMPONENTS} "
            "classes; paint with a hard brush, and do not save as JPEG"
        )
    classes = inks[:, 0] if inks.shape[1] == 1 else np.arange(1, len(inks) + 1)
    if (classes % 1).any() or classes.max() > _LARGEST_CLASS:
        raise ValueError(f"the scribbles' classes must be whole numbers up to {_LARGEST_CLASS:,}")
    colours, known = values_where(layers.bands, is_painted), known.ravel()
    by_class = (np.flatnonzero(known == k) for k in range(len(inks)))
    kept = np.concatenate([rows[:: 1 + len(rows) // _MOST_PIXELS_OF_A_CLASS] for rows in by_class])
    calibration = picture.description.to_physical
    colours = calibration(colours[kept]) if calibration else colours[kept]
    return Scribbles(colours, known[kept], classes.astype(np.intp))
