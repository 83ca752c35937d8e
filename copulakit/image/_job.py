"""The settings of one segmentation, and its result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from copulakit._support.checks import check_choice, check_number
from copulakit._support.limits import MOST_SMOOTH
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.image._colour_model import ColourModel, adopt, checked_counts, fit_colours
from copulakit.image._colours import Colours
from copulakit.image._grey import GreyModel
from copulakit.mixture._coded import CodedModel
from copulakit.mixture._fitted import FittedModel
from copulakit.mixture._settings import MODEL_SETTINGS, Settings


@dataclass(frozen=True, eq=False)
class Segments:
    """`Segmentation`, before its model is made an estimator."""

    labels: Indices
    image: Array
    palette: Array
    sizes: Floats
    fitted: ColourModel
    training_labels: Indices | None = None  # of the pixels that count, before smoothing

    @property
    def shares(self) -> Floats:
        return self.sizes / max(self.sizes.sum(), 1)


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
        self._counts = checked_counts(n_components)
        self._basis: Settings | FittedModel | CodedModel | GreyModel
        if isinstance(model, str):
            check_choice("model, unless it is a mixture estimator,", model, MODEL_SETTINGS)
            self._basis = MODEL_SETTINGS[model]
        else:  # whoever has an estimator has imported scikit-learn
            from copulakit.image._estimators import unpacked

            self._basis = unpacked(model)
        check_number("smooth", smooth, 0, most=MOST_SMOOTH)
        check_choice("colors", colors, ("mean", "center"))
        self.smooth, self.colors, self.mask = smooth, colors, mask
        self._random_state, self._verbose = random_state, verbose

    def colour_model(self, colours: Colours) -> ColourModel:
        if not isinstance(self._basis, Settings):
            return adopt(self._basis, colours)
        settings = replace(self._basis, verbose=self._verbose or self._basis.verbose)
        if self._random_state is not None:
            settings = replace(settings, random_state=self._random_state)
        return fit_colours(colours, self._counts, settings)
