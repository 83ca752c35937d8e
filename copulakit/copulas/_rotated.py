"""Copulas turned in the unit square, and survival copulas in any dimension."""

from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from copulakit._kernels import Density
from copulakit._support.typing import Floats
from copulakit.copulas._base import (
    FLIP_ALL,
    FLIP_FIRST,
    FLIP_OTHERS,
    Copula,
    flipped,
    flipped_columns,
    inside_unit_interval,
)
from copulakit.copulas._elliptical import Elliptical
from copulakit.copulas._fitting.result import CopulaFit, fit_model
from copulakit.copulas._fitting.sample import Sample
from copulakit.copulas._independence import Independence
from copulakit.copulas._names import FAMILIES, family_of
from copulakit.copulas._parametric import ParametricCopula, TailDependence
from copulakit.copulas._unit_boxes import UnitBoxes

_FLIPS_OF = {0: 0, 90: FLIP_FIRST, 180: FLIP_ALL, 270: FLIP_OTHERS}
_MOST_CDF_DIM = 16
_WITH_PARAMETER = tuple(name for name in FAMILIES if name != "independence")


def flips_of(degrees: Any, dim: int) -> int:
    if isinstance(degrees, bool) or degrees not in list(_FLIPS_OF):
        raise ValueError(f"degrees must be 0, 90, 180 or 270; got {degrees!r}")
    if dim != 2 and degrees in (90, 270):
        raise ValueError(f"a turn by {degrees!r} degrees needs 2 dimensions; in {dim}, use 180")
    return _FLIPS_OF[degrees]


class Rotated(ParametricCopula):
    """The copula of (1 - U, V) at 90 degrees, (1 - U, 1 - V) at 180 and (U, 1 - V) at 270.

    Parameters
    ----------
    copula : any copula
    degrees : {0, 90, 180, 270}
        90 and 270 reverse the sign of the dependence, and need two dimensions. 180 swaps the
        tails, in any dimension.

    Examples
    --------
    >>> from copulakit import copulas
    >>> copulas.Rotated(copulas.Clayton(2), 90).tau
    -0.5
    """

    def __init__(self, copula: Copula, degrees: int) -> None:
        if not isinstance(copula, Copula):
            raise ValueError(f"copula must be a copula, such as Clayton(2); got {copula!r}")
        self._copula: Any = copula
        self._flips, self._degrees = flips_of(degrees, copula.dim), int(degrees)

    @property
    def copula(self) -> Any:
        """The copula before rotation."""
        return self._copula

    @property
    def degrees(self) -> int:
        """The rotation: 0, 90, 180 or 270."""
        return self._degrees

    @property
    def dim(self) -> int:
        """The number of variables."""
        return self._copula.dim

    def _arguments(self) -> dict[str, Any]:
        return {"copula": self._copula, "degrees": self._degrees}

    # The flips travel down to the formulas, since rounding 1 - u would cost digits in a tail.

    def _flipped_logpdf(self, u: ArrayLike, flips: int) -> Floats:
        return self._copula._flipped_logpdf(u, flips ^ self._flips)

    def _logpdf(self, u: Floats, flips: int) -> Floats:
        return self._copula._logpdf(u, flips ^ self._flips)

    def _density(self) -> tuple[Density, int]:
        kernel, flips = self._copula._density()
        return kernel, flips ^ self._flips

    def _cdf(self, u: Floats) -> Floats:
        """Add and subtract the CDF at the corners of the flipped box."""
        if self._flips == FLIP_ALL and isinstance(self._copula, Elliptical | Independence):
            return self._copula._cdf(u)
        if self._flips and self.dim > _MOST_CDF_DIM:
            raise ValueError(
                f"the CDF of a rotated copula has 2^dim terms, and is limited to {_MOST_CDF_DIM} "
                f"dimensions; this has {self.dim}"
            )
        is_flipped, inner = flipped_columns(self._flips, self.dim), flipped(u, self._flips)
        total = np.zeros(len(u))
        for at_one in product(*([False, True] if flips else [False] for flips in is_flipped)):
            sign = (-1) ** (sum(is_flipped) - sum(at_one))
            total += sign * self._copula.cdf(np.where(at_one, 1.0, inner))
        return total

    def _log_mean_density(self, boxes: UnitBoxes) -> Floats:
        return self._parametric()._log_mean_density(boxes.flipped(self._flips))

    def _rvs(self, size: int, rng: np.random.Generator) -> Floats:
        return flipped(self._copula._rvs(size, rng), self._flips)

    def _flip(self, values: Floats, columns: list[int] | slice = slice(None)) -> Floats:
        is_flipped = np.array(flipped_columns(self._flips, self.dim))[columns]
        return inside_unit_interval(np.where(is_flipped, 1 - values, values))

    def _rosenblatt(self, u: Floats) -> Floats:
        return self._flip(self._copula._rosenblatt(self._flip(u)))

    def _inverse_rosenblatt(self, p: Floats) -> Floats:
        return self._flip(self._copula._inverse_rosenblatt(self._flip(p)))

    def _rvs_given(self, columns: list[int], values: Floats, rng: np.random.Generator) -> Floats:
        return self._flip(self._copula._rvs_given(columns, self._flip(values, columns), rng))

    def _marginal_logpdf(self, columns: list[int], values: Floats) -> Floats:
        return self._copula._marginal_logpdf(columns, self._flip(values, columns))

    def _parametric(self) -> ParametricCopula:
        if not isinstance(self._copula, ParametricCopula):
            raise ValueError(f"this is not defined for a {type(self._copula).__name__}")
        return self._copula

    def _transposed(self) -> "Rotated":
        return Rotated(self._parametric()._transposed(), -self._degrees % 360)

    def _turned(self, formula: Any, u: Floats, v: Floats) -> Floats:
        result = formula(*inside_unit_interval(flipped(np.column_stack([u, v]), self._flips)).T)
        return 1 - result if self._flips & FLIP_OTHERS else result

    def _conditional(self, u: Floats, v: Floats) -> Floats:
        return self._turned(self._parametric()._conditional, u, v)

    def _conditional_inverse(self, u: Floats, p: Floats) -> Floats:
        return self._turned(self._parametric()._conditional_inverse, u, p)

    @property
    def tau(self) -> Any:
        """Kendall's tau."""
        return _sign(self._degrees) * self._copula.tau

    @property
    def rho(self) -> Any:
        """Spearman's rho."""
        return _sign(self._degrees) * self._copula.rho

    @property
    def tail_dependence(self) -> TailDependence:
        """The coefficients of tail dependence, as (lower, upper)."""
        degrees = self._degrees
        inner = self._copula if degrees in (0, 180) else self._parametric()
        if isinstance(inner, Rotated):
            both = next(d for d, flips in _FLIPS_OF.items() if flips == self._flips ^ inner._flips)
            return Rotated(inner.copula, both).tail_dependence
        if degrees in (0, 180):
            lower, upper = inner.tail_dependence
            return TailDependence(upper, lower) if degrees else TailDependence(lower, upper)
        if isinstance(inner, Elliptical):
            mirrored = inner._arguments() | {"corr": -inner.corr[0, 1]}
            return type(inner)(**mirrored).tail_dependence
        # An Archimedean copula is dependent in these corners only if V = 1 - U.
        return TailDependence(float(inner.tau == -1), float(inner.tau == -1))

    @classmethod
    def from_tau(cls, tau: float, dim: int = 2, *, family: Any, degrees: int) -> Self:
        """Return the member of a family that has this Kendall's tau once it is rotated."""
        return cls(
            family_of("family", family, _WITH_PARAMETER).from_tau(_sign(degrees) * tau, dim),
            degrees,
        )

    @classmethod
    def from_rho(cls, rho: float, dim: int = 2, *, family: Any, degrees: int) -> Self:
        """Return the member of a family that has this Spearman's rho once it is rotated."""
        return cls(
            family_of("family", family, _WITH_PARAMETER).from_rho(_sign(degrees) * rho, dim),
            degrees,
        )

    @classmethod
    def fit(
        cls,
        u: ArrayLike,
        method: str = "ml",
        *,
        family: Any,
        degrees: int,
        sample_weight: ArrayLike | None = None,
        likelihood: str = "interval",
        **options: Any,
    ) -> CopulaFit:
        """Fit a family at this rotation; see `Clayton.fit`. Other options go to the family."""
        sample = Sample.checked(u, sample_weight, likelihood)
        model = family_of("family", family)._model(sample.dim, **options)
        return rotated_fit(fit_model(model, turned_back(sample, degrees), method), degrees)


def _sign(degrees: int) -> int:
    return -1 if degrees in (90, 270) else 1


def turned_back(sample: Sample, degrees: int) -> Sample:
    flips = flips_of(degrees, sample.dim)
    u = inside_unit_interval(flipped(sample.u, flips))
    return Sample(u, sample.weights, sample.boxes and sample.boxes.flipped(flips), sample.names)


def rotated_fit(fit: CopulaFit, degrees: int) -> CopulaFit:
    fit.copula = Rotated(fit.copula, degrees)
    return fit
