"""The search of `TransformedMixture`, over sizes, kinds of margin and covariance types."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.checks import (
    random_generator,
)
from copulakit._support.progress import Progress
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._latent import anchored, by_weight
from copulakit.margins._encoding import Encoding
from copulakit.margins._kinds import KINDS, Density, Margins, NoMargins, SmoothMargins
from copulakit.margins._levels import LevelGrid
from copulakit.margins._spans import FARTHEST
from copulakit.margins._transforms import Transform
from copulakit.mixture._budgets import BUDGETS, has_many_ties
from copulakit.mixture._chances import LevelCounts
from copulakit.mixture._coordinates import Parametrisation
from copulakit.mixture._criteria import (
    Scores,
    criteria,
    entropy,
    standing,
)
from copulakit.mixture._family import COVARIANCE_TYPES, Family, LatentClasses
from copulakit.mixture._model import Model
from copulakit.mixture._objective import Objective, Prior
from copulakit.mixture._optimiser import Optimiser
from copulakit.mixture._priors import FREE_PRECISIONS, WARP_PRECISIONS, for_race, prior_of
from copulakit.mixture._race import NoStartError
from copulakit.mixture._rows import Rows
from copulakit.mixture._search import CopulaSearch, Fit, on_spans, unconverged
from copulakit.mixture._settings import Settings
from copulakit.mixture._solvers import Run, lbfgs
from copulakit.mixture._starts import of_one_cluster

_PLAIN_ROWS, _PLAIN_ITERATIONS, _PLAIN_TOL = 1000, 40, 1e-3
# Per row and column, if only their own knots give ranks their margins.
_KNOTTED_HANDICAP = 0.2
_STARVED_HANDICAP = 0.5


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
        self._lowest, self._levels = np.inf, None
        if categories := settings.categories:
            self._levels = LevelCounts.of(categories, rows.margins[self._dim :])

    def _take_sample(self, kept: Indices | None) -> None:
        """Draw the rows on which the candidates are scored."""
        table = self._objective.table.keeping(kept, lambda rows: rows.sampled(BUDGETS.scored_rows))
        self._sample = self._objective.on(table)
        self._unlabelled = self._sample.on(table.without_known())
        vars(self).pop("_one_mode_value", None)

    def _first_objective(self) -> Objective:
        self._ranks = Transform(self._rows.margins[: self._dim], self._settings.ties)
        return on_spans(self._rows, self._ranks, SmoothMargins, self._settings.categories)

    @property
    def _space(self) -> Any:
        return self._objective.margins.space

    def _family(self, settings: Settings) -> Family:
        return replace(settings.family(self._dim), levels=self._levels)

    def _margins(self, kind: str) -> Margins:
        return KINDS[kind](self._objective.knots, self._space)

    def _kinds(self) -> Sequence[str]:
        wanted, dim = self._settings.margins, self._dim
        if wanted == "ranks" and dim == 1:
            raise ValueError('margins="ranks" needs two or more columns, but X has n_features = 1')
        if wanted != "auto":
            return [str(wanted)]
        if dim > 1 and any(np.abs(one.range).max() >= FARTHEST for one in self._space.spans):
            return ["ranks"]  # nothing else can place such values
        return [name for name, kind in KINDS.items() if dim > 1 or not kind.sees_ranks_only]

    @cached_property
    def _is_uncorrelated(self) -> bool:
        """Say whether "auto" can afford only diagonal matrices.

        Not if the number of clusters is open: spare ones would stand in for the correlations.
        """
        is_costly = has_many_ties(self._ranks.columns, self._rows.weight) and not self._counts[1:]
        return is_costly and self._settings.covariance_type == "auto"

    def _covariance_types(self, count: int) -> Sequence[str]:
        if (wanted := self._settings.covariance_type) != "auto":
            return [wanted]
        if self._is_uncorrelated:
            return ["diag"]
        dim = self._dim
        differs = True, count > 1 and dim > 1, count > 1, dim > 1
        return [name for name, is_new in zip(COVARIANCE_TYPES, differs, strict=True) if is_new]

    def _one_mode(self, precisions: tuple[float, ...], start: Mixture | None) -> Mixture | None:
        """Fit the warps that make each column as normal as they can."""
        table = self._unlabelled.table.sampled(_PLAIN_ROWS)
        family = Family(1, self._dim, "diag")
        sample = replace(self._unlabelled.on(table, is_rough=True), prior=Prior(warp=precisions))
        if (start := start or of_one_cluster(table, family, self._space)) is None:
            return None
        space = Parametrisation(sample, family)
        return lbfgs(space, start, _PLAIN_ITERATIONS, _PLAIN_TOL, window=2).mixture

    @cached_property
    def _nearly_one_mode(self) -> Mixture | None:
        return self._one_mode(WARP_PRECISIONS, None)

    @cached_property
    def _one_mode_value(self) -> float:
        """The log-density per row of margins with one mode: normal ones after a smooth warp."""
        plain = self._one_mode(FREE_PRECISIONS, self._nearly_one_mode)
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
        family, margins = self._family(settings), self._margins(kind)
        prior = prior_of(settings, family, n, settings.pooling)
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
        cost = criteria(0.0, n, family.n_parameters + margins.n_parameters, 0.0)[self.criterion]
        needed = (cost - self._lowest) / n / 2
        needed += margins.handicap - BUDGETS.slack * (1 + family.dim)
        if margins.sees_ranks_only:
            needed = needed - self._one_mode_value if np.isfinite(self._one_mode_value) else -np.inf
        race_prior = for_race(prior, family, margins.has_coefficients, n, settings.pooling)
        raced = margins.effort * effort, race_prior, warps[: 1 if first else 2]
        if like:
            parts = like.weights, like.means, like.factors, like.df
            like = family.nearest(Mixture(*parts, None, like.chances))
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

    def _settings_for(self, count: int, name: str, is_outsider: bool) -> Settings:
        budgets = self._settings.budgets
        if self._is_uncorrelated:
            budgets = budgets.for_cheap_boxes()
        elif is_outsider:
            budgets = budgets.for_outsiders()
        return replace(self._settings, n_components=count, covariance_type=name, budgets=budgets)

    def _raced(self) -> Iterator[tuple[_Candidate, Scores]]:
        lines: dict[tuple[str, str], list[Scores]] = {}
        is_wide = self._settings.covariance_type == "auto"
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
                    is_outsider = is_wide and bool(by_kind) and (kind, name) != leader
                    own = self._settings_for(count, name, is_outsider)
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
        encoding, rows = Encoding(categories=settings.categories), self._rows
        model = Model(margins.fitted(self._ranks, density), mixture, encoding)
        exact = rows.mean(model.log_density), line["n_parameters"], entropy(model, rows)
        chosen = int(np.argmin([one["criterion"] for one in table]))
        table[chosen] = self._line(line, *exact, line["handicap"])
        table = [scores | {"chosen": number == chosen} for number, scores in enumerate(table)]
        return Fit(
            settings, model, model.copula(), run, exact[1], unconverged(settings, run), table
        )


class LatentClassSearch(TransformedSearch):
    """For a table of categories alone, whose one column of numbers is all zeros."""

    def __init__(self, rows: Rows, settings: Settings, names: Any, progress: Progress) -> None:
        super().__init__(rows, replace(settings, covariance_type="auto"), names, progress)
        self._scan, self._is_uncorrelated = None, True  # the scan looks at the numbers

    def _checked_objective(self, names: Any) -> Objective:
        self._ranks = Transform([self._rows.margins[0].as_points()])
        grid = LevelGrid.of(self._ranks.columns, "average", None, boxes=False)
        objective = self._rows.objective(replace(grid, categories=self._settings.categories), True)
        return replace(objective, margins=NoMargins(objective.knots))

    def _family(self, settings: Settings) -> Family:
        return LatentClasses(settings.n_components, 1, "diag", levels=self._levels)

    def _margins(self, kind: str) -> Margins:
        return self._objective.margins

    def _kinds(self) -> Sequence[str]:
        return ["linear"]
