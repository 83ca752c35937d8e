"""What the engine is asked for, and what it returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from copulakit._support.checks import check_df, number_of_starts, stopped_early
from copulakit._support.progress import Progress
from copulakit._support.typing import Seed
from copulakit.copulas._mixture import BaseMixture
from copulakit.margins._projection import Projection
from copulakit.mixture._coded import CodedModel
from copulakit.mixture._criteria import Scores
from copulakit.mixture._family import Family
from copulakit.mixture._fit import DEFAULT_MAX_ITER, Fit
from copulakit.mixture._fitted import FittedModel
from copulakit.mixture._run import Run

_MOST_AUTOMATIC, _MOST_NEW_CLASSES, _LEAST_ROWS_EACH = 8, 2, 5


def automatic_counts(n_rows: float, n_classes: int) -> range:
    """Return the numbers of components to try if none is given."""
    least, most = max(n_classes, 1), max(n_classes + _MOST_NEW_CLASSES, _MOST_AUTOMATIC)
    return range(least, max(least, int(min(most, n_rows / _LEAST_ROWS_EACH))) + 1)


@dataclass(frozen=True, eq=False)
class Settings:
    """The parameters of `copulakit.GMCM`, `SMCM` and `TransformedMixture`, which document them."""

    is_student: bool = False
    n_components: Any = 2
    margins: str | None = None  # None for the papers' models
    df: Any = None
    solver: str = "lbfgs"
    likelihood: str = "interval"
    ties: str = "average"
    max_levels: int | None = 4096
    covariance_type: str = "full"
    shrinkage: float = 0.0
    n_dimensions: int | None = None
    pooling: float = 1.0
    criterion: str = "icl"
    n_init: int | str = "auto"
    init: BaseMixture | None = None
    selection: str = "compact"
    max_iter: int | None = None
    tol: float = 1e-4
    pem_stop: str = "likelihood"
    random_state: Seed = None
    verbose: bool = False
    # These are no estimator's.
    races_boxes: bool = True  # if false, only the race takes all levels for thin
    n_known: int = 0  # the first components are the classes of the known rows

    @property
    def counts(self) -> list[int]:
        """The numbers of components to try."""
        if isinstance(self.n_components, str):
            return list(automatic_counts(np.inf, self.n_known))
        is_several = isinstance(self.n_components, Iterable)
        return sorted(map(int, set(self.n_components))) if is_several else [int(self.n_components)]

    def family(self, dim: int) -> Family:
        fixed_df = None if self.df is None else check_df(self.df, self.n_components)
        return Family(self.n_components, dim, self.covariance_type, self.is_student, fixed_df)

    def independence_mass(self, family: Family) -> float:
        return self.shrinkage / (1 - self.shrinkage) / family.n_components

    def fit(self, family: Family, rng: np.random.Generator, progress: Progress) -> Fit:
        return Fit(
            family,
            solver=self.solver,
            pem_rule=self.pem_stop,
            n_init=number_of_starts(self.n_init),
            selection="crisp" if self.margins else self.selection,
            max_iter=DEFAULT_MAX_ITER[self.solver] if self.max_iter is None else self.max_iter,
            tol=self.tol,
            rng=rng,
            progress=progress,
            races_boxes=self.races_boxes,
        )

    def doubt(self, run: Run, advice: str | None = None) -> str | None:
        if run.converged or self.max_iter == 0:
            return None
        usual = "Raise max_iter or tol" + ("" if self.margins else ", or try another solver")
        return f"{stopped_early(len(run.trace))}. {advice or usual}"


MODEL_SETTINGS = {
    "auto": Settings(margins="auto"),
    "gmcm": Settings(),
    "smcm": Settings(is_student=True),
}


@dataclass(frozen=True, eq=False)
class MixtureFit:
    settings: Settings
    model: FittedModel | CodedModel
    copula: BaseMixture | None  # one column has none
    run: Run
    n_parameters: int
    doubt: str | None  # why it has not converged
    candidates: list[Scores] = field(default_factory=list)  # if there was a search
    projection: Projection | None = None  # if so, the model is of the projected rows
