"""The settings of one segmentation, and its result."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from copulakit._support.checks import check_choice, check_number
from copulakit._support.limits import MOST_SMOOTH
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.estimators._select import ComponentSelection
from copulakit.image._colour_model import ColourModel, adopt, checked_counts, fit_colours, is_fitted
from copulakit.image._colours import Colours


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The result of `segment`.

    Attributes
    ----------
    labels : ndarray of shape (H, W)
        Each pixel's segment; -1 where the pixel is fully transparent, masked or NaN.
    image : ndarray
        Each pixel in its segment's colour, with the input's shape and type; 0 at label -1.
        If the file had transparent pixels, its alpha is the last channel.
    palette : ndarray of shape (n_segments, n_channels)
        The segments' colours.
    shares : ndarray of shape (n_segments,)
        Each segment's share of the labelled pixels.
    model : GMCM, SMCM or sklearn.mixture.GaussianMixture
        The last where only one channel varies.
    channels : tuple of int
        The channels that are the model's columns. Constant and repeated ones are left out.
    selection : result of `select_components`, or None
        Present if several numbers of segments were tried.

    For a chunked image, `labels` and `image` are lazy Dask arrays, and `model` has no `labels_`.
    """

    labels: Indices
    image: Array
    palette: Array
    shares: Floats
    model: Any
    channels: tuple[int, ...]
    selection: ComponentSelection | None


class Job:
    """The arguments of `segment`, checked."""

    def __init__(
        self,
        n_components: int | Iterable[int],
        model: Any,
        smooth: float,
        colors: str,
        mask: Any,
        random_state: Seed,
        verbose: bool,
    ) -> None:
        self._counts, self.fits = checked_counts(n_components), not is_fitted(model)
        check_number("smooth", smooth, 0, most=MOST_SMOOTH)
        check_choice("colors", colors, ("mean", "center"))
        self.smooth, self.colors, self.mask = smooth, colors, mask
        self._model, self._random_state, self._verbose = model, random_state, verbose

    def colour_model(self, colours: Colours) -> ColourModel:
        if not self.fits:
            return adopt(self._model, colours)
        fitted = fit_colours(colours, self._counts, self._model, self._random_state, self._verbose)
        vars(fitted.estimator).pop("labels_", None)  # they are the colours', not the pixels'
        return fitted


def segmentation(
    labels: Indices, image: Array, palette: Array, sizes: Floats, fitted: ColourModel
) -> Segmentation:
    shares = sizes / max(sizes.sum(), 1)
    model, channels = fitted.estimator, tuple(fitted.channels)
    return Segmentation(labels, image, palette, shares, model, channels, fitted.selection)
