"""The special mixture copula of reproducibility analysis, to and from the general one."""

from typing import NamedTuple

import numpy as np

from copulakit._support.checks import check_integer, check_number
from copulakit._support.typing import Floats
from copulakit.copulas._mixture import GaussianMixture


class ReproducibilityParameters(NamedTuple):
    """The noise's weight, and the signal's mean, standard deviation and correlation."""

    noise_weight: float
    mu: float
    sigma: float
    rho: float

    def arrays(self, dim: int) -> tuple[Floats, Floats, Floats]:
        """Return the weights, means and covariances of the two components, noise first."""
        covariances = np.array([np.eye(dim), np.where(np.eye(dim), 1, self.rho) * self.sigma**2])
        means = np.array([[0.0] * dim, [self.mu] * dim])
        return np.array([self.noise_weight, 1 - self.noise_weight]), means, covariances


def reproducibility_mixture(
    noise_weight: float, mu: float, sigma: float, rho: float, dim: int = 2
) -> GaussianMixture:
    """Return the model behind `copulakit.IDR` as a general mixture copula.

    Component 0 is noise: independent standard normal coordinates. Component 1 is signal, with
    mean `mu`, standard deviation `sigma` and correlation `rho` throughout.

    Examples
    --------
    >>> from copulakit import copulas
    >>> copula = copulas.reproducibility_mixture(0.7, 2, 1, 0.9, dim=3)
    >>> scores, is_signal = copula.sample(1000, random_state=0)
    >>> copulas.reproducibility_parameters(copula)
    ReproducibilityParameters(noise_weight=0.7, mu=2.0, sigma=1.0, rho=0.9)
    """
    check_integer("dim", dim, 2)
    check_number("noise_weight", noise_weight, 0, 1)
    check_number("mu", mu, 0)
    check_number("sigma", sigma, 0)
    check_number("rho", rho, -1 / (dim - 1), 1)
    if noise_weight in (0, 1) or sigma == 0 or rho in (-1 / (dim - 1), 1):
        raise ValueError("noise_weight, sigma and rho must lie strictly inside their ranges")
    return GaussianMixture(*ReproducibilityParameters(noise_weight, mu, sigma, rho).arrays(dim))


def reproducibility_parameters(copula: GaussianMixture) -> ReproducibilityParameters:
    """Invert `reproducibility_mixture`.

    The component with the lower means is taken as noise, and sets each column's origin and unit.
    If the copula is not of the special form, the signal's parameters are averaged over columns.
    """
    if not isinstance(copula, GaussianMixture) or copula.n_components != 2:
        raise ValueError(f"this needs a GaussianMixture of 2 components; got {copula!r}")
    spreads = np.sqrt(copula.covariances.diagonal(0, 1, 2))
    is_swapped = ((copula.means[1] - copula.means[0]) / spreads.sum(axis=0)).sum() < 0
    noise, signal = (1, 0) if is_swapped else (0, 1)
    correlations = copula.covariances[signal] / np.outer(spreads[signal], spreads[signal])
    return ReproducibilityParameters(
        float(copula.weights[noise]),
        max(float(((copula.means[signal] - copula.means[noise]) / spreads[noise]).mean()), 0.0),
        float((spreads[signal] / spreads[noise]).mean()),
        float(correlations[np.triu_indices(copula.dim, 1)].mean()),
    )
