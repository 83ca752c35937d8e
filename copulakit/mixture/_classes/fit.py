"""The front door: labelled rows in, a model with a class for each group of components out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from copulakit._support.blas import single_threaded_blas
from copulakit._support.typing import Floats
from copulakit.margins._class_warps import class_margins
from copulakit.margins._encoding import Encoding
from copulakit.margins._transforms import WarpTransform
from copulakit.mixture._classes.moments import FARTHEST, Shrinkage
from copulakit.mixture._classes.validation import ClassMixtures, Examples
from copulakit.mixture._model import Model

_USUAL = Shrinkage(0.4, 0.15)
# Warps must lower Brier's score by more than this, since linear margins are quicker and plainer.
_HANDICAP_OF_WARPS = 0.002


@dataclass(frozen=True)
class ClassSettings:
    """The first four stand for the parameters of `MixtureClassifier`."""

    max_components: int = 16
    margins: str = "auto"
    seed: int = 0
    n_dimensions: int | str | None = "auto"  # the caller projects the rows
    ridges: Sequence[float] = (0.001, 0.02, _USUAL.ridge, 0.7)
    poolings: Sequence[float] = (0.0, _USUAL.pooling, 0.9)


def _latent(examples: Examples, margins: WarpTransform) -> Examples:
    columns = [warp(x) for warp, x in zip(margins.warps, examples.numbers.T.copy(), strict=True)]
    return examples.with_rows(np.column_stack(columns).clip(-FARTHEST, FARTHEST))


def quick_loss(latent: Examples) -> float:
    """Return the cross-validated score of one component for each class, to compare columns by."""
    return ClassMixtures(latent, 1, 0).trial(_USUAL).loss


def _margins(examples: Examples, unlabelled: Floats, kind: str) -> WarpTransform:
    arguments = examples.numbers, examples.classes, examples.weights, unlabelled
    if kind != "auto":
        return class_margins(*arguments, kind)
    linear, smooth = (class_margins(*arguments, one) for one in ("linear", "smooth"))
    if smooth.lines is not None:  # no column is skewed
        return linear
    gain = quick_loss(_latent(examples, linear)) - quick_loss(_latent(examples, smooth))
    return smooth if gain > _HANDICAP_OF_WARPS else linear


def fit_classes(examples: Examples, unlabelled: Floats, settings: ClassSettings) -> Model:
    """The unlabelled rows, which are numbers alone, set the scales but cannot move a class."""
    with single_threaded_blas():
        margins = _margins(examples, unlabelled, settings.margins)
        mixtures = ClassMixtures(_latent(examples, margins), settings.max_components, settings.seed)
        by_loss = attrgetter("loss")
        ridged = (_USUAL._replace(ridge=ridge) for ridge in settings.ridges)
        best = min(map(mixtures.trial, ridged), key=by_loss)
        pooled = {best.shrinkage._replace(pooling=share) for share in settings.poolings}
        best = min([best, *map(mixtures.trial, sorted(pooled - {best.shrinkage}))], key=by_loss)
        components, grouping = mixtures.finished(best)
    return Model(margins, components, Encoding(categories=examples.categories), grouping)


def with_priors(model: Model, priors: Floats) -> Model:
    """Return the classes with other priors than those that they were fitted with."""
    grouping = model.grouping
    assert grouping.owners is not None
    own = np.log(np.bincount(grouping.owners, model.components.weights))
    biases = np.log(priors) - grouping.sharpness * own
    return replace(model, grouping=replace(grouping, biases=biases))
