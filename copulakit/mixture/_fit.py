"""From a likelihood to a fitted mixture: race the starts, polish the winner, anchor the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.blas import single_threaded_blas
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.mixture._direct import annealing, nelder_mead
from copulakit.mixture._family import NEARLY_NORMAL_DF, STARTING_DF, Family
from copulakit.mixture._lbfgs import WINDOW, lbfgs
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._moves import reseeded
from copulakit.mixture._pem import pseudo_em
from copulakit.mixture._race import Race, race_rows
from copulakit.mixture._run import Run
from copulakit.mixture._starts import regrouped
from copulakit.mixture._warp_coordinates import chart_of

DEFAULT_MAX_ITER = {"lbfgs": 1000, "pem": 1000, "nelder-mead": 100_000, "annealing": 1000}

# On large tables the winner is first polished on this many times the race's rows.
_POLISH_SAMPLE_FACTOR = 5
_POLISH_ITERATIONS = 60
_POLISH_TOL = 2e-5
# With this many rows, a second polish on a large sample costs about one pass over them. It ends so
# near the maximum that a short window shows the convergence.
_MANY_ROWS, _LAST_POLISH_ROWS, _SHORT_WINDOW = 2**21, 2**18, 2
# Under warps the steps are close to EM's, whose pace is even, and the first polish is enough.
_WARPED_MANY_ROWS = 2**17
_RESCUE_STEPS = 20
# A start this bad puts many rows far from every component, and no solver recovers from it.
_HOPELESS_VALUE = -10.0


def _with_df(mixture: Mixture, df: float) -> Mixture:
    return Mixture(
        mixture.weights,
        mixture.means,
        mixture.factors,
        np.full(len(mixture.weights), df),
        mixture.warp,
    )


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
        start = init if init and is_alone else self.start(likelihood, init)
        return self.finish(likelihood, start, needs_rescue=is_alone)

    def start(self, likelihood: Likelihood, first: Mixture | None = None) -> Mixture:
        # Solvers meet overflow when they overshoot, and deal with the values that result.
        with single_threaded_blas(), np.errstate(all="ignore"):
            return self._raced_start(likelihood, first)

    def finish(self, likelihood: Likelihood, start: Mixture, needs_rescue: bool = False) -> Run:
        with single_threaded_blas(), np.errstate(all="ignore"):
            if self.max_iter == 0:
                return Run(start, likelihood.value(start))
            start, window = self._rescued(likelihood, start) if needs_rescue else start, WINDOW
            if self.solver == "lbfgs" and likelihood.n_rows > _MANY_ROWS:
                start, window = self._polished(likelihood, start, _LAST_POLISH_ROWS), _SHORT_WINDOW
            elif likelihood.warps and likelihood.n_rows > _WARPED_MANY_ROWS:
                window = _SHORT_WINDOW
            self.progress.begin("Fitting all rows")
            run = self._solve(likelihood, start, window)
            if again := self._reseeded(likelihood, run.mixture):
                run = max(run, self._solve(likelihood, again), key=lambda run: run.value)
            # The second round believes the sound labels that the first fit could not.
            for _ in range(2 if likelihood.table.known is not None and self.solver != "pem" else 0):
                run = self._solve(likelihood.heeding_known(run.mixture), run.mixture)
            return run

    def _reseeded(self, likelihood: Likelihood, mixture: Mixture) -> Mixture | None:
        if likelihood.n_rows > _MANY_ROWS:  # a component with rows in a sample is not empty
            sample = likelihood.on(likelihood.table.sampled(race_rows(self.family)))
            if sample.evaluate(mixture).moments.mass.min() >= sample.empty_mass:
                return None
        return reseeded(likelihood.evaluate(mixture), self.family, likelihood)

    def _raced_start(self, likelihood: Likelihood, init: Mixture | None) -> Mixture:
        is_sampled = len(likelihood.table) > race_rows(self.family)
        is_costly = is_sampled or likelihood.rows.wide_sides().sum() > len(likelihood.table)
        if not (self.family.moves_df and is_costly and init is None and self.solver == "lbfgs"):
            return self._polished_winner(likelihood, init)
        # Normal components are cheaper to race, and a Student fit can always fall back on them.
        normal_fit = replace(self, family=replace(self.family, student=False))
        normal = normal_fit._polished_winner(likelihood, None)
        nearly_normal = _with_df(normal, NEARLY_NORMAL_DF)
        student = self._polished_winner(likelihood, _with_df(normal, STARTING_DF), effort=0.5)
        return max(student, nearly_normal, key=likelihood.value)

    def _polished_winner(
        self, likelihood: Likelihood, first: Mixture | None, effort: float = 1.0
    ) -> Mixture:
        use_gradient = self.solver == "lbfgs"
        race = Race(
            likelihood,
            self.family,
            use_gradient,
            self.selection,
            effort * self.effort,
            self.races_boxes,
            self.rng,
            self.progress,
        )
        # One component has one optimum.
        n_init = self.n_init or (1 if self.family.n_components == 1 else None)
        winner = race.winner(n_init, first, self.warps, self.to_beat)
        n_rows = _POLISH_SAMPLE_FACTOR * race_rows(self.family)
        if not use_gradient or len(likelihood.table) <= 2 * n_rows:
            return winner
        return self._polished(likelihood, winner, n_rows)

    def _polished(self, likelihood: Likelihood, start: Mixture, n_rows: int) -> Mixture:
        self.progress.begin("Polishing", _POLISH_ITERATIONS)
        sample = likelihood.on(likelihood.table.sampled(n_rows, self.rng.random()))
        chart = chart_of(sample, self.family)
        return lbfgs(chart, start, _POLISH_ITERATIONS, _POLISH_TOL, self.progress.step).mixture

    def _rescued(self, likelihood: Likelihood, start: Mixture) -> Mixture:
        """Mend a user's start if it has an empty component or fits worse than independence."""
        state = likelihood.evaluate(start)
        if not state.value > _HOPELESS_VALUE:
            state = likelihood.evaluate(regrouped(start, likelihood.table, self.family))
        elif state.value >= 0 and state.moments.mass.min() >= likelihood.empty_mass:
            return start
        start = reseeded(state, self.family, likelihood) or state.mixture
        if self.solver == "pem":
            return start
        return pseudo_em(likelihood, self.family, start, _RESCUE_STEPS, self.tol).mixture

    def _solve(self, likelihood: Likelihood, start: Mixture, window: int = WINDOW) -> Run:
        limits, report = (self.max_iter, self.tol), self.progress.step
        if self.solver == "pem":
            return pseudo_em(likelihood, self.family, start, *limits, self.pem_rule, report)
        chart = chart_of(likelihood, self.family)
        if self.solver == "nelder-mead":
            return nelder_mead(chart, start, *limits, report)
        if self.solver == "annealing":
            return annealing(chart, start, *limits, report, self.rng)
        return lbfgs(chart, start, *limits, report, window=window)


def in_order(mixture: Mixture, order: Indices) -> Mixture:
    df = None if mixture.df is None else mixture.df[order]
    parts = mixture.weights[order], mixture.means[order], mixture.factors[order]
    return Mixture(*parts, df, mixture.warp)


def by_weight(mixture: Mixture, n_known: int = 0) -> Mixture:
    """Put the heaviest component first, after those of known classes."""
    rest = n_known + np.argsort(-mixture.weights[n_known:], kind="stable")
    return in_order(mixture, np.append(np.arange(n_known), rest))


def anchored(mixture: Mixture) -> Mixture:
    """Return the same copula with the first component at mean 0 and with spreads 1."""
    origin, unit = mixture.means[0], mixture.spreads[0]
    means, factors = (mixture.means - origin) / unit, mixture.factors / unit[:, None]
    return Mixture(mixture.weights, means, factors, mixture.df)
