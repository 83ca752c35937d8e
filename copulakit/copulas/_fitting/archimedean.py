"""Estimates the parameter of an Archimedean family."""

from functools import cache
from typing import Any

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copulas._fitting.model import STRONGEST_TAU, Model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._fitting.search import maximise_scalar

_GRID_TAUS = (-STRONGEST_TAU, -0.8, -0.4, 0.0, 0.1, 0.3, 0.6, 0.9, STRONGEST_TAU)
# Keeps Ali-Mikhail-Haq's theta far enough below 1 for differences to be taken.
_ROOM_ABOVE = 1e-6


@cache
def theta_grid(family: Any, is_bivariate: bool) -> tuple[float, ...]:
    """Return the ends of the range that fits search, and some points between them."""
    least, most = family._limits(2 if is_bivariate else 3)
    thetas = [family._theta_of("tau", tau) for tau in _GRID_TAUS]
    return tuple(np.unique(np.clip(thetas, least, most - _ROOM_ABOVE)).tolist())


@cache
def _thetas_by_tau(family: Any) -> tuple[Floats, Floats]:
    grid = theta_grid(family, True)
    thetas = np.interp(np.linspace(0, len(grid) - 1, 16 * len(grid)), range(len(grid)), grid)
    return np.array([family(theta).tau for theta in thetas]), thetas


class ArchimedeanModel(Model):
    def __init__(self, family: Any, dim: int) -> None:
        family._limits(dim)
        self.family, self.grid = family, theta_grid(family, dim == 2)
        super().__init__(dim, ["theta"], np.array(self.grid[:1]), np.array(self.grid[-1:]))

    def copula(self, x: Floats) -> Any:
        return self.family(float(x[0]), self.dim)

    def pair(self, theta: float, x: Floats) -> Any:
        return self.family(theta)

    def guess(self, sample: Sample) -> Floats:
        """Match the mean Kendall's tau, roughly."""
        tau = (sample.rough_taus.sum() - self.dim) / (self.dim * (self.dim - 1))
        return np.clip([np.interp(tau, *_thetas_by_tau(self.family))], self.lower, self.upper)

    def maximise(self, sample: Sample, start: Floats | None = None) -> Floats:
        def likelihood(theta: float) -> tuple[float, float]:
            return self.family(theta, self.dim)._kernel.likelihood(sample.u, sample.shares)

        guess = None if start is None else float(start[0])
        return np.array([maximise_scalar(likelihood, self.grid, guess)])

    def match(self, sample: Sample, measure: str) -> Floats:
        thetas = pair_thetas(self.family, sample, measure)
        return np.clip([thetas.mean()], self.lower, self.upper)

    def steps(self, x: Floats) -> Floats:
        return np.minimum(super().steps(x), (self.family._range.most - x) / 1000)

    def score(self, x: Floats, u: Floats, index: int) -> Floats:
        return self.copula(x)._kernel.scores(u)

    def troubles(self, x: Floats, sample: Sample) -> list[str]:
        if self.lower[0] < x[0] < self.upper[0]:
            return []
        return [
            f"theta = {x[0]:.6g} is at the end of the range that a {self.family.__name__} copula "
            f"in {self.dim} dimensions is fitted over; another family or a rotation may suit better"
        ]


def pair_thetas(family: Any, sample: Sample, measure: str) -> Floats:
    grid = theta_grid(family, True)
    thetas = [family._theta_of(measure, value) for value in sample.rank_correlations(measure)]
    return np.clip(thetas, grid[0], grid[-1])
