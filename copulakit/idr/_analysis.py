"""One reproducibility analysis, from scores to rates.

It is apart from the estimator so that the command line need not import scikit-learn, which
takes as long as a whole run on 300,000 peaks.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.blas import single_threaded_blas
from copulakit._support.blocks import row_blocks
from copulakit._support.checks import (
    check_not_constant,
    number_of_starts,
    random_generator,
    stopped_early,
)
from copulakit._support.missing import has_missing
from copulakit._support.progress import Progress
from copulakit._support.typing import Array, Floats, Seed
from copulakit.copulas._latent_boxes import LatentBoxes
from copulakit.copulas._reproducibility import ReproducibilityParameters, reproducibility_mixture
from copulakit.idr import _diagnosis
from copulakit.idr._fit import DEFAULT_MAX_ITER, DEFAULT_TOL, Search, starts
from copulakit.idr._space import Space
from copulakit.idr._symmetry import in_canonical_order, with_ties_spread
from copulakit.margins._coding import warn_of_unseen_pairs
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._levels import LevelGrid, LevelTable
from copulakit.margins._ranks import RankedRows
from copulakit.margins._transforms import Transform, finite_quantiles
from copulakit.mixture._engine import check_overlap
from copulakit.mixture._model import Model
from copulakit.mixture._objective import Objective
from copulakit.mixture._rows import Rows, RowsInMemory
from copulakit.mixture._solvers import Run

MOST_REPLICATES = 100
_PURE_NOISE = np.array([1 - 1e-6, 0, 1, 0])


@dataclass(frozen=True, eq=False)
class Settings:
    """The parameters of `copulakit.IDR`, which documents them."""

    solver: str = "lbfgs"
    init: Any = None
    n_init: int | str = "auto"
    fixed: Mapping[str, float] | None = None
    bounds: Mapping[str, tuple[float, float]] | None = None
    allow_negative_rho: bool = False
    filter_weak: bool = False
    pem_result: str = "best"
    spread_ties: bool = False
    likelihood: str = "interval"
    ties: str = "average"
    max_levels: int | None = 4096
    max_iter: int | None = None
    tol: float | None = None
    random_state: Seed = None
    verbose: bool = False


@dataclass(frozen=True, eq=False)
class Analysis:
    parameters: ReproducibilityParameters
    n_free: int
    run: Run
    model: Model
    local_idr: Floats  # a lazy array, if the rows are chunked
    warning_of_ties: str | None
    warning_of_fit: str | None


def _rate_latent(model: Model, latent: Floats, filters_weak: bool) -> Floats:
    # The model treats replicates alike; sorting makes its rounding do so too.
    is_pair = len(latent) == 2
    latent = np.array([latent.min(axis=0), latent.max(axis=0)]) if is_pair else np.sort(latent, 0)
    local_idr = model.components.posterior(np.ascontiguousarray(latent))[:, 0]
    return np.where(latent.sum(axis=0) < 0, 1.0, local_idr) if filters_weak else local_idr


def _rate_boxes(model: Model, boxes: LatentBoxes, filters_weak: bool) -> Floats:
    order = np.lexsort([boxes.upper, boxes.lower], axis=0)
    lower, upper = (np.take_along_axis(edge, order, 0) for edge in (boxes.lower, boxes.upper))
    posterior, places = LatentBoxes(lower, upper).places(model.components)
    centers = np.einsum("nk,nkj->jn", posterior, places[..., 0])
    is_weak = centers.sum(axis=0, where=np.isfinite(lower) | np.isfinite(upper)) < 0
    return np.where(filters_weak & is_weak, 1.0, posterior[:, 0])


def rate_rows(model: Any, filters_weak: bool, data: Array) -> Floats:
    """Return each row's local idr."""
    kinds = [
        partial(rate, model, filters_weak=filters_weak) for rate in (_rate_latent, _rate_boxes)
    ]
    # Rounding leaves the columns' spreads a last digit apart, so all margins take the first's.
    mixture = model.components
    factors = mixture.spreads[:, :1, None] * np.eye(mixture.dim)
    alike = replace(model, components=Mixture(mixture.weights, mixture.means, factors))
    blocks = row_blocks(*data.shape)
    return np.concatenate([alike.by_kind(data[rows], *kinds, model.fits_boxes) for rows in blocks])


def _rate_ranked(model: Model, ranked: RankedRows, filters_weak: bool) -> Floats:
    """Rate the training rows, whose ranks are known, without sorting them again."""
    tables = [
        finite_quantiles(model.components, 0, m.ranks(model.margins.ties)) for m in ranked.margins
    ]
    parts = []
    for block in row_blocks(*ranked.indices.shape[::-1]):
        pairs = zip(tables, ranked.indices[:, block], strict=True)
        latent = np.array([table[column] for table, column in pairs])
        parts.append(_rate_latent(model, latent, filters_weak))
    return np.concatenate(parts)


def _solve(objective: Objective, space: Space, settings: Settings) -> Run:
    solver = "lbfgs" if settings.solver == "l-bfgs-b" else settings.solver  # it is scipy's here
    rng = random_generator(settings.random_state)
    init = None if settings.init is None else space.checked_start(settings.init)
    n_init = number_of_starts(settings.n_init)
    with Progress(bool(settings.verbose)) as progress, single_threaded_blas():
        fit = Search(
            space,
            solver,
            keeps_best=settings.pem_result == "best",
            max_iter=DEFAULT_MAX_ITER[solver] if settings.max_iter is None else settings.max_iter,
            tol=DEFAULT_TOL[solver] if settings.tol is None else settings.tol,
            rng=rng,
            progress=progress,
        )
        run = fit.run(objective, starts(space, init, n_init, rng))
    if not np.isfinite(run.value):
        raise ValueError("the likelihood could not be computed at the start; try another init")
    return run


def _deviance(objective: Objective, space: Space, run: Run) -> float:
    noise = objective.value(space.mixture(_PURE_NOISE))
    return 2 * objective.table.total * (run.value - noise)


def _looks_unrelated(objective: Objective, dim: int, settings: Settings) -> bool:
    """Ask a free fit, since a user's limits or solver may be what keeps a fit poor."""
    free = Settings(allow_negative_rho=settings.allow_negative_rho, random_state=0)
    space = _checked_space(dim, free)
    return _deviance(objective, space, _solve(objective, space, free)) < _diagnosis.NOISE_DEVIANCE


def _judged_run(objective: Objective, space: Space, settings: Settings) -> tuple[Run, str | None]:
    """Return the fit, and any warning about it."""
    run = _solve(objective, space, settings)
    if settings.max_iter == 0:
        return run, None
    deviance = _deviance(objective, space, run)
    # A signal that equals the noise leaves its weight free, and with it every rate.
    is_idle = deviance < _diagnosis.NOISE_DEVIANCE and space.is_free.any()
    if is_idle and _looks_unrelated(objective, space.dim, settings):
        noise = space.mixture(space.clipped(_PURE_NOISE))
        return replace(run, mixture=noise, value=objective.value(noise)), _diagnosis.UNRELATED
    fault = _diagnosis.degeneracy(space.parameters_of(run.mixture), deviance)
    return run, fault or (None if run.converged else stopped_early(len(run.trace)))


def _checked_space(dim: int, settings: Settings) -> Space:
    if dim > MOST_REPLICATES:
        raise ValueError(
            f"the table has {dim:,} replicates, past the limit of {MOST_REPLICATES}; "
            "its columns must be the replicates, and its rows what they measure"
        )
    return Space.checked(dim, settings.allow_negative_rho, settings.bounds, settings.fixed)


def _analysis(
    objective: Objective,
    margins: list[EmpiricalMargin],
    rate: Callable[[Model], Floats],
    space: Space,
    names: Sequence[Any] | None,
    settings: Settings,
) -> Analysis:
    run, warning_of_fit = _judged_run(objective, space, settings)
    parameters = ReproducibilityParameters(*space.parameters_of(run.mixture).tolist())
    latent = reproducibility_mixture(*parameters, space.dim)._latent
    box_use = "always" if settings.likelihood == "interval" else "score"
    model = Model(Transform(margins, settings.ties, box_use), latent)
    return Analysis(
        parameters,
        int(space.is_free.sum()),
        run,
        model,
        rate(model),
        _diagnosis.heavy_ties(margins, names),
        warning_of_fit,
    )


def analyse(
    data: Array, weights: Floats | None, names: Sequence[Any] | None, settings: Settings
) -> Analysis:
    space = _checked_space(data.shape[1], settings)
    ranked = RankedRows.learn(data, weights)
    check_not_constant([len(margin.values) for margin in ranked.margins], names)
    if has_missing(data):
        warn_of_unseen_pairs(RowsInMemory(data, weights).together, names)
    fitted = in_canonical_order(ranked)
    fitted = with_ties_spread(fitted) if settings.spread_ties else fitted
    table = LevelTable.of(fitted, settings.ties, settings.max_levels)

    def rate(model: Model) -> Floats:
        if ranked.indices.shape[1] == len(data) and not model.is_box(data, model.fits_boxes).any():
            return _rate_ranked(model, ranked, settings.filter_weak)
        return rate_rows(model, settings.filter_weak, data)

    objective = Objective.of(table, settings.likelihood == "interval")
    return _analysis(objective, ranked.margins, rate, space, names, settings)


def analyse_chunks(rows: Rows, names: Sequence[Any] | None, settings: Settings) -> Analysis:
    space = _checked_space(rows.dim, settings)
    if settings.spread_ties:
        raise ValueError("spread_ties needs every row's own rank, so the scores must be in memory")

    def rate(model: Model) -> Floats:
        return rows.map(partial(rate_rows, model, settings.filter_weak))

    check_not_constant([len(margin.values) for margin in rows.margins], names)
    check_overlap(rows, names)
    grid = LevelGrid.of(rows.margins, settings.ties, settings.max_levels)
    objective = rows.objective(grid, settings.likelihood == "interval")
    return _analysis(objective, rows.margins, rate, space, names, settings)
