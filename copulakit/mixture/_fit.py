"""From a likelihood to a fitted mixture: race the starts, polish the winner, anchor the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.blas import single_threaded_blas
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats
from copulakit.copulas._latent import with_df
from copulakit.mixture._direct import annealing, nelder_mead
from copulakit.mixture._family import NEARLY_NORMAL_DF, STARTING_DF, Family
from copulakit.mixture._lbfgs import lbfgs
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._moves import reseeded
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._proxy import by_proxy
from copulakit.mixture._race import Race
from copulakit.mixture._run import Run
from copulakit.mixture._samples import proxy_of
from copulakit.mixture._starts import regrouped
from copulakit.mixture._warp_coordinates import chart_of

DEFAULT_MAX_ITER = {"lbfgs": 1000, "pem": 1000, "nelder-mead": 100_000, "annealing": 1000}

_POLISH_ITERATIONS, _POLISH_TOL = 60, 2e-4
# With a smaller tolerance, the fit goes on from the proxy's result on all rows.
_LEAST_PROXY_TOL = 1e-4
_RESCUE_STEPS = 20
# A start this bad puts many rows far from every component, and no solver recovers from it.
_HOPELESS_VALUE = -10.0


@dataclass(frozen=True, eq=False)
class Fit:
    """One fit's settings, which have been checked."""

    family: Family
    solver: str
    pem_rule: str
    n_init: int | None
    selection: str
    max_iter: int
    tol: float
    rng: np.random.Generator
    progress: Progress
    races_boxes: bool = True
    effort: float = 1.0  # the share of the usual race
    warps: Sequence[Floats] = ()  # the coefficients with which the starts take turns
    to_beat: float = -np.inf  # a race that screens no start above this is cut short

    def run(self, likelihood: Likelihood, init: Mixture | None) -> Run:
        is_alone = init is not None and self.n_init in (None, 1)
        # Solvers meet overflow when they overshoot, and deal with the values that result.
        with single_threaded_blas(), np.errstate(all="ignore"):
            proxy = self._proxy(likelihood)
            start = init if init and is_alone else self._raced_start(likelihood, proxy, init)
            return self._finished(likelihood, proxy, start, needs_rescue=is_alone)

    def start(self, likelihood: Likelihood, first: Mixture | None = None) -> Mixture:
        with single_threaded_blas(), np.errstate(all="ignore"):
            return self._raced_start(likelihood, self._proxy(likelihood), first)

    def finish(self, likelihood: Likelihood, start: Mixture) -> Run:
        with single_threaded_blas(), np.errstate(all="ignore"):
            return self._finished(likelihood, self._proxy(likelihood), start)

    def _proxy(self, likelihood: Likelihood) -> Likelihood | None:
        return proxy_of(likelihood, self.family) if self.solver == "lbfgs" else None

    def _finished(
        self,
        likelihood: Likelihood,
        proxy: Likelihood | None,
        start: Mixture,
        needs_rescue: bool = False,
    ) -> Run:
        if self.max_iter == 0:
            return Run(start, likelihood.value(start))
        start = self._rescued(likelihood, start) if needs_rescue else start
        self.progress.begin("Fitting all rows")
        run = self._solve(likelihood, start, proxy)
        if again := self._reseeded(likelihood, proxy, run.mixture):
            run = max(run, self._solve(likelihood, again, proxy), key=lambda run: run.value)
        # The second round believes the sound labels that the first fit could not.
        for _ in range(2 if likelihood.table.known is not None and self.solver != "pem" else 0):
            run = self._solve(likelihood.heeding_known(run.mixture), run.mixture)
        return run

    def _reseeded(
        self, likelihood: Likelihood, proxy: Likelihood | None, mixture: Mixture
    ) -> Mixture | None:
        # A component with rows in a sample is not empty.
        if proxy and proxy.evaluate(mixture).moments.mass.min() >= proxy.empty_mass:
            return None
        return reseeded(likelihood.evaluate(mixture), self.family, likelihood)

    def _raced_start(
        self, likelihood: Likelihood, proxy: Likelihood | None, init: Mixture | None
    ) -> Mixture:
        is_costly = proxy or likelihood.rows.wide_sides().sum() > len(likelihood.table)
        if not (self.family.moves_df and is_costly and init is None and self.solver == "lbfgs"):
            return self._polished_winner(likelihood, proxy, init)
        # Normal components are cheaper to race, and a Student fit can always fall back on them.
        normal_fit = replace(self, family=replace(self.family, student=False))
        normal = normal_fit._polished_winner(likelihood, proxy, None)
        student = self._polished_winner(likelihood, proxy, with_df(normal, STARTING_DF), 0.5)
        return max(student, with_df(normal, NEARLY_NORMAL_DF), key=(proxy or likelihood).value)

    def _polished_winner(
        self,
        likelihood: Likelihood,
        proxy: Likelihood | None,
        first: Mixture | None,
        effort: float = 1.0,
    ) -> Mixture:
        race = Race(
            likelihood,
            self.family,
            self.solver == "lbfgs",
            self.selection,
            effort * self.effort,
            self.races_boxes,
            self.rng,
            self.progress,
        )
        # One component has one optimum.
        n_init = self.n_init or (1 if self.family.n_components == 1 else None)
        winner = race.winner(n_init, first, self.warps, self.to_beat, proxy)
        if proxy is None:
            return winner
        self.progress.begin("Polishing", _POLISH_ITERATIONS)
        chart = chart_of(proxy, self.family)
        return lbfgs(chart, winner, _POLISH_ITERATIONS, _POLISH_TOL, self.progress.step).mixture

    def _rescued(self, likelihood: Likelihood, start: Mixture) -> Mixture:
        """Repair a user's start if it has an empty component or fits worse than independence."""
        state = likelihood.evaluate(start)
        if not state.value > _HOPELESS_VALUE:
            state = likelihood.evaluate(regrouped(start, likelihood.table, self.family))
        elif state.value >= 0 and state.moments.mass.min() >= likelihood.empty_mass:
            return start
        start = reseeded(state, self.family, likelihood) or state.mixture
        if self.solver == "pem":
            return start
        return pseudo_em(likelihood, self.family, start, _RESCUE_STEPS, self.tol).mixture

    def _solve(
        self, likelihood: Likelihood, start: Mixture, proxy: Likelihood | None = None
    ) -> Run:
        limits, report = (self.max_iter, self.tol), self.progress.step
        if self.solver == "pem":
            return pseudo_em(likelihood, self.family, start, *limits, self.pem_rule, report)
        if proxy is not None:
            return self._solve_by_proxy(likelihood, start, proxy)
        chart = chart_of(likelihood, self.family)
        if self.solver == "nelder-mead":
            return nelder_mead(chart, start, *limits, report)
        if self.solver == "annealing":
            return annealing(chart, start, *limits, report, self.rng)
        return lbfgs(chart, start, *limits, report)

    def _solve_by_proxy(self, likelihood: Likelihood, start: Mixture, proxy: Likelihood) -> Run:
        report, tol = self.progress.step, max(self.tol, _LEAST_PROXY_TOL)
        run = by_proxy(likelihood, chart_of(proxy, self.family), start, self.max_iter, tol, report)
        if run.converged and tol == self.tol:
            return run
        n_left = self.max_iter - len(run.trace)
        if n_left == 0:
            return replace(run, converged=False)
        rest = lbfgs(chart_of(likelihood, self.family), run.mixture, n_left, self.tol, report)
        return replace(rest, trace=run.trace + rest.trace)
