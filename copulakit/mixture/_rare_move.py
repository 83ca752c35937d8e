"""The move that spends a component on a rare cluster."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Indices
from copulakit.margins._levels import LevelTable
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import Family, is_near_collapse
from copulakit.mixture._moves import merged_pair, overlapping_pairs, respent
from copulakit.mixture._objective import Objective
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._rare import MOST_RARE_WEIGHT, Scan
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run, lbfgs
from copulakit.mixture._starts import regrouped

# A spare component gains half a unit for each parameter by overfitting, and as the best of a race
# about as much as this many more would give.
_LUCK = 12

# A better mixture, a proxy that shows its rare clusters, and the rows that were kept for that.
Outcome = tuple[Mixture, Objective | None, Indices]


@dataclass(frozen=True, eq=False)
class RareMove:
    objective: Objective
    family: Family
    settings: Settings
    scan: Scan
    proxy: Objective | None
    proxy_with: Callable[[Indices], Objective | None]
    outlying_rows: Indices | None  # those kept for earlier moves

    def _climbed(
        self, objective: Objective, start: Mixture, max_iter: int, tol: float, **limits: Any
    ) -> Run:
        if self.settings.has_gradient:
            return lbfgs(Parametrisation(objective, self.family), start, max_iter, tol, **limits)
        return pseudo_em(objective, self.family, start, max_iter, tol)

    def tried(self, mixture: Mixture) -> Outcome | None:
        """Merge the pair that loses least, and look for rows that the result cannot explain."""
        objective, family, budgets = self.objective, self.family, self.settings.budgets
        table = (self.proxy or objective).table.sampled(budgets.rows)
        few = objective.on(table.thinned(), is_rough=True)
        posterior = few.rows.posterior(mixture, few.margins.cells(mixture)[1])[1]
        pairs = overlapping_pairs(posterior, few.rows.weights, self.settings.n_known)
        merges = [(one, pair) for pair in pairs if (one := merged_pair(mixture, pair, family))]
        if not merges:
            return None
        merged, pair = max(merges, key=lambda merge: few.value(merge[0]))
        if (group := self.scan.group(objective, merged)) is None:
            return None
        whole = self._climbed(few, mixture, budgets.short_run, budgets.tol)
        less = self._climbed(few, merged, budgets.short_run, budgets.tol)
        loss = whole.value - less.value - (family.step_size + _LUCK) / 2 / len(table)
        if group.gain < loss:
            return None
        starts = [respent(merged, pair, group, family)]
        # Ranks hardly fix the relative scale of distant clusters, so one of them may have been
        # stretched over the group.
        is_spare = objective.margins.sees_ranks_only and loss < 0
        if is_spare and (plain := merged_pair(regrouped(merged, table, family), pair, family)):
            plain = self._climbed(few, plain, budgets.rare_iterations, budgets.tol).mixture
            if again := self.scan.group(objective, plain):
                starts.append(respent(plain, pair, again, family))
        kept = self.scan.outlying_rows(objective, merged)
        return self._best_with(kept, mixture, [*filter(None, starts)], group.weight)

    def _best_with(
        self, kept: Indices, mixture: Mixture, starts: list[Mixture], weight: float
    ) -> Outcome | None:
        """Climb on a proxy that has these rows, and adopt it if far more rows confirm a gain."""
        kept = kept if self.outlying_rows is None else np.union1d(kept, self.outlying_rows)
        proxy, budgets, found = self.proxy_with(kept), self.settings.budgets, []
        # The usual tolerances would take the whole gain of so light a component for noise.
        quick, tol = proxy or self.objective, weight / 100
        old = quick.value(mixture)
        for start in starts:
            start = pseudo_em(quick, self.family, start, budgets.short_run, tol).mixture
            run = self._climbed(quick, start, budgets.rare_iterations, tol, to_beat=old)
            is_rare = run.mixture.weights.min() < MOST_RARE_WEIGHT
            if (
                is_rare
                and run.value > old - self.family.step_size / len(quick.table)
                and not is_near_collapse(run.mixture)
            ):
                found.append(run.mixture)
        if not found:
            return None

        def sampled(table: LevelTable) -> LevelTable:
            table = table.sampled(2 * budgets.scanned_rows)
            return table.with_fewer_boxes(2 * budgets.box_thinning, budgets.scored_rows)

        judge = self.objective.on(self.objective.table.keeping(kept, sampled), is_rough=True)
        best = max([mixture, *found], key=judge.value)
        return None if best is mixture else (best, proxy, kept)
