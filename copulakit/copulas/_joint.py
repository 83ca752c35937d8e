"""A copula and its margins, as one distribution."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.checks import (
    check_integer,
    checked_given,
    column_name,
    column_position,
    random_generator,
)
from copulakit._support.missing import with_nan
from copulakit._support.names import as_named, names_of
from copulakit._support.summary import Summary
from copulakit._support.typing import Floats, Seed
from copulakit.copulas._base import Copula, as_points, inside_unit_interval
from copulakit.copulas._candidates import as_name, candidate_of
from copulakit.copulas._fitting.result import CopulaFit
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._scipy_margins import (
    check_margin,
    described,
    fitted_margin,
    is_discrete,
    jumps,
    quantiles,
)
from copulakit.copulas._select import select_family


def _as_rows(x: Any, names: list[str] | None) -> Floats:
    """Take a DataFrame's columns by name, if both sides have names."""
    if names is not None and (own := names_of(x)) is not None:
        if absent := [name for name in names if name not in own]:
            raise ValueError(f"x lacks the column {absent[0]!r}")
        x = x[names]
    array = np.asarray(with_nan(x), dtype=np.float64)
    if np.isnan(array).any():
        raise ValueError("x contains NaN")
    return array


class Joint:
    """The distribution of data whose columns have these margins, and depend as the copula says.

    Parameters
    ----------
    copula : any copula with a density
    margins : sequence or dict of scipy.stats distributions
        One for each column, with its parameters. A dict's keys name the columns, and draws are
        then DataFrames. Discrete margins work in `cdf` and `rvs`, but cannot be given.

    Attributes
    ----------
    copula : copula
    margins : list of distributions
    names : list of str, or None
    copula_fit : CopulaFit, or None unless it was made by `fit`

    Examples
    --------
    >>> from scipy import stats
    >>> from copulakit import copulas
    >>> joint = copulas.Joint(copulas.Gaussian(0.6), {"x": stats.norm(), "y": stats.norm(10, 2)})
    >>> print(round(joint.given({"x": 1}).rvs(100_000, random_state=0)["y"].mean(), 1))
    11.2
    """

    def __init__(self, copula: Copula, margins: Sequence[Any] | Mapping[str, Any]) -> None:
        if not isinstance(copula, Copula):
            raise ValueError(f"copula must be a copula, such as Clayton(2); got {copula!r}")
        if not isinstance(margins, Sequence | Mapping) or len(margins) != copula.dim:
            raise ValueError(f"margins must list {copula.dim} distributions, one for each column")
        self.copula = copula
        self.names = [*map(str, margins)] if isinstance(margins, Mapping) else None
        self.margins = list(margins.values() if isinstance(margins, Mapping) else margins)
        self.copula_fit: CopulaFit | None = None
        for j, margin in enumerate(self.margins):
            check_margin(margin, column_name(j, self.names))

    def __repr__(self) -> str:
        kinds = (getattr(getattr(m, "dist", m), "name", type(m).__name__) for m in self.margins)
        return f"<Joint of a {type(self.copula).__name__} copula and {', '.join(kinds)} margins>"

    @property
    def dim(self) -> int:
        """The number of columns."""
        return self.copula.dim

    def _ranks(self, column: int, x: Floats, depth: Any) -> Floats:
        """Return the CDF, but this share of the way down any jump that it makes there."""
        return self.margins[column].cdf(x) - depth * jumps(self.margins[column], x)

    def _uniforms(self, columns: Sequence[int], values: Floats, depth: float = 0) -> Floats:
        pairs = zip(columns, values.T, strict=True)
        return np.column_stack([self._ranks(j, x, depth) for j, x in pairs])

    def _check_continuous(self, columns: Sequence[int], purpose: str) -> None:
        for j in columns:
            if is_discrete(self.margins[j]):
                raise ValueError(f"{column_name(j, self.names)} is discrete, so it {purpose}")

    def _logpdf(self, columns: list[int], values: Floats) -> Floats:
        """Return the log-density of some rising columns."""
        self._check_continuous(columns, "has no density")
        pairs = zip(columns, values.T, strict=True)
        logs = np.sum([self.margins[j].logpdf(x) for j, x in pairs], axis=0)
        u = inside_unit_interval(self._uniforms(columns, values, 0.5))
        if len(columns) == self.dim:
            return logs + self.copula.logpdf(u)
        return logs + self.copula._marginal_logpdf(columns, u) if columns[1:] else logs

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the log-density at each point, which lies along the last axis."""
        array = _as_rows(x, self.names)
        logs = self._logpdf([*range(self.dim)], as_points(array, self.dim))
        return logs.reshape(array.shape[:-1])[()]

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density at each point."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability that no column exceeds the point's."""
        array = _as_rows(x, self.names)
        u = self._uniforms(range(self.dim), as_points(array, self.dim))
        return self.copula.cdf(u.reshape(array.shape))

    def _draws(self, size: int, random_state: Seed, known: dict[int, Floats]) -> Floats:
        self._check_continuous(list(known), "cannot be given")
        rng, given = random_generator(random_state), {}
        for j, x in known.items():
            depths = rng.random(size) if np.any(jumps(self.margins[j], x)) else 0
            given[j] = self._ranks(j, x, depths)
        for j, u in given.items():
            if not ((u > 0) & (u < 1)).all():
                raise ValueError(
                    f"a given value of {column_name(j, self.names)} is outside its margin's range, "
                    "or so far out that its CDF rounds to 0 or 1"
                )
        u = self.copula.rvs(size, rng, given)
        columns = (
            known[j] if j in known else quantiles(self.margins[j], u[:, j]) for j in range(self.dim)
        )
        return np.column_stack([*columns]).astype(np.float64)

    def rvs(
        self, size: int, random_state: Seed = None, given: Mapping[Any, ArrayLike] | None = None
    ) -> Any:
        """Return random rows. `given` maps columns to one value, or to one for each row."""
        check_integer("size", size, 0)
        known = checked_given(given, size, self.dim, self.names)
        return as_named(self._draws(size, random_state, known), self.names)

    def given(self, values: Mapping[Any, float]) -> "Conditional":
        """Return the distribution of the other columns, given one value for each of some."""
        known = checked_given(values, 1, self.dim, self.names)
        if not 0 < len(known) < self.dim:
            raise ValueError("give values for some columns, but not for all")
        self._draws(1, 0, known)  # says now if they cannot be given
        return Conditional(self, {j: float(known[j][0]) for j in sorted(known)})

    def summary(self) -> Summary:
        """Describe the margins, and the copula with its standard errors if it was fitted."""
        import pandas as pd

        rows = [
            [described(margin), *quantiles(margin, np.array([0.25, 0.5, 0.75])).tolist()]
            for margin in self.margins
        ]
        tables = {"Margins": pd.DataFrame(rows, self.names, ["margin", "25%", "50%", "75%"])}
        own = self.copula_fit.summary() if self.copula_fit else Summary("", {"copula": self.copula})
        return Summary(f"Joint distribution of {self.dim} columns", own.facts, tables | own.tables)

    @classmethod
    def fit(cls, X: ArrayLike, family: Any = "auto", margins: Any = "auto") -> Self:
        """Fit each margin by maximum likelihood, and the copula to the ranks.

        A wrong margin therefore cannot bias the copula.

        Parameters
        ----------
        X : array-like of shape (n_samples, dim)
            NaN is a value that is missing at random.
        family : "auto", a class or a name, or a list of them, default="auto"
            As for `goodness_of_fit`. "auto" and a list are passed to `select_family`.
        margins : one choice, or a list or dict with one for each column, default="auto"
            A continuous family of scipy.stats or its name, a distribution to keep as it is, or
            "auto". That takes the lowest BIC among norm, t, logistic, laplace and skewnorm; for
            positive data also expon, gamma, lognorm and weibull_min; and within (0, 1) also beta.
            Shifted forms of the positive families are tried too. If no fit is near the data, as
            with many zeros, the margin is the empirical one.
        """
        from copulakit.margins._ranks import pseudo_observations

        names, u = names_of(X), pseudo_observations(X)
        sample, data = Sample.checked(as_named(u, names), None), np.asarray(with_nan(X), float)
        choices = list(margins) if isinstance(margins, list | tuple) else [margins] * sample.dim
        if isinstance(margins, Mapping):
            given = {
                column_position("margins", key, sample.dim, names): one
                for key, one in margins.items()
            }
            choices = [given.get(j, "auto") for j in range(sample.dim)]
        if len(choices) != sample.dim:
            raise ValueError(f"margins must be one choice, or {sample.dim} of them")
        fitted = [
            fitted_margin(one, data[:, j], column_name(j, names)) for j, one in enumerate(choices)
        ]

        if isinstance(family, list | tuple) or family == "auto":
            fit = select_family(as_named(u, names), None if family == "auto" else family).best_fit
        else:
            candidate = candidate_of('family, unless "auto",', as_name(family), sample.dim)
            fit = candidate.fit(sample, "ml")
        joint = cls(fit.copula, fitted if names is None else dict(zip(names, fitted, strict=True)))
        joint.copula_fit = fit
        return joint


class Conditional:
    """The distribution of a `Joint`'s other columns, given some.

    Attributes
    ----------
    columns : list of int
        The positions of those other columns.
    names : list of str, or None
    """

    def __init__(self, joint: Joint, known: dict[int, float]) -> None:
        self._joint, self._known = joint, known
        self.columns = [j for j in range(joint.dim) if j not in known]
        self.names = None if joint.names is None else [joint.names[j] for j in self.columns]

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the log-density at each point, which has the other columns along its last axis."""
        array, known = _as_rows(x, self.names), self._known
        points = as_points(array, len(self.columns))
        rows = np.empty((len(points), self._joint.dim))
        rows[:, self.columns], rows[:, list(known)] = points, [*known.values()]
        of_known = self._joint._logpdf(list(known), np.array([[*known.values()]]))
        return (self._joint.logpdf(rows) - of_known).reshape(array.shape[:-1])[()]

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density at each point."""
        return np.exp(self.logpdf(x))

    def rvs(self, size: int, random_state: Seed = None) -> Any:
        """Return random rows of the other columns."""
        rows = np.asarray(self._joint.rvs(size, random_state, self._known))
        return as_named(rows[:, self.columns], self.names)
