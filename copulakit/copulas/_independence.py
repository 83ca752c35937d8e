"""The copula of independent coordinates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._kernels import MOST_ARCHIMEDEAN_DIM, Archimedean, Density
from copulakit._support.checks import check_integer
from copulakit._support.typing import Floats
from copulakit.copulas._fitting.model import Model
from copulakit.copulas._fitting.result import CopulaFit, fit_model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._parametric import ParametricCopula, TailDependence
from copulakit.copulas._unit_boxes import UnitBoxes


class Independence(ParametricCopula):
    """The copula with density 1.

    Parameters
    ----------
    dim : int, default=2

    Examples
    --------
    >>> from copulakit import copulas
    >>> print(copulas.Independence(3).cdf([0.5, 0.5, 0.5]))
    0.125
    """

    tau = 0.0
    rho = 0.0
    tail_dependence = TailDependence(0.0, 0.0)

    def __init__(self, dim: int = 2) -> None:
        check_integer("dim", dim, 1)
        self._dim = int(dim)

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._dim

    def _arguments(self) -> dict[str, Any]:
        return {"dim": self._dim}

    def _flipped_logpdf(self, u: ArrayLike, flips: int) -> Floats:
        return self._pointwise(u, lambda points: self._logpdf(points, flips), 0.0, up_to=1)

    def _logpdf(self, u: Floats, flips: int) -> Floats:
        return np.zeros(len(u))

    def _density(self) -> tuple[Density, int]:
        check_integer("for a compiled kernel, dim", self._dim, 2, MOST_ARCHIMEDEAN_DIM)
        return Archimedean("frank", self._dim, 0), 0

    def _cdf(self, u: Floats) -> Floats:
        return u.prod(axis=1)

    def _log_mean_density(self, boxes: UnitBoxes) -> Floats:
        return np.zeros(len(boxes.weights))

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.random((size, self._dim))

    def _rosenblatt(self, u: Floats) -> Floats:
        return u

    def _inverse_rosenblatt(self, p: Floats) -> Floats:
        return p

    def _rvs_given(self, columns: list[int], values: Floats, rng: np.random.Generator) -> Floats:
        return self._rvs(len(values), rng)

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return v

    def _conditional_inverse(self, u: Floats, p: Floats) -> Floats:
        return p

    @classmethod
    def _model(cls, dim: int) -> Model:
        return _NoParameters(dim)

    @classmethod
    def fit(
        cls,
        u: ArrayLike,
        method: str = "ml",
        *,
        sample_weight: ArrayLike | None = None,
        likelihood: str = "interval",
    ) -> CopulaFit:
        """Return a fit with no parameters, to compare others with; see `Clayton.fit`."""
        sample = Sample.checked(u, sample_weight, likelihood)
        return fit_model(cls._model(sample.dim), sample, method)


class _NoParameters(Model):
    def __init__(self, dim: int) -> None:
        super().__init__(dim, [], np.empty(0), np.empty(0))

    def copula(self, x: Floats) -> Independence:
        return Independence(self.dim)

    def maximise(self, sample: Sample, start: Floats | None = None) -> Floats:
        return np.empty(0)

    def match(self, sample: Sample, measure: str) -> Floats:
        return np.empty(0)

    def pair(self, theta: float, x: Floats) -> Independence:
        return Independence()
