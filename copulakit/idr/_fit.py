"""Runs several starts on coarse levels, and takes the best of them to the full table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from copulakit._support.progress import Progress
from copulakit._support.typing import Floats
from copulakit.idr._climb import SpecialParametrisation, lbfgs
from copulakit.idr._pem import pseudo_em
from copulakit.idr._space import Space
from copulakit.mixture._budgets import Budgets
from copulakit.mixture._objective import Objective
from copulakit.mixture._race import Round, race
from copulakit.mixture._scipy_solvers import annealing, nelder_mead
from copulakit.mixture._solvers import Run

DEFAULT_TOL = {"lbfgs": 1e-9, "pem": 1e-6, "nelder-mead": 1e-8, "annealing": 1e-6}
DEFAULT_MAX_ITER = {"lbfgs": 500, "pem": 3000, "nelder-mead": 5000, "annealing": 200}

# Much or little signal, near the noise or far from it, wide or narrow.
_STARTS = [
    (0.7, 2, 1, 0.8),
    (0.95, 3, 1.5, 0.5),
    (0.3, 1, 1, 0.5),
    (0.6, 0.5, 2, 0.9),
    (0.5, 3, 0.5, 0.3),
    (0.99, 4, 1, 0.8),
]
# Four parameters need fewer levels than a free mixture, but a rare signal needs more rows.
_FIRST, _MIDDLE = Budgets(rows=4096, levels=64), Budgets(rows=50_000, levels=256)
_RACE_TOL_FACTOR = 100
_MOST_FINALISTS = 3
# Coarse levels can misjudge two optima by this much per row, or by this much in all.
_ERROR_PER_ROW, _ERROR = 0.002, 5


def starts(
    space: Space, init: Floats | None, n_init: int | None, rng: np.random.Generator
) -> Floats:
    """The user's start comes first, then the standard ones, and then random ones."""
    chosen: list[Any] = [*([] if init is None else [init]), *_STARTS]
    if space.lower[3] < 0:
        chosen.append((0.6, 2, 1, space.lower[3] / 2))
    n_random = max(0, (n_init or 0) - len(chosen))
    drawn = rng.uniform((0, 0, 0.3, space.lower[3]), (1, 5, 3, space.upper[3]), (n_random, 4))
    return space.clipped(np.vstack([chosen, drawn])[:n_init])


@dataclass(frozen=True)
class Search:
    space: Space
    solver: str
    keeps_best: bool
    max_iter: int
    tol: float
    rng: np.random.Generator
    progress: Progress

    def _solve(self, objective: Objective, start: Floats, tol: float) -> Run:
        space, report = self.space, self.progress.step
        if self.solver == "lbfgs":
            return lbfgs(objective, space, start, self.max_iter, tol, report)
        if self.solver == "pem":
            return pseudo_em(objective, space, start, self.max_iter, tol, self.keeps_best, report)
        parametrisation, mixture = SpecialParametrisation(objective, space), space.mixture(start)
        if self.solver == "nelder-mead":
            return nelder_mead(parametrisation, mixture, self.max_iter, tol, report)
        return annealing(parametrisation, mixture, self.max_iter, tol, report, self.rng)

    def _finalists(self, runs: list[Run], n_rows: float) -> list[Floats]:
        """Return the best optimum, and the distinct ones that are close to it in value."""
        runs = sorted(runs, key=lambda run: -run.value)
        kept: list[Floats] = []
        for run in runs:
            x = self.space.coordinates(self.space.parameters_of(run.mixture))
            is_close = run.value >= runs[0].value - _ERROR_PER_ROW - _ERROR / n_rows
            if is_close and all(np.abs(x - other).max() > 0.3 for other in kept):
                kept.append(x)
        return [self.space.parameters_at(x) for x in kept[:_MOST_FINALISTS]]

    def run(self, objective: Objective, candidates: Floats) -> Run:
        table = objective.table
        if self.max_iter == 0 or not self.space.is_free.any():
            mixture = self.space.mixture(candidates[0])
            return Run(mixture, objective.value(mixture), converged=not self.space.is_free.any())
        stages = []
        if len(table) > 2 * _MIDDLE.rows:
            table = table.coarsened(_MIDDLE.levels)
            stages.append(("Polishing", table.sampled(_MIDDLE.rows)))
        if len(candidates) > 1:
            stages.insert(0, ("Racing starts", table.coarsened(_FIRST.levels).sampled(_FIRST.rows)))

        def rounds() -> Iterator[Round]:
            for name, smaller in stages:
                self.progress.begin(name)
                rough = partial(self._solve, objective.on(smaller), tol=_RACE_TOL_FACTOR * self.tol)
                yield Round(rough, partial(self._finalists, n_rows=table.total))
            self.progress.begin("Fitting all rows")
            yield Round(partial(self._solve, objective, tol=self.tol), list)

        return max(race(candidates, rounds()), key=lambda run: run.value)
