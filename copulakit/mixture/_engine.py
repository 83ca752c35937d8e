"""The engine's front door: rows and settings in, a fitted mixture out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from copulakit._support.checks import (
    check_enough_rows,
    check_not_constant,
    check_not_empty,
    random_generator,
)
from copulakit._support.progress import Progress
from copulakit._support.typing import Indices
from copulakit.copulas._latent import among_columns, anchored, by_weight, columns_of, in_order
from copulakit.copulas._mixture import copula_of
from copulakit.margins._coding import Coding, warn_of_unseen_pairs
from copulakit.margins._levels import Grid
from copulakit.margins._projection import Projection
from copulakit.mixture import _validation
from copulakit.mixture._coded import CodedModel, copula_if_any, warping_of
from copulakit.mixture._family import is_near_collapse
from copulakit.mixture._fitted import FittedModel, box_use
from copulakit.mixture._priors import Prior
from copulakit.mixture._rows import Rows
from copulakit.mixture._search import search
from copulakit.mixture._settings import MixtureFit, Settings


def fit_mixture(rows: Rows, settings: Settings, names: Sequence[Any] | None = None) -> MixtureFit:
    _validation.check_parameters(settings)
    _validation.check_solver(settings, rows.dim)
    if settings.margins:
        return search(rows, settings, names)
    family = settings.family(rows.dim)
    _validation.check_shape(rows, family.n_components)
    init = _validation.checked_init(settings.init, family)
    grid = Grid.of(rows.margins, settings.ties, settings.max_levels)
    prior = Prior(settings.independence_mass(family))
    likelihood = rows.likelihood(grid, settings.likelihood == "interval", prior)
    _validation.check_table(likelihood.table, family.n_components, names)
    if family.can_be_compact and likelihood.has_plain_rows:
        family = replace(family, is_compact=True)
        init = init and family.nearest(init)
    with Progress(bool(settings.verbose)) as progress:
        fit = settings.fit(family, random_generator(settings.random_state), progress)
        run = fit.run(likelihood, init)
    if not np.isfinite(run.value):
        raise ValueError(
            "the likelihood could not be computed at the start: its components are too "
            "narrow for their distance, or the weights too uneven. Try another `init`."
        )
    advice = None
    if settings.likelihood == "point" and is_near_collapse(run.mixture):
        run = replace(run, converged=False)
        advice = 'A component collapsed, which likelihood="interval" prevents'
    copula = copula_of(anchored(by_weight(run.mixture, settings.n_known)))
    model = FittedModel(rows.margins, settings.ties, copula._latent, box_use(settings.likelihood))
    return MixtureFit(
        settings, model, copula, run, family.n_parameters, settings.doubt(run, advice)
    )


def fit_table(rows: Rows, settings: Settings, names: Sequence[Any] | None) -> MixtureFit:
    """Fit a user's table, which may have constant or one-hot columns, or pairs never seen."""
    least_dim = 1 if settings.margins else 2
    _validation.check_shape(rows, max(settings.counts), least_dim)
    coding = Coding.learn(rows.margins, rows.together, names, least_dim)
    check_overlap(rows, names)
    if coding is None:
        return fit_mixture(rows, settings, names)
    init = settings.init and _validation.checked_init(settings.init, settings.family(rows.dim))
    coded = rows.recoded(coding.coded, len(coding.kept))
    fit = fit_mixture(
        coded,
        replace(settings, init=copula_of(columns_of(init, coding.kept)) if init else None),
        [j if names is None else names[j] for j in coding.kept],
    )
    copula = copula_of(among_columns(fit.model.mixture, coding.kept, rows.dim))
    parts = settings.ties, copula._latent, fit.model.box_use, warping_of(fit.model)
    model = CodedModel(coding, coded.margins, rows.margins, *parts)
    return replace(fit, settings=settings, model=model, copula=copula)


def principal_projection(rows: Rows, count: int, names: Sequence[Any] | None = None) -> Projection:
    check_enough_rows(rows.n_rows)
    sizes = [len(margin.values) for margin in rows.margins]
    check_not_empty(sizes, names)
    if max(sizes) == 1:
        check_not_constant(sizes, names)
    return Projection.principal(rows.margins, rows.together, count)


def reordered(fit: MixtureFit, order: Indices) -> MixtureFit:
    mixture = in_order(fit.model.mixture, order)
    return replace(fit, model=replace(fit.model, mixture=mixture), copula=copula_if_any(mixture))


def check_overlap(rows: Rows, names: Sequence[Any] | None) -> None:
    """Two columns that together cover more than all the weight must meet, which spares a pass."""
    emptiest = sorted(margin.totals[-1] for margin in rows.margins)[:2]
    if rows.dim > 1 and sum(emptiest) <= 1.001 * rows.weight:
        warn_of_unseen_pairs(rows.together, names)


def log_likelihood(
    rows: Rows, model: FittedModel | CodedModel, max_levels: int | None, kind: str
) -> tuple[float, float]:
    """Return the objective of a fit on any rows, per row, and the number of rows."""
    if isinstance(model, CodedModel):
        rows, model = rows.recoded(model.coding.coded, len(model.coding.kept)), model.inner
    grid = Grid.of(model.margins, model.ties, max_levels, model.fits_boxes)
    likelihood = rows.likelihood(grid, kind == "interval")
    return likelihood.value(model.mixture), likelihood.table.total
