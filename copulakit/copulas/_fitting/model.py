"""A family in a given dimension, as a function of a vector x that lies in a box."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._unit_boxes import UnitBoxes

# Fits stop at this Kendall's tau, since equal columns would take the likelihood to infinity.
STRONGEST_TAU = 0.999

# A search must be able to compare two parameters that both rule a row out.
_LEAST_LOG_DENSITY = -1e3


def mean_over_boxes(copula: Any, boxes: UnitBoxes) -> float:
    logs = np.maximum(copula._log_mean_density(boxes), _LEAST_LOG_DENSITY)
    return float(boxes.weights @ logs / boxes.weights.sum())


class Model(ABC):
    def __init__(self, dim: int, names: list[str], lower: Floats, upper: Floats) -> None:
        self.dim, self.names, self.lower, self.upper = dim, names, lower, upper

    @abstractmethod
    def copula(self, x: Floats) -> Any: ...

    @abstractmethod
    def maximise(self, sample: Sample, start: Floats | None = None) -> Floats:
        """Return the x of the highest likelihood. `start` is a guess that may save time."""

    @abstractmethod
    def match(self, sample: Sample, measure: str) -> Floats:
        """Return the x that matches the sample's "tau" or "rho"."""

    @abstractmethod
    def pair(self, theta: float, x: Floats) -> Any:
        """Return the copula of a pair of columns that has this parameter."""

    def parameter_of_pair(self, i: int, j: int) -> int:
        return 0

    def parameters(self, x: Floats) -> Floats:
        """Map x, along its last axis, to the parameters that users see. The map is linear."""
        return x

    def steps(self, x: Floats) -> Floats:
        """Return steps that suit differences of the likelihood around x."""
        return 1e-4 * np.maximum(np.abs(x), 1)

    def troubles(self, x: Floats, sample: Sample) -> list[str]:
        """Say why an estimate should not be taken at face value."""
        return []

    def log_likelihood(self, x: Floats, sample: Sample) -> float:
        return sample.total * sample.mean(self.copula(x)._logpdf(sample.u, 0))

    def score(self, x: Floats, u: Floats, index: int) -> Floats:
        """Return the derivative of each row's log-density by x[index]."""
        step = np.where(np.arange(len(x)) == index, self.steps(x), 0)
        above, below = (self.copula(x + sign * step)._logpdf(u, 0) for sign in (1, -1))
        return (above - below) / (2 * step[index])

    def scores(self, x: Floats, u: Floats) -> Floats:
        return np.column_stack([self.score(x, u, index) for index in range(len(x))])

    def mean_score(self, x: Floats, sample: Sample) -> Floats:
        return sample.shares @ self.scores(x, sample.u)

    def through_ranks(self, x: Floats, sample: Sample) -> Floats:
        """Return each row's score, and what it adds to the others' by moving their ranks.

        This is the influence of Genest, Ghoudi and Rivest (1995).
        """
        u = sample.u
        influence = self.scores(x, u)
        for j, column in enumerate(sample.columns):
            above, below = u.copy(), u.copy()
            step = 1e-4 * np.minimum(u[:, j], 1 - u[:, j])
            above[:, j] += step
            below[:, j] -= step
            weight = sample.shares / np.maximum(above[:, j] - below[:, j], 1e-300)
            slopes = self.scores(x, above) - self.scores(x, below)
            influence += column.sums_above(slopes * weight[:, None])
        return influence
