"""Checks of the mixture estimators' parameters and data."""

from collections.abc import Collection
from typing import Any

import numpy as np

from copulakit._kernels import FITTED_DF_RANGE, Mixture
from copulakit._support.checks import (
    check_choice,
    check_distinct_rows,
    check_enough_rows,
    check_integer,
    check_number,
    number_of_starts,
)
from copulakit._support.limits import MOST_COMPONENTS
from copulakit.copulas._mixture import BaseMixture
from copulakit.margins._empirical import TIES
from copulakit.margins._kinds import KINDS
from copulakit.margins._levels import LevelTable
from copulakit.mixture._criteria import CRITERIA
from copulakit.mixture._family import COVARIANCE_TYPES, NEARLY_NORMAL_DF, Family
from copulakit.mixture._optima import SELECTIONS
from copulakit.mixture._pem import STOPPING_RULES
from copulakit.mixture._rows import Rows
from copulakit.mixture._settings import SOLVERS, Settings, automatic_counts

_MOST_MATRIX_ENTRIES = 10**7
_MOST_SIMPLEX_PARAMETERS = 4096  # a simplex holds their number squared, several times over


def _check_choices(settings: Settings) -> None:
    check_choice("margins", settings.margins, (*KINDS, "auto"))
    check_choice("covariance_type", settings.covariance_type, (*COVARIANCE_TYPES, "auto"))
    check_choice("criterion", settings.criterion, CRITERIA)
    check_choice("solver", settings.solver, ("lbfgs", "l-bfgs-b"))
    check_number("pooling", settings.pooling, 0, most=1e6)
    counts = settings.n_components
    if isinstance(counts, str):
        check_choice("n_components, unless it is a number or a range,", counts, ("auto",))
        return
    if not isinstance(counts, Collection) or getattr(counts, "shape", None) == ():
        counts = [counts]
    if len(counts) == 0:
        raise ValueError("n_components lists no number")
    for count in counts:
        check_integer("n_components", count, 1, MOST_COMPONENTS)


def feasible_counts(settings: Settings, table: LevelTable) -> list[int]:
    """Leave out the numbers of components for which the rows are too few."""
    counts = [count for count in settings.counts if count >= settings.n_known]
    check_distinct_rows(len(table), counts[0])
    if isinstance(settings.n_components, str):
        return list(automatic_counts(len(table), settings.n_known))
    return [count for count in counts if count <= len(table)]


def check_parameters(settings: Settings) -> None:
    if settings.margins is None:
        check_integer("n_components", settings.n_components, 1, MOST_COMPONENTS)
        check_choice("covariance_type", settings.covariance_type, COVARIANCE_TYPES)
    else:
        _check_choices(settings)
    if settings.n_known > max(settings.counts):
        raise ValueError(
            f"the known labels name {settings.n_known} classes, so there must be at least as "
            f"many components; got {settings.n_components}"
        )
    if settings.n_dimensions is not None:
        check_integer("n_dimensions", settings.n_dimensions, 1 if settings.margins else 2)
    check_choice("selection", settings.selection, SELECTIONS)
    check_choice("pem_stop", settings.pem_stop, STOPPING_RULES)
    check_number("shrinkage", settings.shrinkage, 0, most=0.999)
    check_number("tol", settings.tol, 0)
    check_shared_parameters(settings)


def check_shared_parameters(estimator: Any) -> None:
    """Check the parameters that IDR has too."""
    check_choice("solver", estimator.solver, SOLVERS)
    check_choice("likelihood", estimator.likelihood, ("interval", "point"))
    check_choice("ties", estimator.ties, TIES)
    if estimator.max_levels is not None:
        check_integer("max_levels", estimator.max_levels, 4)
    if estimator.max_iter is not None:
        check_integer("max_iter", estimator.max_iter, 0)
    number_of_starts(estimator.n_init)


def check_matrix_sizes(n_components: int, dim: int) -> None:
    if n_components * dim**2 > _MOST_MATRIX_ENTRIES:
        raise ValueError(
            f"{n_components} components in {dim} columns are past the limit: "
            f"components x columns^2 must be at most {_MOST_MATRIX_ENTRIES:,}"
        )


def check_shape(rows: Rows, n_components: int, least_dim: int = 2, n_categories: int = 0) -> None:
    dim = rows.dim - n_categories
    if dim < least_dim:
        raise ValueError(f"a copula joins two or more columns, but X has n_features = {dim}")
    check_matrix_sizes(n_components, dim)
    # This comes last, since counting the rows of chunked data takes a pass over them.
    check_enough_rows(rows.n_rows)


def check_solver(settings: Settings, dim: int) -> None:
    if settings.solver != "nelder-mead" or settings.max_iter == 0:
        return
    count = max(settings.counts)
    size = Family(count, dim, settings.covariance_type).n_coordinates
    if size > _MOST_SIMPLEX_PARAMETERS:
        raise ValueError(
            f"{count} components in {dim} columns have {size:,} parameters, past the limit of "
            f'{_MOST_SIMPLEX_PARAMETERS:,} for solver="nelder-mead"; use "lbfgs"'
        )


def checked_init(init: Any, family: Family) -> Mixture | None:
    """Return the member of the family that is nearest to the user's start."""
    if init is None:
        return None
    if not isinstance(init, BaseMixture):
        raise ValueError(
            "init must be a copulas.GaussianMixture or copulas.StudentMixture, such as a fitted "
            f"model's copula_; got {init!r}"
        )
    if (init.n_components, init.dim) != (family.n_components, family.dim):
        raise ValueError(
            f"init has {init.n_components} components in {init.dim} dimensions, but "
            f"n_components={family.n_components} and X has {family.dim} columns"
        )
    given = init._latent
    df = np.full(given.n_components, NEARLY_NORMAL_DF) if given.df is None else given.df
    # Ranks hide each column's location and scale, so extreme ones need not reach the solvers.
    unit = given.spreads.max(axis=0)
    factors, means = given.factors / unit[:, None], (given.means - given.means[0]) / unit
    start = family.mixture(given.weights, means, factors @ factors.mT, df.clip(*FITTED_DF_RANGE))
    if start is None:
        raise ValueError("init has a component that is too close to singular to start from")
    return start
