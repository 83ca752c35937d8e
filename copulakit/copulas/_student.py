"""What the Student-t copula needs of Student's distribution."""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from copulakit._support.checks import LEAST_DF, MOST_DF
from copulakit._support.typing import Floats
from copulakit.copulas._latent import standard_mixture

DF_RANGE = (LEAST_DF, MOST_DF)
_LARGEST_QUANTILE = 1e120


def _log_half_step(a: Floats) -> Floats:
    """Return log(gamma(a + 1/2) / gamma(a) / sqrt(a)), which gammaln loses for large a."""
    series = np.polynomial.polynomial.polyval(a**-2, [-1 / 8, 1 / 192, -1 / 640, 17 / 14336]) / a
    return np.where(
        a > 25, series, scipy.special.gammaln(a + 0.5) - scipy.special.gammaln(a) - np.log(a) / 2
    )


def log_peak_ratio(df: float, dim: int) -> float:
    """Return the log-density of an uncorrelated Student-t copula at the cube's centre."""
    k = np.arange(dim)
    steps = _log_half_step((df + k) / 2)
    return float((steps - steps[0] + np.log1p(k / df) / 2).sum())


class StudentMargin:
    def __init__(self, df: float) -> None:
        self._df = df
        self.kernel = standard_mixture(np.ones((1, 1)), df)

    def cdf(self, z: Floats) -> Floats:
        return self.kernel.cdf(0, z.ravel()).reshape(z.shape)

    def quantile(self, u: Floats) -> Floats:
        """Return quantiles, cut off where their squares are still far from overflowing."""
        z = self.kernel.quantile(0, u.ravel()).reshape(u.shape)
        return np.clip(z, -_LARGEST_QUANTILE, _LARGEST_QUANTILE, out=z)

    def quantile_and_surprise(self, u: Floats) -> tuple[Floats, Floats]:
        """Return the quantiles as above, to 1e-12, and log(1 + z^2 / df) at each."""
        z, logs = self.kernel.quantiles_and_densities(0, u.ravel())
        df = self._df
        if not -_LARGEST_QUANTILE < z.min() <= z.max() < _LARGEST_QUANTILE:
            np.clip(z, -_LARGEST_QUANTILE, _LARGEST_QUANTILE, out=z)
            return z.reshape(u.shape), np.log1p(z * z / df).reshape(u.shape)
        logs -= self.kernel.log_density(0, np.zeros(1))
        logs *= -2 / (df + 1)
        return z.reshape(u.shape), logs.reshape(u.shape)


def _beta_logits(a: float, b: float) -> tuple[Floats, Floats]:
    """Return nodes and weights for the logit of a beta variable."""
    width = min(np.sqrt(1 / a + 1 / b), 3.0)
    reach = np.arcsinh(max(12, 36 / (a * width)))
    steps = np.linspace(-reach, reach, 81 if a >= 1 else 241)
    logits = np.log(a / b) + width * np.sinh(steps)
    log_density = a * scipy.special.log_expit(logits) + b * scipy.special.log_expit(-logits)
    weights = np.cosh(steps) * np.exp(log_density - log_density.max())
    return logits, weights / weights.sum()


@lru_cache(maxsize=8)
def _attenuation(df: float) -> tuple[Floats, Floats]:
    """Return the distribution of V, where Spearman's rho is 6 / pi E arcsin(corr V).

    V^2 = G1 G2 / ((G0 + G1) (G0 + G2)), for independent gamma variables of shape df / 2.
    """
    first, first_weights = _beta_logits(df / 2, df / 2)
    second, second_weights = _beta_logits(df / 2, df)
    other = scipy.special.expit(second - scipy.special.log_expit(-first)[:, None])
    values = np.sqrt(scipy.special.expit(first)[:, None] * other)
    weights = np.outer(first_weights, second_weights)
    return values[weights > 1e-18], weights[weights > 1e-18]


def rho_of_corr(corr: Any, df: float) -> Any:
    values, weights = _attenuation(df)
    # Dividing by the quadrature's own value at corr = 1, in place of pi / 6, makes the ends exact.
    whole = (weights * np.arcsin(values)).sum()
    return np.vectorize(lambda r: (weights * np.arcsin(r * values)).sum() / whole, [float])(corr)


def corr_of_rho(rho: Any, df: float) -> Any:
    def invert(target: float) -> float:
        return scipy.optimize.brentq(lambda r: rho_of_corr(r, df) - target, -1, 1, xtol=1e-15)

    return np.vectorize(invert, [float])(rho)
