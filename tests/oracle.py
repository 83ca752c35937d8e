"""The textbook formulas in high-precision arithmetic. Nothing here calls copulakit."""

from functools import cache

import mpmath as mp
import numpy as np

mp.mp.dps = 40


def lower_tail(t, df):
    """P(T <= t) for t <= 0, to full relative precision."""
    if df is None:
        return mp.ncdf(t)
    df = mp.mpf(df)
    return mp.betainc(df / 2, 0.5, 0, df / (df + t * t), regularized=True) / 2


def log_generator(q, dim, df):
    """The log-density of a standard elliptical vector at squared length q."""
    if df is None:
        return -(q + dim * mp.log(2 * mp.pi)) / 2
    df = mp.mpf(df)
    constant = mp.loggamma((df + dim) / 2) - mp.loggamma(df / 2) - dim * mp.log(df * mp.pi) / 2
    return constant - (df + dim) / 2 * mp.log1p(q / df)


class ExactMixture:
    def __init__(self, weights, means, scales, df=None):
        total = mp.fsum(map(float, weights))
        self.weights = [float(weight) / total for weight in weights]
        self.means = [mp.matrix(list(map(float, mean))) for mean in means]
        self.scales = [mp.matrix(np.asarray(scale, dtype=float).tolist()) for scale in scales]
        self.df = (
            [None] * len(weights) if df is None else np.broadcast_to(df, len(weights)).tolist()
        )
        self.dim = len(means[0])
        self.quantile = cache(self._quantile)

    def _margins(self, j, z):
        for weight, mean, scale, df in zip(
            self.weights, self.means, self.scales, self.df, strict=True
        ):
            spread = mp.sqrt(scale[j, j])
            yield weight, (z - mean[j]) / spread, spread, df

    def excess(self, j, z, u):
        """F(z) - u, summed so that tails survive next to whole components."""
        parts = list(self._margins(j, mp.mpf(z)))
        whole = mp.fsum(weight for weight, t, _, _ in parts if t > 0) - u
        tails = (
            (-1 if t > 0 else 1) * weight * lower_tail(-abs(t), df) for weight, t, _, df in parts
        )
        return whole + mp.fsum(tails)

    def cdf(self, j, z):
        return self.excess(j, z, 0)

    def log_margin(self, j, z):
        parts = self._margins(j, mp.mpf(z))
        return mp.log(mp.fsum(w * mp.exp(log_generator(t * t, 1, df)) / s for w, t, s, df in parts))

    def _quantile(self, j, u):
        @cache
        def excess(stretched):
            return self.excess(j, mp.sinh(stretched), u)

        low, high = mp.mpf(-350), mp.mpf(350)
        for _ in range(28):
            middle = (low + high) / 2
            low, high = (middle, high) if excess(middle) < 0 else (low, middle)
        for _ in range(12):  # secant steps
            values = excess(low), excess(high)
            low, high = high, high - values[1] * (high - low) / (values[1] - values[0])
            if abs(high - low) < 1e-20:
                return mp.sinh(high)
        raise AssertionError(f"no quantile at {u}")

    def log_components(self, z, variances=None):
        logs = []
        for weight, mean, scale, df in zip(
            self.weights, self.means, self.scales, self.df, strict=True
        ):
            offset, precision = mp.matrix(z) - mean, scale**-1
            q = (offset.T * precision * offset)[0]
            q += mp.fsum(precision[j, j] * variance for j, variance in enumerate(variances or []))
            logs.append(mp.log(weight) - mp.log(mp.det(scale)) / 2 + log_generator(q, self.dim, df))
        return logs

    def logpdf(self, u):
        z = [self.quantile(j, float(value)) for j, value in enumerate(u)]
        joint = mp.log(mp.fsum(map(mp.exp, self.log_components(z))))
        return joint - mp.fsum(self.log_margin(j, value) for j, value in enumerate(z))

    def interval_value(self, lower, upper):
        """The interval likelihood of one row whose cell runs between these ranks."""
        centers, variances, stretch = [], [], 0
        for j, (u0, u1) in enumerate(zip(lower, upper, strict=True)):
            z0, z1 = self.quantile(j, float(u0)), self.quantile(j, float(u1))
            centers.append((z0 + z1) / 2)
            variances.append((z1 - z0) ** 2 / 12)
            stretch += mp.log((z1 - z0) / (mp.mpf(float(u1)) - float(u0)))
        return mp.log(mp.fsum(map(mp.exp, self.log_components(centers, variances)))) + stretch
