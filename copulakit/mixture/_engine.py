"""The engine's front door: rows and settings in, a fitted model out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.blas import single_threaded_blas
from copulakit._support.checks import check_enough_rows, check_not_constant, check_not_empty
from copulakit._support.progress import Progress
from copulakit.copulas._latent import columns_of
from copulakit.copulas._mixture import copula_of
from copulakit.margins._coding import Coding, warn_of_unseen_pairs
from copulakit.margins._encoding import Encoding
from copulakit.margins._projection import Projection
from copulakit.mixture import _validation
from copulakit.mixture._criteria import lowest
from copulakit.mixture._merging.search import fit_merged
from copulakit.mixture._model import Model
from copulakit.mixture._rows import Rows
from copulakit.mixture._search import CopulaSearch, Fit, PointSearch
from copulakit.mixture._settings import Settings
from copulakit.mixture._transformed_search import LatentClassSearch, TransformedSearch

NO_NUMBERS = "none"  # the `margins` of a table of categories alone
_SEARCHES = {None: CopulaSearch, "points": PointSearch, NO_NUMBERS: LatentClassSearch}


def fit_mixture(rows: Rows, settings: Settings, names: Sequence[Any] | None = None) -> Fit:
    """Fit encoded rows with settings that have been checked, and keep the best candidate."""
    _validation.check_solver(settings, rows.dim)
    _validation.check_shape(
        rows, max(settings.counts), 1 if settings.margins else 2, len(settings.categories)
    )
    kind = _SEARCHES.get(settings.margins, TransformedSearch)
    # Solvers meet overflow when they overshoot, and deal with the values that result.
    with (
        Progress(bool(settings.verbose)) as progress,
        single_threaded_blas(),
        np.errstate(all="ignore"),
    ):
        if settings.is_merged:
            return fit_merged(partial(fit_mixture, names=names), rows, settings)
        search = kind(rows, settings, names, progress)
        best, table = lowest(search.candidates(), search.criterion)
        if best is None:
            raise ValueError(
                f"no mixture with margins={settings.margins!r} could be fitted: some values lie "
                'too many orders of magnitude from the others. Try margins="ranks".'
            )
        return search.finished(best, table)


def with_model(fit: Fit, model: Model) -> Fit:
    """A model of ranks is saved as its copula, so it takes its components from there."""
    if (copula := model.copula()) and not model.margins.kind:
        model = replace(model, components=kept_columns(copula._latent, model.encoding.coding))
    return replace(fit, model=model, copula=copula)


def kept_columns(mixture: Mixture, coding: Coding | None) -> Mixture:
    return (
        columns_of(mixture, coding.kept) if coding and mixture.dim > len(coding.kept) else mixture
    )


def fit_table(rows: Rows, settings: Settings, names: Sequence[Any] | None) -> Fit:
    """Fit a user's table, which may have constant or one-hot columns, or pairs never seen."""
    least_dim, categories = 1 if settings.margins else 2, settings.categories
    _validation.check_shape(rows, max(settings.counts), least_dim, len(categories))
    if settings.margins == NO_NUMBERS:
        return fit_mixture(rows, settings, names)
    margins = rows.margins[: rows.dim - len(categories)]
    coding = Coding.learn(margins, rows.together, names, least_dim)
    check_overlap(rows, names, len(margins))
    if coding is None:
        return fit_mixture(rows, settings, names)
    init = settings.init and _validation.checked_init(settings.init, settings.family(rows.dim))
    start, dim = copula_of(columns_of(init, coding.kept)) if init else None, len(coding.kept)
    fit = fit_mixture(
        rows.recoded(Encoding(coding=coding, categories=categories), dim + len(categories)),
        replace(settings, init=start, categories=categories.after(dim)),
        [j if names is None else names[j] for j in coding.kept],
    )
    return with_model(fit, fit.model.encoded(coding=coding, uncoded=margins, categories=categories))


def principal_projection(rows: Rows, count: int, names: Sequence[Any] | None = None) -> Projection:
    check_enough_rows(rows.n_rows)
    sizes = [len(margin.values) for margin in rows.margins]
    check_not_empty(sizes, names)
    if max(sizes) == 1:
        check_not_constant(sizes, names)
    return Projection.principal(rows.margins, rows.together, count)


def check_overlap(rows: Rows, names: Sequence[Any] | None, dim: int | None = None) -> None:
    """Two columns that together cover more than all the weight must meet, which spares a pass."""
    emptiest = sorted(margin.totals[-1] for margin in rows.margins[:dim])[:2]
    if len(emptiest) > 1 and sum(emptiest) <= 1.001 * rows.weight:
        warn_of_unseen_pairs(rows.together, names, dim)
