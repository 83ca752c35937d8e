"""Rates assignments of candidate rows to the clusters, by the copula's log-likelihood."""

from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from copulakit import _kernels
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._base import inside_unit_interval
from copulakit.copulas._fitting.model import Model
from copulakit.copulas._fitting.result import METHODS
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._names import FAMILIES, split_rotation
from copulakit.copulas._student import StudentMargin, log_peak_ratio
from copulakit.margins._normal import normal_scores

_ELLIPTICAL = ("gaussian", "student_t")
_CURVE_POINTS = 301


@lru_cache(maxsize=256)
def model_of(family: str, dim: int, df: float | None) -> Model:
    family = split_rotation(family)[0]
    options: dict[str, Any] = {"structure": "exchangeable"} if family in _ELLIPTICAL else {}
    return FAMILIES[family]._model(dim, **options | ({"df": df} if family == "student_t" else {}))


@lru_cache(maxsize=32)
def _inverse_curve(family: str, df: float | None, measure: str) -> Any:
    """Return a pair's theta as a function of its tau or rho, for many pairs at a time."""
    model = model_of(family, 2, df)
    stretch, back = (np.arcsin, np.sin) if family in _ELLIPTICAL else (np.arcsinh, np.sinh)
    least, most = model.lower[0], model.upper[0]
    thetas = np.clip(back(np.linspace(stretch(least), stretch(most), _CURVE_POINTS)), least, most)
    values = np.array([getattr(model.pair(theta, thetas), measure) for theta in thetas])
    spline = scipy.interpolate.CubicSpline(np.arctanh(values), np.arcsinh(thetas))
    return lambda x: np.sinh(spline(np.arctanh(np.clip(x, values[0], values[-1]))))


class Judge:
    """Holds one step's columns. An assignment lists a candidate for each cluster."""

    def __init__(self, u: Floats, family: str, df: float | None, method: str) -> None:
        family, degrees = split_rotation(family)
        u = inside_unit_interval(1 - u) if degrees else u  # the family sees its sample turned back
        self.u, self._family, self._df, self._measure = u, family, df, METHODS[method]
        model = model_of(family, len(u), df)
        self._limits = limits = float(model.lower[0]), float(model.upper[0])
        if family == "gaussian":
            self._kernel = _kernels.Candidates(normal_scores(u), "elliptical", *limits)
        elif df is not None and family == "student_t":
            z, log_peak = StudentMargin(df).quantile(u), log_peak_ratio(df, len(u))
            self._kernel = _kernels.Candidates(z, "elliptical", *limits, df, log_peak)
        else:
            self._kernel = _kernels.Candidates(u, family, *limits)
        self._pair_thetas: dict[tuple[int, int], Floats] = {}
        self._all_columns = Sample(u.reshape(-1, u.shape[2]).T, np.ones(u.shape[2]))

    def sample(self, assignment: Indices) -> Sample:
        return Sample(self.u[np.arange(len(assignment)), assignment].T, np.ones(self.u.shape[2]))

    def _matched_thetas(self, assignments: Indices, measure: str) -> Floats:
        """Average the pairs' inversions. Assignments share pairs, so each is worked out once."""
        m, total = self.u.shape[1], np.zeros(len(assignments))
        pairs = list(combinations(range(len(self.u)), 2))
        for first, second in pairs:
            known = self._pair_thetas.setdefault((first, second), np.full(m * m, np.nan))
            keys = assignments[:, first] * m + assignments[:, second]
            new = np.unique(keys[np.isnan(known[keys])])
            columns = zip(first * m + new // m, second * m + new % m, strict=True)
            values = [self._all_columns.rank_correlation(measure, i, j) for i, j in columns]
            known[new] = _inverse_curve(self._family, self._df, measure)(values)
            total += known[keys]
        return np.clip(total / len(pairs), *self._limits)

    def best(
        self, assignments: Indices, start: float, to_beat: float = -np.inf
    ) -> tuple[Indices, float, float]:
        """Return the best of these assignments, with its theta and log-likelihood.

        A result below `to_beat` may be short of its maximum.
        """
        starts = (
            start if self._measure is None else self._matched_thetas(assignments, self._measure)
        )
        thetas, values = self._kernel.fit(assignments, starts, self._measure is None, to_beat)
        best = int(values.argmax())
        return assignments[best], float(thetas[best]), float(values[best])
