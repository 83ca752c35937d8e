"""From an objective to its maximum: race the starts, polish the winner, and fit it to all rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._latent import with_df
from copulakit.mixture._budgets import Budgets, box_work
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._family import NEARLY_NORMAL_DF, STARTING_DF, Family
from copulakit.mixture._moves import reseeded
from copulakit.mixture._objective import Objective, Prior
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._race import MixtureRace
from copulakit.mixture._rare import Scan
from copulakit.mixture._rare_move import RareMove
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
    scan: Scan | None
    outlying_rows: Indices | None = None  # of the table; those that show its rare clusters
    _is_hopeless: bool = False  # another candidate is far ahead
    _is_polished: bool = False  # the start has been climbed on the proxy

    @property
    def _budgets(self) -> Budgets:
        return self.settings.budgets

    def _proxy_with(self, kept: Indices | None, boxes: bool = True) -> Objective | None:
        if not self.settings.has_gradient:
            return None
        table = self._budgets.proxy_table(self.objective, self.family, kept, boxes)
        return None if table is None else self.objective.on(table, is_rough=True)

    @cached_property
    def _proxy(self) -> Objective | None:
        return self._proxy_with(None)

    @cached_property
    def box_work(self) -> float:
        return box_work(self._proxy or self.objective, self.family)

    def trial(self, start: Mixture) -> Mixture:
        """Climb only as far as a choice among models needs."""
        self.progress.begin("Trying a model")
        rough = self._proxy or self.objective.on(self.objective.table, is_rough=True)
        space = Parametrisation(rough, self.family)
        limits = self.settings.n_iterations, max(self.settings.tol, self._budgets.trial_tol)
        return lbfgs(space, start, *limits, self.progress.step).mixture

    def start(
        self,
        first: Mixture | None = None,
        effort: float = 1.0,
        prior: Prior | None = None,
        warps: Sequence[Floats] = (),
        to_beat: float = -np.inf,
        like: Mixture | None = None,
    ) -> Mixture:
        """Race with this share of the usual work, and perhaps another prior. See `winner`.

        Where boxes are too costly to race with, the fit of a `like` model is a start too.
        """
        objective = replace(self.objective, prior=prior or self.objective.prior)
        proxy = self._proxy and replace(self._proxy, prior=objective.prior)

        def winner(family: Family, first: Mixture | None, share: float = 1.0) -> Mixture:
            budgets = self._budgets.for_followers() if first or like else self._budgets
            settings = replace(self.settings, budgets=budgets)
            race = MixtureRace(objective, family, settings, share * effort, self.rng, self.progress)
            affordable = budgets.most_box_work or budgets.long_work
            if not race.has_thinned or self.box_work <= affordable:
                found = race.winner(first, warps, to_beat, proxy)
                return self._polished(found, proxy, family, to_beat)
            # Boxes are too costly to race or polish with, and points misjudge a fit that had them.
            field = [*filter(None, [first, like if family is self.family else None])]
            if proxy or not field or self.settings.n_init != "auto":
                thin = self._proxy_with(None, boxes=False)
                thin = thin and replace(thin, prior=objective.prior)
                field.append(self._polished(race.winner(first, warps, to_beat, thin), thin, family))
            limits = budgets.box_steps, budgets.screening_tol, self.progress.step
            runs = (pseudo_em(proxy or objective, family, one, *limits) for one in field)
            return max(runs, key=lambda run: run.value).mixture

        is_costly = proxy or objective.rows.wide_sides().sum() > len(objective.table)
        if not (self.family.moves_df and is_costly and not first and self.settings.has_gradient):
            return self.with_rare_clusters(winner(self.family, first))
        # Normal components are cheaper to race, and a Student fit can always fall back on them.
        normal = winner(replace(self.family, student=False), None)
        student = winner(self.family, with_df(normal, STARTING_DF), 0.5)
        best = max(student, with_df(normal, NEARLY_NORMAL_DF), key=(proxy or objective).value)
        return self.with_rare_clusters(best)

    def _polished(
        self, start: Mixture, proxy: Objective | None, family: Family, to_beat: float = -np.inf
    ) -> Mixture:
        if proxy is None:
            return start
        self.progress.begin("Polishing", self._budgets.proxy_iterations)
        limits = self._budgets.proxy_iterations, self._budgets.proxy_tol, self.progress.step
        run = lbfgs(Parametrisation(proxy, family), start, *limits, to_beat=to_beat)
        self._is_polished, self._is_hopeless = True, run.value < to_beat
        return run.mixture

    def with_rare_clusters(self, mixture: Mixture) -> Mixture:
        """Spend components on clusters that the samples missed, as long as that gains."""
        n_free = self.family.n_components - max(1, self.settings.n_known)
        is_sampled = self.objective.table.total > self._budgets.rows and self.settings.n_iterations
        if self.scan is None or self._is_hopeless or not is_sampled:
            return mixture
        for _ in range(n_free):
            proxies = self._proxy, self._proxy_with, self.outlying_rows
            move = RareMove(self.objective, self.family, self.settings, self.scan, *proxies)
            if (outcome := move.tried(mixture)) is None:
                break
            mixture, self._proxy, self.outlying_rows = outcome
        return mixture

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
        limits = self._budgets.rescue_steps, self.settings.tol
        return pseudo_em(objective, family, start, *limits).mixture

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
        max_iter, tol, report = settings.n_iterations, settings.tol, self.progress.step
        is_slow = settings.solver == "lbfgs" and self.box_work > self._budgets.slow_box_work
        if is_slow and tol >= self._budgets.tol:
            tol = max(tol, self._budgets.slow_tol)
        limits = max_iter, tol, report
        if settings.solver == "pem":
            return pseudo_em(objective, family, start, *limits, settings.pem_stop)
        if settings.solver == "annealing":
            return annealing(Parametrisation(objective, family), start, *limits, self.rng)
        if settings.solver != "lbfgs" or proxy is None:
            solvers = {"lbfgs": lbfgs, "l-bfgs-b": reference_lbfgs, "nelder-mead": nelder_mead}
            return solvers[settings.solver](Parametrisation(objective, family), start, *limits)
        # With a smaller tolerance than a proxy can meet, the fit goes on from there on all rows.
        rough = max(tol, self._budgets.tol)
        error = family.n_parameters / 2 * (1 / len(proxy.table) - 1 / objective.likelihood.n_rows)
        is_polished = self._is_polished and rough == tol
        if is_polished and 0 <= error < self._budgets.negligible_gain:
            return Run(start, value := objective.value(start), [value], converged=True)
        run = by_proxy(objective, Parametrisation(proxy, family), start, max_iter, rough, report)
        if run.converged and rough == tol:
            return run
        if (n_left := max_iter - len(run.trace)) == 0:
            return replace(run, converged=False)
        rest = lbfgs(Parametrisation(objective, family), run.mixture, n_left, tol, report)
        return replace(rest, trace=run.trace + rest.trace)
