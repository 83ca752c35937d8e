"""Finds a good optimum's neighbourhood cheaply, by racing starts on a coarse sample of the rows.

Every start gets a few pseudo-EM steps, the leaders get more work, and split and merge moves then
challenge the best. Runs go side by side on threads, with the results that they would have in turn.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from copulakit._kernels import Mixture
from copulakit._kernels._threads import SideBySide
from copulakit._support.checks import number_of_starts
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices, Report
from copulakit.mixture._budgets import iteration_work
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import Family, is_near_collapse
from copulakit.mixture._moves import cheapest_merges, random_move
from copulakit.mixture._objective import Objective
from copulakit.mixture._optima import CHOOSERS, overfit
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run, ignore, lbfgs
from copulakit.mixture._starts import N_KINDS, starts

_Attempt = Callable[[Mixture, Report, float], Run]


class NoStartError(ValueError):
    """The columns' spreads differ by so many orders of magnitude that no mixture can be held."""


class Round(NamedTuple):
    attempt: Callable[..., Any]  # takes one of the field further
    select: Callable[[list[Any]], list[Any]]  # makes the next field of the results


def race(field: Iterable[Any], rounds: Iterable[Round], each: Any = map) -> list[Any]:
    """Successive halving, for every estimator. `each` applies an attempt to the whole field."""
    for attempt, select in rounds:
        field = select(list(each(attempt, field)))
    return list(field)


class MixtureRace:
    def __init__(
        self,
        objective: Objective,
        family: Family,
        settings: Settings,
        effort: float,
        rng: np.random.Generator,
        progress: Progress,
    ) -> None:
        self._family, self._rng, self._progress = family, rng, progress
        self._budgets = budgets = settings.budgets
        self._choose, self._best_value = CHOOSERS[settings.selection], -np.inf
        self._size = min(family.n_components, budgets.most_components)
        is_free = family.covariance_type == "full" and not any(objective.prior.shares)
        self._can_overfit = settings.selection == "compact" and is_free
        # One component has one optimum.
        self._n_init = number_of_starts(settings.n_init) or (family.n_components == 1)

        self._n_rows = objective.table.total
        self._sample = objective.table.sampled(budgets.race_rows(family), rng.random())
        self._is_sampled = self._sample is not objective.table
        self._objective = budgets.for_race(objective, self._sample, family)
        self.has_thinned = self._objective.knots.is_wide.sum() < objective.knots.is_wide.any()
        self._n_sampled = 1 / self._objective.likelihood.lightest
        self._space = Parametrisation(self._objective, family) if settings.has_gradient else None

        self._screening, self._tol = self._objective, budgets.tol
        self._short_run = max(budgets.short_run, 2 * self._size)
        if self._is_sampled and objective.margins.sees_ranks_only:
            self._screening = budgets.for_screening(self._objective, family)
            self._tol = budgets.sample_tol
            self._short_run = max(budgets.short_run, 3 * self._size // 2)

        work = iteration_work(self._objective, len(self._sample), family)
        self._effort = effort * budgets.effort * min(1.0, (budgets.full_effort_work / work) ** 0.5)
        self._threads = SideBySide(work >= budgets.threaded_work, work < budgets.long_work)

    def winner(
        self,
        first: Mixture | None,
        warps: Sequence[Floats],
        to_beat: float,
        judge: Objective | None,
    ) -> Mixture:
        """Race the starts, beginning with `first`. They take turns with the `warps`.

        If no start comes near `to_beat`, the race ends with the screening. A `judge` has more rows
        than the race, whose sample cannot tell close finalists apart.
        """
        fewest = self._budgets.following_starts if first else N_KINDS
        n_starts = int(self._n_init) or max(fewest, self._scaled(self._budgets.starts))
        made = starts(self._sample, self._family, self._rng, self._objective.margins, warps)
        field = islice(chain([first] if first else [], made), n_starts)
        with self._threads:
            runs = race(field, self._rounds(n_starts, to_beat), self._each)
        if judge is not None and len(runs) > 1:
            runs = [replace(run, value=judge.value(run.mixture)) for run in runs]
            runs.sort(key=lambda run: -run.value)
        return self._choose(runs, self._objective, self._n_rows).mixture

    def _rounds(self, n_starts: int, to_beat: float) -> Iterator[Round]:
        n_moves = self._scaled(self._size * max(1, n_starts // self._budgets.starts))
        n_moves = n_moves if n_starts > 1 and self._size > 1 else 0
        n_leaders = min(n_starts, max(2, self._scaled(self._budgets.leaders), n_starts // 4))
        self._progress.begin("Racing starts", n_starts + 2 * n_leaders + 2 * n_moves)
        is_hopeless = False

        def after_screening(runs: list[Run]) -> list[Any]:
            nonlocal is_hopeless
            if not runs:
                raise NoStartError("no start is a regular mixture")
            if is_hopeless := self._best_value < to_beat:
                return self._leaders(runs)[:1]
            runs += self._challengers(runs, n_moves, self._screen)
            return [run.mixture for run in self._leaders(runs)[:n_leaders]]

        def finalists(runs: list[Run]) -> list[tuple[Run, float | None]]:
            """Each has the value that it must near. The others stand as they are."""
            runs = self._leaders(runs)
            near = runs[0].value - self._budgets.noise / self._n_rows**0.5
            return [(run, near if 2 * i < n_leaders else None) for i, run in enumerate(runs)]

        def after_final(runs: list[Run]) -> list[Run]:
            return self._leaders(runs + self._challengers(runs, n_moves, self._climb, finish=True))

        yield Round(self._screen, after_screening)
        if not is_hopeless:
            yield from (Round(self._climb, finalists), Round(self._continue, after_final))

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

    def _leaders(self, runs: list[Run]) -> list[Run]:
        """Order the runs, and leave out those that seem to be at another's optimum."""
        kept: list[Run] = []
        for run in sorted(list(filter(self._is_sound, runs)) or runs, key=lambda run: -run.value):
            if not kept or kept[-1].value - run.value > self._budgets.tol:
                kept.append(run)
        return kept

    def _scaled(self, count: int) -> int:
        return max(1, round(self._effort * count))

    def _counted(self, run: Run) -> Run:
        self._best_value = max(self._best_value, run.value)
        self._progress.step(self._best_value)
        return run

    def _each(self, attempt: Callable[[Any, Report], Run], field: Iterable[Any]) -> Iterator[Run]:
        return map(self._counted, self._threads.map(attempt, field))

    def _screen(self, start: Mixture, report: Report, to_beat: float = -np.inf) -> Run:
        """Pseudo-EM has no steady pace, so it is not judged against `to_beat` on the way."""
        limits = self._budgets.screening_steps, self._budgets.screening_tol
        return self._corrected(pseudo_em(self._screening, self._family, start, *limits, report))

    def _climb(
        self, start: Mixture, report: Report, to_beat: float = -np.inf, length: int | None = None
    ) -> Run:
        length = length or self._short_run
        if self._space is None:
            run = pseudo_em(self._objective, self._family, start, length, self._budgets.tol, report)
        else:
            # With few rows, runs often rest on a plateau and then move on.
            to_beat = to_beat if self._is_sampled else -np.inf
            run = lbfgs(self._space, start, length, self._tol, report, to_beat=to_beat)
        return self._corrected(run)

    def _continue(self, finalist: tuple[Run, float | None], report: Report) -> Run:
        run, to_beat = finalist
        if to_beat is None or run.converged:
            return run
        return self._climb(run.mixture, report, to_beat, 8 * self._size)

    def _challenge(
        self, attempt: _Attempt, best: Run, pairs: Indices, seed: int, report: Report
    ) -> Run:
        moved = random_move(best.mixture, pairs, self._family, np.random.default_rng(seed))
        return attempt(moved, report, best.value) if moved else best

    def _challengers(
        self, field: list[Run], n_moves: int, attempt: _Attempt, finish: bool = False
    ) -> list[Run]:
        """Try moves from the best run so far, and return those that overtook it.

        Each move has its own seed, so those under way when the best changes can begin again.
        """
        best = self._leaders(field)[0]
        winners, seeds = [], self._rng.integers(2**63, size=n_moves).tolist()
        while seeds:
            challenge = partial(self._challenge, attempt, best, cheapest_merges(best.mixture))
            with closing(self._threads.map(challenge, seeds.copy())) as runs:
                for run in map(self._counted, runs):
                    del seeds[0]
                    if run.value > best.value + self._budgets.tol and self._is_sound(run):
                        break
                else:
                    break
            unfinished = finish and not run.converged
            best = self._climb(run.mixture, ignore, length=2 * self._size) if unfinished else run
            winners.append(best)
        return winners
