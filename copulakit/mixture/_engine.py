"""The engine's front door: rows and settings in, a fitted mixture out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from copulakit._support.checks import check_df, number_of_starts, random_generator, stopped_early
from copulakit._support.progress import Progress
from copulakit._support.typing import Seed
from copulakit.copulas._mixture import BaseMixture, copula_of
from copulakit.margins._coding import Coding, warn_of_unseen_pairs
from copulakit.margins._levels import Grid
from copulakit.mixture import _validation
from copulakit.mixture._coded import CodedModel, among_columns, some_columns
from copulakit.mixture._family import Family, is_near_collapse
from copulakit.mixture._fit import DEFAULT_MAX_ITER, Fit, anchored
from copulakit.mixture._fitted import FittedModel, box_use
from copulakit.mixture._rows import Rows
from copulakit.mixture._run import Run

IS_STUDENT = {"gmcm": False, "smcm": True}


@dataclass(frozen=True, eq=False)
class Settings:
    """The parameters of `copulakit.GMCM` and `SMCM`, which document them."""

    is_student: bool = False
    n_components: int = 2
    df: Any = None
    solver: str = "lbfgs"
    likelihood: str = "interval"
    ties: str = "average"
    max_levels: int | None = 4096
    covariance_type: str = "full"
    shrinkage: float = 0.0
    n_init: int | str = "auto"
    init: BaseMixture | None = None
    selection: str = "compact"
    max_iter: int | None = None
    tol: float = 1e-4
    pem_stop: str = "likelihood"
    random_state: Seed = None
    verbose: bool = False
    races_boxes: bool = True  # no estimator's; if false, only the race takes all levels for thin

    def family(self, dim: int) -> Family:
        fixed_df = None if self.df is None else check_df(self.df, self.n_components)
        return Family(self.n_components, dim, self.covariance_type, self.is_student, fixed_df)


@dataclass(frozen=True, eq=False)
class MixtureFit:
    settings: Settings
    model: FittedModel | CodedModel
    copula: BaseMixture
    run: Run
    n_parameters: int
    doubt: str | None  # why it has not converged


def fit_mixture(rows: Rows, settings: Settings, names: Sequence[Any] | None = None) -> MixtureFit:
    _validation.check_parameters(settings)
    family, solver = settings.family(rows.dim), settings.solver
    _validation.check_shape(rows, family.n_components)
    init = _validation.checked_init(settings.init, family)
    grid = Grid.of(rows.margins, settings.ties, settings.max_levels)
    prior_mass = settings.shrinkage / (1 - settings.shrinkage) / family.n_components
    likelihood = rows.likelihood(grid, settings.likelihood == "interval", prior_mass)
    _validation.check_table(likelihood.table, family.n_components, names)
    with Progress(bool(settings.verbose)) as progress:
        run = Fit(
            family,
            solver=solver,
            pem_rule=settings.pem_stop,
            n_init=number_of_starts(settings.n_init),
            compact=settings.selection == "compact",
            max_iter=DEFAULT_MAX_ITER[solver] if settings.max_iter is None else settings.max_iter,
            tol=settings.tol,
            rng=random_generator(settings.random_state),
            progress=progress,
            races_boxes=settings.races_boxes,
        ).run(likelihood, init)
    if not np.isfinite(run.value):
        raise ValueError(
            "the likelihood could not be computed at the start: its components are too "
            "narrow for their distance, or the weights too uneven. Try another `init`."
        )
    advice = "Raise max_iter or tol, or try another solver"
    if settings.likelihood == "point" and is_near_collapse(run.mixture):
        run = replace(run, converged=False)
        advice = 'A component collapsed, which likelihood="interval" prevents'
    is_settled = run.converged or settings.max_iter == 0
    doubt = None if is_settled else f"{stopped_early(len(run.trace))}. {advice}"
    copula = copula_of(anchored(run.mixture))
    model = FittedModel(rows.margins, settings.ties, copula._latent, box_use(settings.likelihood))
    return MixtureFit(settings, model, copula, run, family.n_parameters, doubt)


def fit_table(rows: Rows, settings: Settings, names: Sequence[Any] | None) -> MixtureFit:
    """Fit a user's table, which may have constant or one-hot columns, or pairs never seen."""
    _validation.check_shape(rows, settings.n_components)
    coding = Coding.learn(rows.margins, rows.together, names)
    check_overlap(rows, names)
    if coding is None:
        return fit_mixture(rows, settings, names)
    init = _validation.checked_init(settings.init, settings.family(rows.dim))
    coded = rows.recoded(coding.coded, len(coding.kept))
    fit = fit_mixture(
        coded,
        replace(settings, init=copula_of(some_columns(init, coding.kept)) if init else None),
        [j if names is None else names[j] for j in coding.kept],
    )
    copula = copula_of(among_columns(fit.model.mixture, coding.kept, rows.dim))
    use = fit.model.box_use
    model = CodedModel(coding, coded.margins, rows.margins, settings.ties, copula._latent, use)
    return replace(fit, settings=settings, model=model, copula=copula)


def check_overlap(rows: Rows, names: Sequence[Any] | None) -> None:
    """Two columns that together cover more than all the weight must meet, which spares a pass."""
    if sum(sorted(margin.totals[-1] for margin in rows.margins)[:2]) <= 1.001 * rows.weight:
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
