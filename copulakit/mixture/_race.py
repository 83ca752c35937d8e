"""Finds a good optimum's neighbourhood cheaply, by racing starts on a coarse sample of the rows.

Every start gets a few pseudo-EM steps, the leaders get more work, and split and merge moves then
challenge the best. Runs go side by side on threads, with the results that they would have in turn.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._kernels._threads import SideBySide
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.mixture._family import Family, is_near_collapse
from copulakit.mixture._lbfgs import lbfgs
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._moves import cheapest_merges, random_move
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._priors import NO_PRIOR
from copulakit.mixture._run import Report, Run, ignore
from copulakit.mixture._samples import for_race, for_screening, iteration_work, race_rows
from copulakit.mixture._selection import CHOOSERS, overfit
from copulakit.mixture._starts import N_KINDS, starts
from copulakit.mixture._warp_coordinates import chart_of

_USUAL_STARTS = 2 * N_KINDS
_SCREENING_STEPS = 8
_SCREENING_TOL = 1e-3
_SHORTEST_HEAT = 10  # iterations
# A sample's noise hides small gains.
_TOL, _SAMPLE_TOL = 1e-4, 3e-4
# A run can still be chosen as more compact if it is within this / sqrt(rows) of the best.
_DOUBT = 5
# Larger problems get no more moves or iterations than this many components do.
_MOST_BUDGETED_COMPONENTS = 10
# Beyond this many operations per iteration, the numbers of runs shrink.
_FULL_EFFORT_WORK = 1e7
# With fewer operations per iteration, threads would mostly wait for the interpreter.
_LEAST_THREADED_WORK = 1e6

_Attempt = Callable[[Mixture, Report, float], Run]


class NoStartError(ValueError):
    """The columns' spreads differ by so many orders of magnitude that no mixture can be held."""


class Race:
    def __init__(
        self,
        likelihood: Likelihood,
        family: Family,
        use_gradient: bool,
        selection: str,
        effort: float,
        with_boxes: bool,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._family, self._rng, self._progress = family, rng, progress
        self._choose, self._best_value = CHOOSERS[selection], -np.inf
        self._size = min(family.n_components, _MOST_BUDGETED_COMPONENTS)
        self._can_overfit = (
            selection == "compact"
            and family.covariance_type == "full"
            and likelihood.prior == NO_PRIOR
        )

        self._n_rows = likelihood.table.total
        self._sample = likelihood.table.sampled(race_rows(family), rng.random())
        self._is_sampled = self._sample is not likelihood.table
        self._likelihood = for_race(likelihood, self._sample, family, with_boxes)
        self._n_sampled = 1 / self._likelihood.rows.weights.min()
        self._chart = chart_of(self._likelihood, family) if use_gradient else None

        self._screening, self._tol = self._likelihood, _TOL
        self._heat_length = max(_SHORTEST_HEAT, 2 * self._size)
        if self._is_sampled and not likelihood.warps:
            self._screening, self._tol = for_screening(self._likelihood, family), _SAMPLE_TOL
            self._heat_length = max(_SHORTEST_HEAT, 3 * self._size // 2)

        work = iteration_work(self._likelihood, len(self._sample), family)
        self._effort = effort * min(1.0, (_FULL_EFFORT_WORK / work) ** 0.5)
        self._threads = SideBySide(work >= _LEAST_THREADED_WORK, work < _FULL_EFFORT_WORK)

    def winner(
        self,
        n_init: int | None,
        first: Mixture | None,
        warps: Sequence[Floats] = (),
        to_beat: float = -np.inf,
        judge: Likelihood | None = None,
    ) -> Mixture:
        """Race `n_init` starts, or a number that suits the problem, beginning with `first`.

        If no start comes near `to_beat`, the race ends with the screening. A `judge` has more rows
        than the race, whose sample cannot tell close finalists apart.
        """
        n_starts = n_init or max(N_KINDS, self._scaled(_USUAL_STARTS))
        n_moves = self._scaled(self._size * max(1, n_starts // _USUAL_STARTS))
        n_moves = n_moves if n_starts > 1 and self._size > 1 else 0
        n_leaders = min(n_starts, max(2, self._scaled(6), n_starts // 4))
        n_finalists = -(-n_leaders // 2)
        self._progress.begin("Racing starts", n_starts + n_leaders + n_finalists + 2 * n_moves)

        made = starts(self._sample, self._family, self._rng, self._likelihood.warps, warps)
        field = islice(chain([first] if first else [], made), n_starts)
        with self._threads:
            runs = self._all(self._screen, field)
            if not runs:
                raise NoStartError("no start is a regular mixture")
            if self._best_value < to_beat:
                return self._leaders(runs, 1)[0].mixture
            runs += self._challengers(self._leaders(runs, 1)[0], n_moves, self._screen)

            runs = self._all(self._heat, [run.mixture for run in self._leaders(runs, n_leaders)])
            runs = self._leaders(runs, n_leaders)
            to_beat = max(run.value for run in runs) - _DOUBT / self._n_rows**0.5
            finish = partial(self._continue, to_beat=to_beat)
            runs[:n_finalists] = self._all(finish, runs[:n_finalists])
            runs += self._challengers(self._leaders(runs, 1)[0], n_moves, self._heat, finish=True)

        runs = self._leaders(runs, len(runs))
        if judge is not None and len(runs) > 1:
            runs = [replace(run, value=judge.value(run.mixture)) for run in runs]
            runs.sort(key=lambda run: -run.value)
        return self._choose(runs, self._likelihood, self._n_rows).mixture

    def _is_sound(self, run: Run) -> bool:
        """Collapsed and starved components fit their few rows so well that they win on value."""
        least_rows = self._family.dim + 1 if self._can_overfit else 0
        is_fed = run.mixture.weights.min() * self._n_sampled >= least_rows
        return is_fed and not is_near_collapse(run.mixture)

    def _corrected(self, run: Run) -> Run:
        if self._can_overfit:
            sizes = run.mixture.weights * self._n_sampled
            run.value -= overfit(sizes, self._family.dim) / self._n_sampled
        return run

    def _leaders(self, runs: list[Run], count: int) -> list[Run]:
        """Return the best runs, leaving out those that seem to be at another's optimum."""
        kept: list[Run] = []
        for run in sorted(list(filter(self._is_sound, runs)) or runs, key=lambda run: -run.value):
            if not kept or kept[-1].value - run.value > _TOL:
                kept.append(run)
        return kept[:count]

    def _scaled(self, count: int) -> int:
        return max(1, round(self._effort * count))

    def _counted(self, run: Run) -> Run:
        self._best_value = max(self._best_value, run.value)
        self._progress.step(self._best_value)
        return run

    def _all(self, attempt: Callable[[Any, Report], Run], items: Iterable[Any]) -> list[Run]:
        return [self._counted(run) for run in self._threads.map(attempt, items)]

    def _screen(self, start: Mixture, report: Report, to_beat: float = -np.inf) -> Run:
        """Pseudo-EM has no steady pace, so it is not judged against `to_beat` on the way."""
        limits = _SCREENING_STEPS, _SCREENING_TOL
        return self._corrected(
            pseudo_em(self._screening, self._family, start, *limits, report=report)
        )

    def _improve(
        self, start: Mixture, n_iterations: int, report: Report = ignore, to_beat: float = -np.inf
    ) -> Run:
        if self._chart is None:
            run = pseudo_em(
                self._likelihood, self._family, start, n_iterations, _TOL, report=report
            )
        else:
            # With few rows, runs often rest on a plateau and then move on.
            to_beat = to_beat if self._is_sampled else -np.inf
            run = lbfgs(self._chart, start, n_iterations, self._tol, report, to_beat=to_beat)
        return self._corrected(run)

    def _heat(self, start: Mixture, report: Report, to_beat: float = -np.inf) -> Run:
        return self._improve(start, self._heat_length, report, to_beat)

    def _continue(self, run: Run, report: Report, to_beat: float) -> Run:
        return run if run.converged else self._improve(run.mixture, 8 * self._size, report, to_beat)

    def _challenge(
        self, attempt: _Attempt, best: Run, pairs: Indices, seed: int, report: Report
    ) -> Run:
        moved = random_move(best.mixture, pairs, self._family, np.random.default_rng(seed))
        return attempt(moved, report, best.value) if moved else best

    def _challengers(
        self, best: Run, n_moves: int, attempt: _Attempt, finish: bool = False
    ) -> list[Run]:
        """Try moves from the best run so far, and return those that overtook it.

        Each move has its own seed, so those under way when the best changes can begin again.
        """
        winners, seeds = [], self._rng.integers(2**63, size=n_moves).tolist()
        while seeds:
            challenge = partial(self._challenge, attempt, best, cheapest_merges(best.mixture))
            with closing(self._threads.map(challenge, seeds.copy())) as runs:
                for run in map(self._counted, runs):
                    del seeds[0]
                    if run.value > best.value + _TOL and self._is_sound(run):
                        break
                else:
                    break
            unfinished = finish and not run.converged
            best = self._improve(run.mixture, 2 * self._size) if unfinished else run
            winners.append(best)
        return winners
