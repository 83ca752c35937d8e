"""The candidates of a fit: each number of components, kind of margin and covariance type."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._kernels._threads import map_in_threads
from copulakit._support.checks import (
    check_not_constant,
    number_of_starts,
    random_generator,
    stopped_early,
)
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._latent import anchored, by_weight
from copulakit.copulas._mixture import BaseMixture, copula_of
from copulakit.margins._kinds import KINDS, Density, Margins, PointMargins, SmoothMargins
from copulakit.margins._levels import LevelGrid
from copulakit.margins._spans import FARTHEST, Spans, grid_of
from copulakit.margins._transforms import Transform
from copulakit.margins._warp_space import WarpSpace
from copulakit.mixture import _validation
from copulakit.mixture._budgets import BUDGETS
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._criteria import (
    Scores,
    best_of_each_size,
    criteria,
    entropy,
    log_likelihood,
    scores_of,
    standing,
)
from copulakit.mixture._family import COVARIANCE_TYPES, Family, is_near_collapse
from copulakit.mixture._model import Model
from copulakit.mixture._objective import Objective, Prior
from copulakit.mixture._optimiser import Optimiser
from copulakit.mixture._race import NoStartError
from copulakit.mixture._rare import Scan
from copulakit.mixture._rows import Rows
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run, lbfgs
from copulakit.mixture._starts import at_even_quantiles, of_one_cluster

# Imaginary rows for each entry of a covariance matrix, and the most for each real row.
_SHAPE_ROWS, _MOST_SHAPE_SHARE = 1.0, 1.0
_VOLUME_ROWS, _MOST_VOLUME_SHARE = 2.0, 0.5
# Uncorrelated rows. Without a whole one, the race is won by modelling how columns that are
# functions of each other depart from a plane.
_RACE_RIDGE_ROWS, _RIDGE_ROWS = 1.0, 0.01
# Per row, for a power, its mirror image and a change of tails. Only the first comes cheap.
_WARP_PRECISIONS, _FREE_PRECISIONS = (0.02, 0.2, 2.0), (1e-3, 1e-3, 1e-3)
_PLAIN_ROWS, _PLAIN_ITERATIONS, _PLAIN_TOL = 1000, 40, 1e-3
# Per row and column, if only their own knots give ranks their margins.
_KNOTTED_HANDICAP = 0.2
_STARVED_HANDICAP = 0.5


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


def _prior(settings: Settings, family: Family, n_rows: float, pooling: float) -> Prior:
    count, dim = family.n_components, family.dim
    independence = settings.shrinkage / (1 - settings.shrinkage) / count
    entries = pooling * dim * (dim + 1) / 2 / n_rows
    if family.covariance_type == "diag":
        entries *= 2 / (dim + 1)
    shape = volume = 0.0
    if count > 1 and not family.shares_shape:
        shape = min(_SHAPE_ROWS * entries, _MOST_SHAPE_SHARE / count)
    if count > 1 and family.covariance_type != "tied":
        volume = min(_VOLUME_ROWS * entries, _MOST_VOLUME_SHARE / count)
    return Prior(independence + pooling * _RIDGE_ROWS / n_rows, shape, volume, _WARP_PRECISIONS)


def _warning(settings: Settings, run: Run) -> str | None:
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
        self._objective = self._first_objective()
        check_not_constant([len(levels) for levels in self._objective.table.columns], names)
        self._scan = Scan(self._objective)
        self._counts = _validation.feasible_counts(settings, self._objective.table)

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
        objective = replace(self._objective, prior=_prior(settings, family, 1, pooling=0))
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
        return Fit(settings, model, copula, run, family.n_parameters, _warning(settings, run))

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


def _on_spans(rows: Rows, ranks: Transform, kind: type[Margins]) -> Objective:
    spans = map_in_threads(Spans.of, ranks.columns, sum(len(one.values) for one in ranks.columns))
    objective = rows.objective(grid_of(spans), interval=True)
    return replace(objective, margins=kind(objective.knots, WarpSpace.of(spans)))


class PointSearch(CopulaSearch):
    """A plain Gaussian mixture of one column, from one start."""

    def _first_objective(self) -> Objective:
        self._ranks = Transform([one.as_points() for one in self._rows.margins])
        return _on_spans(self._rows, self._ranks, PointMargins)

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


@dataclass(frozen=True, eq=False)
class _Candidate:
    optimiser: Optimiser
    mixture: Mixture
    run: Run | None  # None until it has been fitted to all rows


class TransformedSearch(CopulaSearch):
    """That of `TransformedMixture`. On many rows, only the winner is fitted to all of them."""

    def __init__(self, rows: Rows, settings: Settings, names: Any, progress: Progress) -> None:
        super().__init__(rows, settings, names, progress)
        self.criterion, self._n_rows = settings.criterion, self._objective.table.total
        self._take_sample(None)
        self._seed = int(random_generator(settings.random_state).integers(2**63))
        self._lowest = np.inf

    def _take_sample(self, kept: Indices | None) -> None:
        """Draw the rows on which the candidates are scored."""
        table = self._objective.table.keeping(kept, lambda rows: rows.sampled(BUDGETS.scored_rows))
        self._sample = self._objective.on(table)
        self._unlabelled = self._sample.on(table.without_known())
        vars(self).pop("_one_mode_value", None)

    def _first_objective(self) -> Objective:
        self._ranks = Transform(self._rows.margins, self._settings.ties)
        return _on_spans(self._rows, self._ranks, SmoothMargins)

    @property
    def _space(self) -> Any:
        return self._objective.margins.space

    def _kinds(self) -> Sequence[str]:
        wanted, dim = self._settings.margins, self._rows.dim
        if wanted == "ranks" and dim == 1:
            raise ValueError('margins="ranks" needs two or more columns, but X has n_features = 1')
        if wanted != "auto":
            return [str(wanted)]
        if dim > 1 and any(np.abs(one.range).max() >= FARTHEST for one in self._space.spans):
            return ["ranks"]  # nothing else can place such values
        return [name for name, kind in KINDS.items() if dim > 1 or not kind.sees_ranks_only]

    def _covariance_types(self, count: int) -> Sequence[str]:
        if (wanted := self._settings.covariance_type) != "auto":
            return [wanted]
        dim = self._rows.dim
        differs = True, count > 1 and dim > 1, count > 1, dim > 1
        return [name for name, is_new in zip(COVARIANCE_TYPES, differs, strict=True) if is_new]

    def _one_mode(self, precisions: tuple[float, ...], start: Mixture | None) -> Mixture | None:
        """Fit the warps that make each column as normal as they can."""
        table = self._unlabelled.table.sampled(_PLAIN_ROWS)
        family = Family(1, self._rows.dim, "diag")
        sample = replace(self._unlabelled.on(table, is_rough=True), prior=Prior(warp=precisions))
        if (start := start or of_one_cluster(table, family, self._space)) is None:
            return None
        space = Parametrisation(sample, family)
        return lbfgs(space, start, _PLAIN_ITERATIONS, _PLAIN_TOL, window=2).mixture

    @cached_property
    def _nearly_one_mode(self) -> Mixture | None:
        return self._one_mode(_WARP_PRECISIONS, None)

    @cached_property
    def _one_mode_value(self) -> float:
        """The log-density per row of margins with one mode: normal ones after a smooth warp."""
        plain = self._one_mode(_FREE_PRECISIONS, self._nearly_one_mode)
        return -np.inf if plain is None else self._unlabelled.value(plain)

    def _candidate(
        self,
        kind: str,
        settings: Settings,
        first: Mixture | None,
        like: Mixture | None,
        effort: float,
    ) -> _Candidate:
        n, settings = self._n_rows, replace(settings, selection="crisp")
        family = settings.family(self._rows.dim)
        margins = KINDS[kind](self._objective.knots, self._space)
        prior = _prior(settings, family, n, settings.pooling)
        # No candidate's random numbers depend on which others are tried.
        rng = np.random.default_rng([self._seed, [*KINDS].index(kind), family.n_components])
        objective = replace(self._objective, margins=margins, prior=prior)
        optimiser = self._optimiser(objective, family, settings, rng)
        warps: list[Floats] = []
        if margins.has_coefficients:  # those that suit one cluster, and those that change nothing
            plain = self._nearly_one_mode
            warps = [] if plain is None or plain.warp is None else [plain.warp]
            warps.append(self._space.linear)
        # Below this objective, a fit cannot score as low as the best so far.
        needed = ((family.n_parameters + margins.n_parameters) * np.log(n) - self._lowest) / n / 2
        needed += margins.handicap - BUDGETS.slack * (1 + family.dim)
        if margins.sees_ranks_only:
            needed = needed - self._one_mode_value if np.isfinite(self._one_mode_value) else -np.inf
        ridge = prior.independence + settings.pooling * _RACE_RIDGE_ROWS / n
        race_prior = replace(prior, independence=ridge)
        raced = margins.effort * effort, race_prior, warps[: 1 if first else 2]
        like = like and family.nearest(Mixture(like.weights, like.means, like.factors, like.df))
        mixture = optimiser.start(first and family.nearest(first), *raced, needed, like)
        if optimiser.box_work > settings.budgets.slow_box_work and settings.n_iterations:
            return _Candidate(optimiser, optimiser.trial(mixture), None)
        if objective.likelihood.n_rows > settings.budgets.race_rows(family):
            return _Candidate(optimiser, mixture, None)
        run = optimiser.finish(mixture)
        return _Candidate(optimiser, run.mixture, run)

    def _handicap(
        self, margins: Margins, family: Family, mixture: Mixture, density: Density
    ) -> float:
        """Return what it must gain per row beyond its criterion; docs/transformed-mixture.md."""
        handicap, n, rows = margins.handicap, self._n_rows, self._unlabelled.rows
        if margins.sees_ranks_only:
            knotted = rows.sums(mixture, density.cells)[0] + density.log_jacobian
            plain = replace(self._unlabelled, margins=margins).value(mixture) + self._one_mode_value
            saved = (density.n_parameters - margins.n_parameters) * np.log(n) / n / 2
            handicap += min(_KNOTTED_HANDICAP * family.dim, knotted - saved - plain)
        # A component that holds a few wild values is no cluster, and ranks would not need it.
        if mixture.weights.min() * n < 1.5 + min(family.dim, n / 100) and family.n_components > 1:
            handicap += _STARVED_HANDICAP + _KNOTTED_HANDICAP * family.dim
        return handicap

    def _scored(self, optimiser: Optimiser, mixture: Mixture) -> tuple[Scores, Density]:
        """Score it on the levels. Where they are the rows' own values, that is exact."""
        margins, family = optimiser.objective.margins, optimiser.family
        n, rows = self._n_rows, self._unlabelled.rows
        density = margins.density(mixture, rows, n)
        assert density is not None
        points = np.where(margins.knots.is_wide[:, None] | [True, False], density.cells, 0)
        values, posterior = rows.posterior(mixture, points)
        value = float(rows.weights @ values + density.log_jacobian)
        tops = np.log(posterior.max(axis=1))
        handicap = self._handicap(margins, family, mixture, density)
        if (known := self._sample.table.known) is not None:  # the cost of those that it gets wrong
            own = np.log(np.maximum(posterior[np.arange(len(known)), known], 1e-300))
            handicap += (rows.weights * (known >= 0)) @ (tops - own)
        line = {"n_components": family.n_components, "margins": margins.name}
        line["covariance_type"] = family.covariance_type
        size = family.n_parameters + density.n_parameters
        return self._line(line, value, size, -float(rows.weights @ tops), 2 * n * handicap), density

    def _line(
        self, line: Scores, value: float, size: int, entropy: float, handicap: float
    ) -> Scores:
        line = line | {"log_likelihood": value, "n_parameters": size}
        line |= criteria(value, self._n_rows, size, entropy) | {"handicap": float(handicap)}
        return line | {"criterion": standing(line, self.criterion)}

    def candidates(self) -> Iterator[tuple[Any, Scores]]:
        """If any has found a rare cluster, all are scored again on a sample that shows it."""
        scored = list(self._raced())
        kept = [rows for one, _ in scored if (rows := one.optimiser.outlying_rows) is not None]
        if kept:
            self._take_sample(np.unique(np.concatenate(kept)))
            scored = [(one, self._scored(one.optimiser, one.mixture)[0]) for one, _ in scored]
            scored = [pair for pair in scored if np.isfinite(pair[1]["criterion"])]
        return iter(scored)

    def _is_spent(self, line: list[Scores]) -> bool:
        """Say whether a wide search has no more use for one kind of margin and matrix."""
        recent, earlier = line[-BUDGETS.patience :], line[: -BUDGETS.patience]
        if not earlier:
            return False
        return min(scores["criterion"] for scores in line) > self._lowest and all(
            min(scores[name] for scores in recent) > min(scores[name] for scores in earlier)
            for name in ("criterion", "bic")
        )

    def _raced(self) -> Iterator[tuple[_Candidate, Scores]]:
        lines: dict[tuple[str, str], list[Scores]] = {}
        is_wide = self._settings.covariance_type == "auto" and len(self._counts) > 1
        for count in self._counts:
            by_kind: dict[str, Mixture] = {}
            leader = min(lines, key=lambda key: lines[key][-1]["criterion"], default=None)
            for kind in self._kinds():
                # A linear fit is a smooth one too, and so a start for it. Either is a copula.
                first, effort = by_kind.get("linear") if KINDS[kind].has_coefficients else None, 1.0
                like = [None, *by_kind.values()][-1] if KINDS[kind].sees_ranks_only else None
                for name in self._covariance_types(count):
                    if is_wide and self._is_spent(lines.get((kind, name), [])):
                        continue
                    self._progress.heading = f"{count} of {self._counts[-1]}, {kind}, {name}: "
                    own = replace(self._settings, n_components=count, covariance_type=name)
                    if is_wide and by_kind and (kind, name) != leader:
                        own = replace(own, budgets=own.budgets.for_outsiders())
                    try:
                        candidate = self._candidate(kind, own, first, like, effort)
                    except NoStartError:
                        break
                    first, like, effort = candidate.mixture, None, BUDGETS.following_effort
                    by_kind.setdefault(kind, first)
                    scores = self._scored(candidate.optimiser, first)[0]
                    if np.isfinite(scores["criterion"]):
                        self._lowest = min(self._lowest, scores["criterion"])
                        lines.setdefault((kind, name), []).append(scores)
                        yield candidate, scores
        self._progress.heading = ""

    def finished(self, best: Any, table: list[Scores]) -> Fit:
        optimiser, settings = best.optimiser, self._settings
        optimiser.settings = replace(optimiser.settings, budgets=settings.budgets)
        margins, run = optimiser.objective.margins, best.run or optimiser.finish(best.mixture)
        mixture = by_weight(run.mixture, settings.n_known)
        mixture = anchored(mixture) if margins.sees_ranks_only else mixture
        line, density = self._scored(optimiser, mixture)
        if margins.sees_ranks_only:  # its objective was the copula's
            value = self._sample.rows.sums(mixture, density.cells)[0] + density.log_jacobian
            run.shift_to(value - optimiser.objective.prior.penalty(run.mixture))
        model, rows = Model(margins.fitted(self._ranks, density), mixture), self._rows
        exact = rows.mean(model.log_density), line["n_parameters"], entropy(model, rows)
        chosen = int(np.argmin([one["criterion"] for one in table]))
        table[chosen] = self._line(line, *exact, line["handicap"])
        table = [scores | {"chosen": number == chosen} for number, scores in enumerate(table)]
        return Fit(settings, model, model.copula(), run, exact[1], _warning(settings, run), table)
