"""Estimates the parameters of a nested Archimedean copula.

x holds each theta's lead over the next one, and the last theta, so that order is kept by bounds.
"""

from typing import Any

import numpy as np
import scipy

from copulakit import _kernels
from copulakit._support.typing import Floats
from copulakit.copulas._fitting.archimedean import pair_thetas, theta_grid
from copulakit.copulas._fitting.model import Model, mean_over_boxes
from copulakit.copulas._fitting.sample import Sample

_OPTIONS = {"ftol": 1e-13, "gtol": 1e-6, "eps": 1e-7, "maxcor": 30}
# A sum over a box's corners has fewer digits than a density.
_BOX_OPTIONS = _OPTIONS | {"ftol": 1e-8, "finite_diff_rel_step": 1e-3}


def _leads(thetas: Floats) -> Floats:
    return np.append(-np.diff(thetas), thetas[-1])


class NestedModel(Model):
    def __init__(self, nested: Any, family: Any, dim: int) -> None:
        if dim > _kernels.MOST_NESTED_DIM:
            raise ValueError(f"at most {_kernels.MOST_NESTED_DIM} columns nest; u has {dim}")
        grid = theta_grid(family, False)
        self.nested, self.family, self.least, self.most = nested, family, grid[0], grid[-1]
        names = [f"thetas[{level}]" for level in range(dim - 1)]
        lower = _leads(np.full(dim - 1, self.least))
        super().__init__(dim, names, lower, np.full(dim - 1, np.inf))

    def parameters(self, x: Floats) -> Floats:
        return np.cumsum(x[..., ::-1], axis=-1)[..., ::-1]

    def copula(self, x: Floats) -> Any:
        return self.nested(self.family, self.parameters(x))

    def pair(self, theta: float, x: Floats) -> Any:
        return self.family(theta)

    def parameter_of_pair(self, i: int, j: int) -> int:
        return j - 1

    def steps(self, x: Floats) -> Floats:
        room = (self.family._range.most - x.sum()) / (100 * self.dim)
        return np.minimum(super().steps(self.parameters(x)), room)

    def _in_order(self, by_level: Floats) -> Floats:
        """Pool levels that are out of order, each weighted by its number of pairs."""
        pooled = scipy.optimize.isotonic_regression(
            by_level, weights=np.arange(1, self.dim), increasing=False
        )
        return np.clip(pooled.x, self.least, self.most)

    def match(self, sample: Sample, measure: str) -> Floats:
        levels = [self.parameter_of_pair(i, j) for i, j in sample.pairs()]
        sums = np.bincount(levels, pair_thetas(self.family, sample, measure))
        return _leads(self._in_order(sums / np.bincount(levels)))

    def _rough_thetas(self, sample: Sample) -> Floats:
        taus = sample.rough_taus
        by_level = [max(taus[j, :j].mean(), 0.01) for j in range(1, self.dim)]
        return self._in_order(np.array([self.family._theta_of("tau", tau) for tau in by_level]))

    def maximise(self, sample: Sample, start: Floats | None = None) -> Floats:
        # The search runs over the ratios of successive strengths, log(1 + theta - least): they
        # lie in a box, and the likelihood curves about equally along each.
        def thetas_of(ratios: Floats) -> Floats:
            return np.minimum(self.least + np.expm1(np.cumprod(ratios)), self.most)

        def loss(ratios: Floats) -> float:
            if sample.boxes:
                return -mean_over_boxes(self.nested(self.family, thetas_of(ratios)), sample.boxes)
            kernel = _kernels.Nested(self.family._name, thetas_of(ratios))
            return -sample.mean(kernel.log_density(sample.u))

        thetas = self._rough_thetas(sample) if start is None else self.parameters(start)
        strengths = np.maximum(np.log1p(thetas - self.least), 1e-3)
        result = scipy.optimize.minimize(
            loss,
            strengths / np.append(1, strengths[:-1]),
            method="L-BFGS-B",
            jac="3-point" if sample.boxes else None,
            bounds=[(0, np.log1p(self.most - self.least))] + [(0, 1)] * (self.dim - 2),
            options=_BOX_OPTIONS if sample.boxes else _OPTIONS,
        )
        return _leads(thetas_of(result.x))

    def troubles(self, x: Floats, sample: Sample) -> list[str]:
        if self.least < x.sum() < self.most * (1 - 1e-9):
            return []
        return [
            f"thetas[0] = {x.sum():.6g} is at the end of the range that a nested "
            f"{self.family.__name__} copula is fitted over; another family may suit better"
        ]
