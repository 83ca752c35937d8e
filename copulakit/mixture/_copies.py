"""Keeps the copies of one row, such as a form's defaults, from taking a cluster that others need.

A component that shrinks onto them gains far more likelihood than one that parts two real groups.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.mixture._criteria import criteria, entropy
from copulakit.mixture._rows import Rows
from copulakit.mixture._search import Fit
from copulakit.mixture._settings import Settings

_MANY_VALUES = 32  # in columns with fewer, rows repeat by chance
_LEAST_SHARE = 0.005  # fewer copies cannot outweigh a real cluster
_TAKEN = 0.75  # the copies' share of a component that they have taken
_OUTLYING = 0.01  # copies that are less likely than all but this share of rows lie apart


def _commonest_row(rows: Rows, dim: int) -> Floats | None:
    """Return each column's commonest value, or NaN if it has few, where those could be copies."""
    columns = {j: one for j, one in enumerate(rows.margins[:dim]) if len(one.values) > _MANY_VALUES}
    if len(columns) < min(2, dim):
        return None
    row = np.full(rows.dim, np.nan)
    for j, margin in columns.items():
        if margin.counts.max() < max(3, _LEAST_SHARE * rows.weight):
            return None
        row[j] = margin.values[margin.counts.argmax()]
    # At the ends of all columns they are a floor or a ceiling, which any component can reach.
    return None if all(row[j] in one.values[[0, -1]] for j, one in columns.items()) else row


def _are_copies(row: Floats, X: Array) -> Array:
    return (np.isnan(row) | (row == X)).all(axis=1)


def _icl(fit: Fit, rows: Rows) -> float:
    return criteria(fit.run.value, rows.weight, fit.n_parameters, entropy(fit.model, rows))["icl"]


def _is_less_likely(fit: Fit, row: Floats, X: Array) -> Array:
    copies = np.where(np.isnan(row), X, row)
    return fit.model.log_density(X) < fit.model.log_density(copies)


def fit_despite_copies(
    fit_rows: Callable[[Rows, Settings], Fit], rows: Rows, settings: Settings
) -> Fit:
    """Leave the copies out if they lie among the other rows, and those need every component."""
    fit = fit_rows(rows, settings)
    weights = fit.model.components.weights
    is_free = (
        not (settings.n_known or settings.init or settings.is_merged or settings.counts[1:])
        and len(weights) > 1
    )
    if not is_free or (row := _commonest_row(rows, rows.dim - len(settings.categories))) is None:
        return fit
    are_copies = partial(_are_copies, row)
    share = rows.mean(are_copies)
    if share < _TAKEN * weights[fit.model.labels(row[None])[0]]:
        return fit
    others = rows.without(are_copies)
    with warnings.catch_warnings(action="ignore"):  # the first fit has given them
        try:
            fewer = fit_rows(others, replace(settings, n_components=len(weights) - 1, df=None))
            refit = fit_despite_copies(fit_rows, others, settings)
        except ValueError:  # too little is left
            return fit
    lies_apart = others.mean(partial(_is_less_likely, refit, row)) < _OUTLYING
    if lies_apart or _icl(fewer, others) <= _icl(refit, others):
        return fit
    warnings.warn(
        f"{share:.0%} of the rows are copies of one row, and would take a cluster from the others. "
        "They are labelled, but left out of the fit; one more component would hold them",
        stacklevel=5,
    )
    return refit
