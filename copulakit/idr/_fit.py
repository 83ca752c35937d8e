"""Runs several starts on coarse levels, and takes the best of them to the full table."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._support.progress import Progress
from copulakit._support.typing import Floats
from copulakit.idr._climb import SpecialChart, lbfgs
from copulakit.idr._pem import pseudo_em
from copulakit.idr._space import Space
from copulakit.mixture._direct import annealing, nelder_mead
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._run import Run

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
_RACE_LEVELS, _RACE_ROWS = 64, 4096
_MIDDLE_LEVELS, _MIDDLE_ROWS = 256, 50_000
_RACE_TOL_FACTOR = 100
_MOST_FINALISTS = 3
# Coarse levels can misjudge two optima by this much per row, or by this much in all.
_DOUBT_PER_ROW, _DOUBT = 0.002, 5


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
class Fit:
    space: Space
    solver: str
    keeps_best: bool
    max_iter: int
    tol: float
    rng: np.random.Generator
    progress: Progress

    def _solve(self, likelihood: Likelihood, start: Floats, tol: float) -> Run:
        space, report = self.space, self.progress.step
        if self.solver == "lbfgs":
            return lbfgs(likelihood, space, start, self.max_iter, tol, report)
        if self.solver == "pem":
            return pseudo_em(likelihood, space, start, self.max_iter, tol, self.keeps_best, report)
        chart, mixture = SpecialChart(likelihood, space), space.mixture(start)
        if self.solver == "nelder-mead":
            return nelder_mead(chart, mixture, self.max_iter, tol, report)
        return annealing(chart, mixture, self.max_iter, tol, report, self.rng)

    def _finalists(self, runs: list[Run], n_rows: float) -> list[Floats]:
        """Return the best optimum, and the distinct ones that are close to it in value."""
        runs = sorted(runs, key=lambda run: -run.value)
        kept: list[Floats] = []
        for run in runs:
            x = self.space.coordinates(self.space.parameters_of(run.mixture))
            is_close = run.value >= runs[0].value - _DOUBT_PER_ROW - _DOUBT / n_rows
            if is_close and all(np.abs(x - other).max() > 0.3 for other in kept):
                kept.append(x)
        return [self.space.parameters_at(x) for x in kept[:_MOST_FINALISTS]]

    def run(self, likelihood: Likelihood, candidates: Floats) -> Run:
        table = likelihood.table
        if self.max_iter == 0 or not self.space.is_free.any():
            mixture = self.space.mixture(candidates[0])
            return Run(mixture, likelihood.value(mixture), converged=not self.space.is_free.any())
        stages = []
        if len(table) > 2 * _MIDDLE_ROWS:
            table = table.coarsened(_MIDDLE_LEVELS)
            stages.append(("Polishing", table.sampled(_MIDDLE_ROWS)))
        if len(candidates) > 1:
            stages.insert(0, ("Racing starts", table.coarsened(_RACE_LEVELS).sampled(_RACE_ROWS)))

        remaining = list(candidates)
        for name, smaller in stages:
            self.progress.begin(name)
            rough = likelihood.on(smaller)
            runs = [self._solve(rough, x, _RACE_TOL_FACTOR * self.tol) for x in remaining]
            remaining = self._finalists(runs, table.total)
        self.progress.begin("Fitting all rows")
        runs = [self._solve(likelihood, x, self.tol) for x in remaining]
        return max(runs, key=lambda run: run.value)
