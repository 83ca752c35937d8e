"""What the engine is asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.checks import check_df
from copulakit._support.typing import Seed
from copulakit.copulas._mixture import BaseMixture
from copulakit.margins._categories import NO_CATEGORIES, Categories
from copulakit.mixture._budgets import BUDGETS, Budgets
from copulakit.mixture._family import Family

# Each with its default number of iterations.
SOLVERS = {"lbfgs": 1000, "l-bfgs-b": 1000, "pem": 1000, "nelder-mead": 100_000, "annealing": 1000}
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
    budgets: Budgets = BUDGETS
    is_merged: bool = False  # `n_components` then counts the clusters of `MergedMixture`
    n_known: int = 0  # the first components are the classes of the known rows
    categories: Categories = NO_CATEGORIES  # they are the rows' last columns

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

    @property
    def n_iterations(self) -> int:
        return SOLVERS[self.solver] if self.max_iter is None else self.max_iter

    @property
    def has_gradient(self) -> bool:
        return self.solver in ("lbfgs", "l-bfgs-b")


MODEL_SETTINGS = {
    "auto": Settings(margins="auto"),
    "gmcm": Settings(),
    "smcm": Settings(is_student=True),
}
