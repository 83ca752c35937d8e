"""One cluster: its margins and its copula."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._support.missing import has_missing
from copulakit._support.typing import Floats
from copulakit.copula_mixture import _gaussian
from copulakit.copula_mixture._margins import MarginValues, StackedMargins
from copulakit.copula_mixture._rows import VALUES_PER_BLOCK, Rows
from copulakit.copulas._base import inside_unit_interval
from copulakit.copulas._candidates import Candidate
from copulakit.copulas._elliptical import Gaussian
from copulakit.copulas._unit_boxes import UnitBoxes
from copulakit.margins._cluster_margin import ClusterMargin

# Some copulas have no density in a corner, and a row there must still have a best cluster.
_LEAST_LOG_DENSITY = -1e4


def log_copula_density(copula: Any, u: Floats) -> Floats:
    """A missing uniform is integrated out."""
    if has_missing(u):
        logs = copula._log_mean_density(UnitBoxes.of_gaps(u, np.ones(len(u))))
    else:
        logs = copula._logpdf(u, 0)
    return np.maximum(logs, _LEAST_LOG_DENSITY)


def copula_terms(copula: Any, values: MarginValues, k: int = 0) -> Floats:
    """Return the copula's log-density at each row, under cluster k's margins."""
    return values.rows.by_row(log_copula_density(copula, values.uniforms[k].T))


@dataclass(frozen=True, eq=False)
class Component:
    stacks: StackedMargins
    given_copula: Any = None
    # While fitting: the copula's family, and its parameters there.
    candidate: Candidate | None = None
    x: Any = None
    is_joint: bool = False  # it has moved past the two-step estimate

    @property
    def margins(self) -> list[ClusterMargin]:
        return self.stacks.by_column

    @cached_property
    def copula(self) -> Any:
        return self.candidate.copula(self.x) if self.candidate else self.given_copula

    def log_density(self, rows: Rows) -> Floats:
        if rows.columns.size > 2 * VALUES_PER_BLOCK:
            return np.concatenate([self.log_density(block) for block in rows.blocks])
        values = MarginValues(self.stacks, rows)
        if isinstance(self.copula, Gaussian) and not rows.has_gaps:
            return (values.log_density + _gaussian.log_densities(values, self.copula.corr[None]))[0]
        return values.log_density[0] + copula_terms(self.copula, values)

    def uniforms(self, X: Floats) -> Floats:
        pairs = zip(self.margins, X.T, strict=True)
        return np.column_stack([margin.cdf(column) for margin, column in pairs])

    def draw(self, X: Floats, rng: np.random.Generator) -> Floats:
        """Draw as many rows as X has, given those of its columns that have no NaN."""
        given = {}
        for j in np.flatnonzero(~np.isnan(X).any(axis=0)).tolist():
            margin = self.margins[j]  # a point mass stands for any rank within its jump
            ranks = margin.cdf(X[:, j]) - margin._jumps(X[:, j]) * rng.random(len(X))
            given[j] = inside_unit_interval(ranks)
        pairs = zip(self.margins, self.copula.rvs(len(X), rng, given).T, strict=True)
        return np.column_stack([margin.ppf(u) for margin, u in pairs])
