"""The candidates of a fit: one for each number of components."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from copulakit._kernels._threads import map_in_threads
from copulakit._support.checks import (
    check_not_constant,
    number_of_starts,
    random_generator,
    stopped_early,
)
from copulakit._support.progress import Progress
from copulakit.copulas._latent import anchored, by_weight
from copulakit.copulas._mixture import BaseMixture, copula_of
from copulakit.margins._categories import NO_CATEGORIES, Categories
from copulakit.margins._kinds import Margins, PointMargins
from copulakit.margins._levels import LevelGrid
from copulakit.margins._spans import Spans, grid_of
from copulakit.margins._transforms import Transform
from copulakit.margins._warp_space import WarpSpace
from copulakit.mixture import _validation
from copulakit.mixture._criteria import (
    Scores,
    best_of_each_size,
    criteria,
    log_likelihood,
    scores_of,
)
from copulakit.mixture._family import Family, is_near_collapse
from copulakit.mixture._model import Model
from copulakit.mixture._objective import Objective
from copulakit.mixture._optimiser import Optimiser
from copulakit.mixture._priors import prior_of
from copulakit.mixture._rare import Scan
from copulakit.mixture._rows import Rows
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run
from copulakit.mixture._starts import at_even_quantiles


@dataclass(frozen=True, eq=False)
class Fit:
    """What the engine returns."""

    settings: Settings
    model: Model
    copula: BaseMixture | None  # as users see it; one column has none
    run: Run
    n_parameters: int
    warning: str | None  # why it has not converged
    candidates: list[Scores] = field(default_factory=list)

    @property
    def by_size(self) -> tuple[list[Scores], str]:
        """The best candidate of each size, if several sizes were tried, and the deciding score."""
        best = best_of_each_size(self.candidates)
        return best if best[1:] else [], "criterion" if "criterion" in [*best, {}][0] else "bic"


def unconverged(settings: Settings, run: Run) -> str | None:
    if run.converged or settings.max_iter == 0:
        return None
    advice = "Raise max_iter or tol" + ("" if settings.margins else ", or try another solver")
    if settings.likelihood == "point" and is_near_collapse(run.mixture):
        advice = 'A component collapsed, which likelihood="interval" prevents'
    return f"{stopped_early(len(run.trace))}. {advice}"


class CopulaSearch:
    """The papers' models. Each number of components is fitted to all rows."""

    criterion = "bic"

    def __init__(self, rows: Rows, settings: Settings, names: Any, progress: Progress) -> None:
        self._rows, self._settings, self._progress = rows, settings, progress
        self._dim = rows.dim - len(settings.categories)
        self._objective = self._checked_objective(names)
        self._scan: Scan | None = Scan(self._objective)
        self._counts = _validation.feasible_counts(settings, self._objective.table)

    def _checked_objective(self, names: Any) -> Objective:
        check_not_constant([len(one.values) for one in self._rows.margins[: self._dim]], names)
        objective = self._first_objective()
        check_not_constant([len(levels) for levels in objective.table.columns], names)
        return objective

    def _first_objective(self) -> Objective:
        settings, is_interval = self._settings, self._settings.likelihood == "interval"
        box_use = "always" if is_interval else "score"
        self._ranks = Transform(self._rows.margins, settings.ties, box_use)
        grid = LevelGrid.of(self._rows.margins, settings.ties, settings.max_levels)
        return self._rows.objective(grid, is_interval)

    def _optimiser(
        self, objective: Objective, family: Family, settings: Settings, rng: np.random.Generator
    ) -> Optimiser:
        return Optimiser(objective, family, settings, rng, self._progress, self._scan)

    def _fit(self, settings: Settings) -> Fit:
        family = settings.family(self._rows.dim)
        init = _validation.checked_init(settings.init, family)
        if family.can_be_compact and not self._objective.likelihood.has_boxes:
            family = replace(family, is_compact=True)
            init = init and family.nearest(init)
        objective = replace(self._objective, prior=prior_of(settings, family, 1, pooling=0))
        # Of several fits, each begins with the same random numbers.
        seed = deepcopy(settings.random_state) if self._counts[1:] else settings.random_state
        optimiser = self._optimiser(objective, family, settings, random_generator(seed))
        if init is None or number_of_starts(settings.n_init) not in (None, 1):
            run = optimiser.finish(optimiser.start(init))
        else:
            run = optimiser.finish(optimiser.rescued(init) if settings.n_iterations else init)
        if not np.isfinite(run.value):
            raise ValueError(
                "the likelihood could not be computed at the start: its components are too "
                "narrow for their distance, or the weights too uneven. Try another `init`."
            )
        run.converged &= not (settings.likelihood == "point" and is_near_collapse(run.mixture))
        copula = copula_of(anchored(by_weight(run.mixture, settings.n_known)))
        model = Model(self._ranks, copula._latent)
        return Fit(settings, model, copula, run, family.n_parameters, unconverged(settings, run))

    def candidates(self) -> Iterator[tuple[Any, Scores]]:
        for count in self._counts:
            fit = self._fit(settings := replace(self._settings, n_components=count))
            by_name = {}
            if self._counts[1:]:
                value = log_likelihood(fit.model, self._rows, settings)
                by_name = criteria(value, self._rows.weight, fit.n_parameters)
            yield fit, scores_of(count, fit.run.value, fit.run.converged, by_name)

    def finished(self, best: Any, table: list[Scores]) -> Fit:
        return replace(best, candidates=table if table[1:] else [])


def on_spans(
    rows: Rows, ranks: Transform, kind: type[Margins], categories: Categories = NO_CATEGORIES
) -> Objective:
    spans = map_in_threads(Spans.of, ranks.columns, sum(len(one.values) for one in ranks.columns))
    objective = rows.objective(replace(grid_of(spans), categories=categories), interval=True)
    return replace(objective, margins=kind(objective.knots, WarpSpace.of(spans)))


class PointSearch(CopulaSearch):
    """A plain Gaussian mixture of one column, from one start."""

    def _first_objective(self) -> Objective:
        self._ranks = Transform([one.as_points() for one in self._rows.margins])
        return on_spans(self._rows, self._ranks, PointMargins)

    def _fit(self, settings: Settings) -> Fit:
        objective, family, rng = self._objective, settings.family(1), np.random.default_rng(0)
        start = at_even_quantiles(family, objective.margins)
        optimiser = self._optimiser(objective, family, settings, rng)
        run = optimiser.finish(start)
        if (better := optimiser.with_rare_clusters(run.mixture)) is not run.mixture:
            run = optimiser.finish(better)
        density = objective.margins.density(run.mixture, objective.rows, self._rows.weight)
        model = Model(objective.margins.fitted(self._ranks, density), run.mixture)
        return Fit(settings, model, None, run, 3 * family.n_components - 1, None)
