"""The four parameters: their limits, and coordinates in which solvers move."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import expit, logit

from copulakit._kernels import Mixture
from copulakit._support.checks import check_choice
from copulakit._support.typing import Floats
from copulakit.copulas._mixture import BaseMixture
from copulakit.copulas._reproducibility import (
    ReproducibilityParameters,
    reproducibility_parameters,
)

NAMES = ReproducibilityParameters._fields
_STRONGEST = 0.9999


def _widest_limits(dim: int) -> Floats:
    return np.array([[1e-6, 1 - 1e-6], [0, 20], [0.01, 20], [-_STRONGEST / (dim - 1), _STRONGEST]])


def _entries(argument: str, mapping: Any) -> list[tuple[int, Any]]:
    if not isinstance(mapping, Mapping | None):
        raise ValueError(f"{argument} must be a dict with keys among {NAMES}; got {mapping!r}")
    for name in mapping or ():
        check_choice(f"each key of {argument}", name, NAMES)
    return [(NAMES.index(name), value) for name, value in (mapping or {}).items()]


def _within(what: str, value: Any, least: float, most: float) -> float:
    if not isinstance(value, Real) or not least <= float(value) <= most:
        raise ValueError(f"{what} must be a number from {least:g} to {most:g}; got {value!r}")
    return float(value)


@dataclass(frozen=True, eq=False)
class Space:
    """A box of parameters, in the order of NAMES. A fixed one has equal limits."""

    dim: int
    lower: Floats
    upper: Floats

    @classmethod
    def checked(cls, dim: int, negative_rho: bool, bounds: Any, fixed: Any) -> "Space":
        widest = _widest_limits(dim)
        limits = widest.copy()
        if not negative_rho:
            limits[3, 0] = 0
        for i, pair in _entries("bounds", bounds):
            if np.shape(pair) != (2,):
                raise ValueError(f"bounds[{NAMES[i]!r}] must be (lower, upper); got {pair!r}")
            limits[i, 0] = _within(f"the lower bound of {NAMES[i]}", pair[0], *widest[i])
            limits[i, 1] = _within(f"the upper bound of {NAMES[i]}", pair[1], pair[0], widest[i, 1])
        for i, value in _entries("fixed", fixed):
            limits[i] = _within(f"a fixed {NAMES[i]}", value, *widest[i])
        return cls(dim, limits[:, 0].copy(), limits[:, 1].copy())

    @property
    def is_free(self) -> Any:
        return self.lower < self.upper

    def clipped(self, parameters: Any) -> Floats:
        return np.clip(parameters, self.lower, self.upper)

    def checked_start(self, init: Any) -> Floats:
        if isinstance(init, BaseMixture):
            return self.clipped(reproducibility_parameters(init))  # type: ignore[arg-type]
        if isinstance(init, Mapping) and set(init) == set(NAMES):
            init = [init[name] for name in NAMES]
        if np.shape(init) != (4,):
            raise ValueError(f"init must be the four numbers {NAMES} or a copula; got {init!r}")
        ranges = [(0, 1), (0, np.inf), (0, np.inf), (-1, 1)]
        listed = zip(NAMES, init, ranges, strict=True)
        return self.clipped([_within(f"the starting {n}", v, *limits) for n, v, limits in listed])

    def mixture(self, parameters: Floats) -> Mixture:
        weights, means, covariances = ReproducibilityParameters(*parameters).arrays(self.dim)
        return Mixture(weights, means, np.linalg.cholesky(covariances))

    def parameters_of(self, mixture: Mixture) -> Floats:
        sigma = mixture.factors[1, 0, 0]
        found = [mixture.weights[0], mixture.means[1, 0], sigma, mixture.factors[1, 1, 0] / sigma]
        return self.clipped(found)

    # The coordinates are the signal's log-odds, mu, log sigma, and half the log of the ratio of
    # the two eigenvalues of the signal's correlation matrix.

    def coordinates(self, parameters: Floats) -> Floats:
        noise_weight, mu, sigma, rho = parameters
        stretch = (np.log1p((self.dim - 1) * rho) - np.log1p(-rho)) / 2
        return np.array([-logit(noise_weight), mu, np.log(sigma), stretch])

    def coordinate_limits(self) -> tuple[Floats, Floats]:
        ends = self.coordinates(self.lower), self.coordinates(self.upper)
        return np.minimum(*ends), np.maximum(*ends)

    def parameters_at(self, x: Floats) -> Floats:
        x = np.clip(x, -30, 30)
        growth = np.expm1(2 * x[3])
        return self.clipped([expit(-x[0]), x[1], np.exp(x[2]), growth / (growth + self.dim)])

    def steps(self, mixture: Mixture) -> Floats:
        """Return the kernels' step (see copulakit.h) that a unit of each coordinate makes."""
        d, (_, _, sigma, rho) = self.dim, self.parameters_of(mixture)
        whitening, lower = mixture.whitening[1], np.tril_indices(d)
        change = sigma**2 * (1 - np.eye(d)) * 2 * (1 - rho) * (1 + (d - 1) * rho) / d
        steps = np.zeros((4, 2, 2 + d + len(lower[0])))
        steps[0, 1, 0] = 1
        steps[1, 1, 2 : 2 + d] = whitening.sum(axis=1)
        steps[2, 1, 2 + d :] = np.eye(d)[lower]
        steps[3, 1, 2 + d :] = (whitening @ change @ whitening.T * (1 - np.eye(d) / 2))[lower]
        return steps.reshape(4, -1)
