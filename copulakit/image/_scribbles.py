"""The colours of the painted pixels, from which `segment` learns its classes."""

from typing import NamedTuple

import numpy as np
import scipy

from copulakit._support.blas import single_threaded_blas
from copulakit._support.typing import Array, Floats, Indices
from copulakit.image._layers import Layers
from copulakit.image._marks.marks import Marks
from copulakit.image._space import Space
from copulakit.image._training import Sample
from copulakit.io.images._picture import Picture
from copulakit.mixture._classes.growth import grown
from copulakit.mixture._classes.moments import LatentRows

_MOST_PIXELS_OF_A_CLASS = 4096
_MOST_SHADES, _LEAST_PIXELS_PER_BAND = 4, 3
# Between two shades' centres, in their spreads. Cutting an even range of colours gives 3.5.
_LEAST_SEPARATION = 5.0
# The same in the spreads of all painted pixels, on average over the bands. Strokes always differ.
_LEAST_DIFFERENCE = 1.0


def _shades(points: Floats) -> Indices:
    """Number one class's groups of colours that lie clearly apart."""
    weights = np.ones(len(points))
    mixture = grown(points, weights, _MOST_SHADES, 0)
    labels = LatentRows(points, weights).densities(mixture)[1].argmax(axis=1)
    scales, gaps = mixture.factors @ mixture.factors.mT, mixture.means[:, None] - mixture.means
    solved = np.linalg.solve((scales[:, None] + scales) / 2, gaps[..., None])[..., 0]
    are_near = (gaps * solved).sum(axis=2) < _LEAST_SEPARATION**2
    are_near |= (gaps**2).mean(axis=2) < _LEAST_DIFFERENCE**2
    groups = scipy.sparse.csgraph.connected_components(are_near)[1][labels]
    sizes = np.bincount(groups)
    is_few = sizes < _LEAST_PIXELS_PER_BAND * points.shape[1]
    groups = np.where(is_few[groups], sizes.argmax(), groups)
    return np.unique(groups, return_inverse=True)[1]


class Scribbles(NamedTuple):
    marks: Marks
    colours: Array  # of some painted pixels, as physical values
    known: Indices  # their positions among the classes

    @classmethod
    def of(cls, marks: Marks, picture: Picture, layers: Layers) -> "Scribbles":
        sample = Sample.of(marks, layers, Space.of(picture), _MOST_PIXELS_OF_A_CLASS, 0)
        if not len(present := np.flatnonzero(sample.n_marked)):
            raise ValueError(
                "the scribbles mark no pixel that counts; 0 or transparent is unpainted"
            )
        colours, calibration = sample.values(layers), picture.description.to_physical
        marks = marks if len(present) == len(marks.keys) else marks.only(present)
        known = np.searchsorted(present, sample.codes)
        return cls(marks, calibration(colours) if calibration else colours, known)

    def shades(self, rows: Array, n_spare: int) -> tuple[Indices, Indices]:
        """Return each pixel's component, and each component's class.

        `rows` are the colours as the model gets them. At most `n_spare` components are added.
        """
        size = np.fmax(np.fmax.reduce(np.abs(rows, dtype=np.float64)), 1e-300)
        points = np.ma.masked_invalid(rows / size)
        spreads = np.maximum(points.std(axis=0).filled(1), 1e-12)
        points = ((points - points.mean(axis=0)) / spreads).filled(np.nan)
        components = np.empty(len(rows), np.intp)
        owners: list[int] = []
        for k in range(len(self.marks.keys)):
            with single_threaded_blas():
                own = _shades(points[self.known == k])
            own *= own.max() <= n_spare - (len(owners) - k)
            components[self.known == k] = len(owners) + own
            owners += [k] * (own.max() + 1)
        return components, np.array(owners)

    def names(self, owners: Indices, n_components: int) -> Indices:
        """Label the components. Those after the shades have found new classes."""
        classes = self.marks.classes
        return np.append(classes[owners], classes[-1] + 1 + np.arange(n_components - len(owners)))
