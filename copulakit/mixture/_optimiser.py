"""From an objective to its maximum: race the starts, polish the winner, and fit it to all rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats
from copulakit.copulas._latent import with_df
from copulakit.mixture._budgets import BUDGETS, proxy_of
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import NEARLY_NORMAL_DF, STARTING_DF, Family
from copulakit.mixture._moves import reseeded
from copulakit.mixture._objective import Objective, Prior
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._race import MixtureRace
from copulakit.mixture._scipy_solvers import annealing, nelder_mead, reference_lbfgs
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run, by_proxy, lbfgs
from copulakit.mixture._starts import regrouped

# A start this bad puts many rows far from every component, and no solver recovers from it.
_HOPELESS_VALUE = -10.0


@dataclass(frozen=True, eq=False)
class Optimiser:
    objective: Objective
    family: Family
    settings: Settings
    rng: np.random.Generator
    progress: Progress

    @cached_property
    def _proxy(self) -> Objective | None:
        return proxy_of(self.objective, self.family) if self.settings.has_gradient else None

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
            return winner(self.family, first)
        # Normal components are cheaper to race, and a Student fit can always fall back on them.
        normal = winner(replace(self.family, student=False), None)
        student = winner(self.family, with_df(normal, STARTING_DF), 0.5)
        return max(student, with_df(normal, NEARLY_NORMAL_DF), key=(proxy or objective).value)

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
