"""From an objective to its maximum: race the starts, polish the winner, and fit it to all rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._latent import with_df
from copulakit.mixture._budgets import BUDGETS, proxy_of
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import NEARLY_NORMAL_DF, STARTING_DF, Family, is_near_collapse
from copulakit.mixture._moves import merged_pair, overlapping_pairs, reseeded, respent
from copulakit.mixture._objective import Objective, Prior
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._race import MixtureRace
from copulakit.mixture._rare import Scan
from copulakit.mixture._scipy_solvers import annealing, nelder_mead, reference_lbfgs
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run, by_proxy, lbfgs
from copulakit.mixture._starts import regrouped

# A start this bad puts many rows far from every component, and no solver recovers from it.
_HOPELESS_VALUE = -10.0


@dataclass(eq=False)
class Optimiser:
    objective: Objective
    family: Family
    settings: Settings
    rng: np.random.Generator
    progress: Progress
    scan: Scan
    outlying_rows: Indices | None = None  # of the table; those that show its rare clusters

    def _proxy_with(self, kept: Indices | None) -> Objective | None:
        return proxy_of(self.objective, self.family, kept) if self.settings.has_gradient else None

    @cached_property
    def _proxy(self) -> Objective | None:
        return self._proxy_with(None)

    def start(
        self,
        first: Mixture | None = None,
        effort: float = 1.0,
        prior: Prior | None = None,
        warps: Sequence[Floats] = (),
        to_beat: float = -np.inf,
    ) -> Mixture:
        """Race with this share of the usual work, and perhaps another prior. See `winner`."""
        objective = replace(self.objective, prior=prior or self.objective.prior)
        proxy = self._proxy and replace(self._proxy, prior=objective.prior)

        def winner(family: Family, first: Mixture | None, share: float = 1.0) -> Mixture:
            parts = objective, family, self.settings, share * effort, self.rng, self.progress
            found = MixtureRace(*parts).winner(first, warps, to_beat, proxy)
            if proxy is None:
                return found
            self.progress.begin("Polishing", BUDGETS.proxy_iterations)
            limits = BUDGETS.proxy_iterations, BUDGETS.proxy_tol, self.progress.step
            return lbfgs(Parametrisation(proxy, family), found, *limits).mixture

        is_costly = proxy or objective.rows.wide_sides().sum() > len(objective.table)
        if not (self.family.moves_df and is_costly and not first and self.settings.has_gradient):
            return self.with_rare_clusters(winner(self.family, first))
        # Normal components are cheaper to race, and a Student fit can always fall back on them.
        normal = winner(replace(self.family, student=False), None)
        student = winner(self.family, with_df(normal, STARTING_DF), 0.5)
        best = max(student, with_df(normal, NEARLY_NORMAL_DF), key=(proxy or objective).value)
        return self.with_rare_clusters(best)

    def with_rare_clusters(self, mixture: Mixture) -> Mixture:
        """Spend components on clusters that the samples missed, as long as that gains."""
        n_free = self.family.n_components - max(1, self.settings.n_known)
        is_sampled = self.objective.table.total > BUDGETS.rows and self.settings.n_iterations
        for _ in range(n_free if is_sampled else 0):
            if (better := self._with_rare_cluster(mixture)) is None:
                break
            mixture = better
        return mixture

    def _climbed(self, objective: Objective, start: Mixture, max_iter: int, tol: float) -> Run:
        if self.settings.has_gradient:
            return lbfgs(Parametrisation(objective, self.family), start, max_iter, tol)
        return pseudo_em(objective, self.family, start, max_iter, tol)

    def _with_rare_cluster(self, mixture: Mixture) -> Mixture | None:
        """Merge the pair that loses least, and look for rows that the result cannot explain."""
        objective, family, quick = self.objective, self.family, self._proxy or self.objective
        few = objective.on(quick.table.sampled(BUDGETS.rows).thinned(), is_rough=True)
        posterior = few.rows.posterior(mixture, few.margins.cells(mixture)[1])[1]
        pairs = overlapping_pairs(posterior, few.rows.weights, self.settings.n_known)
        judge = few if quick.rows.wide_sides().sum() > len(few.table) else quick
        merges = [(one, pair) for pair in pairs if (one := merged_pair(mixture, pair, family))]
        if not merges:
            return None
        merged, pair = max(merges, key=lambda merge: judge.value(merge[0]))
        if (group := self.scan.group(objective, merged)) is None:
            return None
        settled = self._climbed(judge, merged, BUDGETS.short_run, group.weight / 10)
        overfit = family.step_size / len(judge.table)
        if group.gain < BUDGETS.rare_odds * (judge.value(mixture) - settled.value - overfit):
            return None
        starts = [respent(merged, pair, group, family)]
        # Ranks hardly fix the relative scale of distant clusters, so one of them may have been
        # stretched over the group.
        if objective.margins.sees_ranks_only and (
            plain := merged_pair(regrouped(merged, few.table, family), pair, family)
        ):
            plain = self._climbed(judge, plain, BUDGETS.proxy_iterations, BUDGETS.tol).mixture
            if again := self.scan.group(objective, plain):
                starts.append(respent(plain, pair, again, family))
        kept = self.scan.outlying_rows(objective, merged)
        return self._best_with(kept, mixture, [*filter(None, starts)], group.weight)

    def _best_with(
        self, kept: Indices, mixture: Mixture, starts: list[Mixture], weight: float
    ) -> Mixture | None:
        """Climb on a proxy that has these rows, and adopt it if all rows confirm a gain."""
        kept = kept if self.outlying_rows is None else np.union1d(kept, self.outlying_rows)
        # The usual tolerances would take the whole gain of so light a component for noise.
        proxy, tol, found = self._proxy_with(kept), weight / 100, [mixture]
        for start in starts:
            run = pseudo_em(proxy or self.objective, self.family, start, BUDGETS.short_run, tol)
            run = self._climbed(proxy or self.objective, run.mixture, BUDGETS.proxy_iterations, tol)
            found += [] if is_near_collapse(run.mixture) else [run.mixture]
        if (best := max(found, key=self.objective.value)) is mixture:
            return None
        self._proxy, self.outlying_rows = proxy, kept
        return best

    def rescued(self, start: Mixture) -> Mixture:
        """Repair a user's start if it has an empty component or fits worse than independence."""
        objective, family = self.objective, self.family
        if not (found := objective.evaluate(start)).value > _HOPELESS_VALUE:
            found = objective.evaluate(start := regrouped(start, objective.table, family))
        elif found.value >= 0 and found.masses.min() >= objective.empty_mass:
            return start
        start = reseeded(start, found, family, objective) or start
        if self.settings.solver == "pem":
            return start
        return pseudo_em(objective, family, start, BUDGETS.rescue_steps, self.settings.tol).mixture

    def finish(self, start: Mixture) -> Run:
        objective, proxy = self.objective, self._proxy
        if self.settings.n_iterations == 0:
            return Run(start, objective.value(start))
        self.progress.begin("Fitting all rows")
        run = self._solve(objective, start, proxy)
        # A component with rows in a sample is not empty.
        if not proxy or proxy.evaluate(run.mixture).masses.min() < proxy.empty_mass:
            again = reseeded(run.mixture, objective.evaluate(run.mixture), self.family, objective)
            if again and (other := self._solve(objective, again, proxy)).value > run.value:
                run = other
        # The second round believes the sound labels that the first fit could not.
        for _ in range(2 if self.settings.n_known and self.settings.solver != "pem" else 0):
            run = self._solve(objective.with_class_term(run.mixture), run.mixture, None)
        return run

    def _solve(self, objective: Objective, start: Mixture, proxy: Objective | None) -> Run:
        settings, family = self.settings, self.family
        limits = max_iter, tol, report = settings.n_iterations, settings.tol, self.progress.step
        if settings.solver == "pem":
            return pseudo_em(objective, family, start, *limits, settings.pem_stop)
        if settings.solver == "annealing":
            return annealing(Parametrisation(objective, family), start, *limits, self.rng)
        if settings.solver != "lbfgs" or proxy is None:
            solvers = {"lbfgs": lbfgs, "l-bfgs-b": reference_lbfgs, "nelder-mead": nelder_mead}
            return solvers[settings.solver](Parametrisation(objective, family), start, *limits)
        # With a smaller tolerance than a proxy can meet, the fit goes on from there on all rows.
        rough = max(tol, BUDGETS.tol)
        run = by_proxy(objective, Parametrisation(proxy, family), start, max_iter, rough, report)
        if run.converged and rough == tol:
            return run
        if (n_left := max_iter - len(run.trace)) == 0:
            return replace(run, converged=False)
        rest = lbfgs(Parametrisation(objective, family), run.mixture, n_left, tol, report)
        return replace(rest, trace=run.trace + rest.trace)
