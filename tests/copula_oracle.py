"""Parametric copulas from their definitions, in high precision. Nothing here calls copulakit.

Derivatives come from arithmetic on power series, so only generators and their inverses are given.
"""

from functools import cache

import mpmath as mp
import numpy as np
from scipy import special

DIGITS = 250
mp.mp.dps = 40


class Series:
    """A truncated power series."""

    def __init__(self, terms):
        self.terms = list(terms)

    @classmethod
    def variable(cls, at, order):
        return cls([mp.mpf(at), mp.mpf(1)] + [mp.mpf(0)] * (order - 1))

    def __add__(self, other):
        if isinstance(other, Series):
            return Series(map(mp.fadd, self.terms, other.terms))
        return Series([self.terms[0] + other, *self.terms[1:]])

    def __mul__(self, other):
        if not isinstance(other, Series):
            return Series(term * other for term in self.terms)
        a, b = self.terms, other.terms
        return Series(mp.fdot(a[: n + 1], b[n::-1]) for n in range(min(len(a), len(b))))

    def derivative(self):
        return Series(n * term for n, term in enumerate(self.terms) if n)

    def starting_at(self, value):
        return Series([value, *self.terms[1:]])

    def exp(self):
        slopes, result = self.derivative().terms, [mp.exp(self.terms[0])]
        for n in range(1, len(self.terms)):
            result.append(mp.fdot(slopes[:n], result[::-1]) / n)
        return Series(result)

    def log(self):
        a, slopes = self.terms, []
        for n in range(1, len(a)):
            slopes.append((n * a[n] - mp.fdot(slopes, a[n - 1 : 0 : -1])) / a[0])
        return Series([mp.log(a[0])] + [slope / n for n, slope in enumerate(slopes, 1)])

    def expm1(self):
        return self.exp().starting_at(mp.expm1(self.terms[0]))

    def log1p(self):
        return (self + 1).log().starting_at(mp.log1p(self.terms[0]))

    def log1mexp(self):
        """log(1 - exp(x)) for x < 0."""
        return (self.expm1() * -1).log() if self.terms[0] > -1 else (self.exp() * -1).log1p()

    def of(self, inner):
        """Substitute a series for this one's distance from its point of expansion."""
        shift = Series(inner.starting_at(0).terms[: len(self.terms)])
        result = shift * 0
        for term in self.terms[::-1]:
            result = result * shift + term
        return result


def _frank_generator(u, theta):
    if theta < 0:
        return ((u * -theta).expm1() * (1 / mp.expm1(-theta))).log() * -1
    return (u * -theta).log1mexp() * -1 + Series([-theta]).log1mexp().terms[0]


def _frank_inverse(t, theta):
    if theta < 0:
        return ((t * -1).exp() * mp.expm1(-theta)).log1p() * (-1 / theta)
    return (t * -1 + Series([-theta]).log1mexp().terms[0]).log1mexp() * (-1 / theta)


def _genest_ghoudi(u, theta):
    return ((u.log() * (1 / theta)).log1mexp() * theta).exp()


# Each family's generator, its inverse, and the t beyond which the inverse is 0.
GENERATORS = {
    "Clayton": (
        lambda u, theta: (u.log() * -theta).expm1() * (1 / theta),
        lambda t, theta: ((t * theta).log1p() * (-1 / theta)).exp(),
        lambda theta: -1 / theta if theta < 0 else mp.inf,
    ),
    "Frank": (_frank_generator, _frank_inverse, lambda theta: mp.inf),
    "Gumbel": (
        lambda u, theta: ((u.log() * -1).log() * theta).exp(),
        lambda t, theta: ((t.log() * (1 / theta)).exp() * -1).exp(),
        lambda theta: mp.inf,
    ),
    "Joe": (
        lambda u, theta: ((u * -1).log1p() * theta).log1mexp() * -1,
        lambda t, theta: ((t * -1).log1mexp() * (1 / theta)).expm1() * -1,
        lambda theta: mp.inf,
    ),
    "AliMikhailHaq": (
        lambda u, theta: ((u + -1) * theta).log1p() + u.log() * -1,
        lambda t, theta: ((t.expm1() * (1 / (1 - theta))).log1p() * -1).exp(),
        lambda theta: mp.inf,
    ),
    "GenestGhoudi": (_genest_ghoudi, _genest_ghoudi, lambda theta: 1),
}


def archimedean_derivative(name, theta, u, order):
    """The CDF's derivative by the first `order` coordinates."""
    generator, inverse, end = GENERATORS[name]
    with mp.workdps(DIGITS):
        theta = mp.mpf(theta)
        values = [generator(Series.variable(x, 1), theta).terms for x in u]
        t = mp.fsum(value for value, _ in values)
        if t >= end(theta):
            return mp.mpf(0)
        outer = inverse(Series.variable(t, order), theta).terms[order] * mp.factorial(order)
        return outer * mp.fprod(slope for _, slope in values[:order])


def archimedean_logpdf(name, theta, u):
    with mp.workdps(DIGITS):
        return mp.log(archimedean_derivative(name, theta, u, len(u)))


def nested_logpdf(name, thetas, u, digits=DIGITS):
    """Differentiate by the outermost coordinate, substitute the level inside, and so on."""
    generator, inverse, _ = GENERATORS[name]
    with mp.workdps(digits):
        thetas = [mp.mpf(thetas[0]), *map(mp.mpf, thetas)]
        own = [generator(Series.variable(x, 1), th).terms for x, th in zip(u, thetas, strict=True)]
        t, passages = own[0][0] + own[1][0], []
        for j in range(2, len(u)):
            passages.append(generator(inverse(Series.variable(t, j), thetas[j - 1]), thetas[j]))
            t = passages[-1].terms[0] + own[j][0]
        function = inverse(Series.variable(t, len(u)), thetas[-1])
        for passage in passages[::-1]:
            function = function.derivative().of(passage)
        return mp.log(2 * function.terms[2] * mp.fprod(slope for _, slope in own))


def normal_quantile(u):
    log_tail = mp.log(min(mp.mpf(u), 1 - mp.mpf(u)))
    size = mp.findroot(lambda z: mp.log(mp.ncdf(-z)) - log_tail, mp.sqrt(-log_tail))
    return mp.sign(u - 0.5) * size


@cache
def _quantile(u, df):
    if df is None:
        return normal_quantile(u)
    tail, df = min(mp.mpf(u), 1 - mp.mpf(u)), mp.mpf(df)

    def excess(log_z):
        x = df / (df + mp.exp(2 * log_z))
        return mp.log(mp.betainc(df / 2, 0.5, 0, x, regularized=True) / (2 * tail))

    return mp.sign(u - 0.5) * mp.exp(
        mp.findroot(excess, _log_quantile_guess(float(tail), float(df)))
    )


def _log_quantile_guess(tail, df):
    far = np.log(df) / 2 - (np.log(df * tail) + special.betaln(df / 2, 0.5)) / df
    guess = far if far > 20 else np.log(-special.stdtrit(df, tail))
    return guess, guess + 1e-6


def elliptical_logpdfs(corr, df, rows):
    with mp.workdps(50):
        dim, factor = len(corr), mp.cholesky(mp.matrix(np.asarray(corr).tolist()))
        half_log_determinant = mp.fsum(mp.log(factor[j, j]) for j in range(dim))

        def log_kernel(q, d):
            if df is None:
                return -q / 2
            nu = mp.mpf(df)
            return mp.loggamma((nu + d) / 2) - mp.loggamma(nu / 2) - (nu + d) / 2 * mp.log1p(q / nu)

        def logpdf(u):
            z, white = [_quantile(x, df) for x in u], []
            for j in range(dim):
                white.append(
                    (z[j] - mp.fsum(factor[j, k] * white[k] for k in range(j))) / factor[j, j]
                )
            margins = mp.fsum(log_kernel(x * x, 1) for x in z)
            return log_kernel(mp.fdot(white, white), dim) - half_log_determinant - margins

        return [logpdf(u) for u in rows]


def hard_points(dim, count, rng):
    """Rows of seven kinds in turn, from 1e-12 to 1 - 1e-12: bulk, tails, corners and diagonal."""

    def tiny(size):
        return 10 ** rng.uniform(-12, 0, size)

    def close(centre):
        return centre * (1 - 0.02 * rng.random(dim))

    kinds = [
        lambda: rng.random(dim),
        lambda: np.where(rng.random(dim) < 0.5, tiny(dim), 1 - tiny(dim)),
        lambda: close(tiny(1)),
        lambda: 1 - close(tiny(1)),
        lambda: close(rng.random()),
        lambda: rng.choice([1e-12, 1 - 1e-12], dim),
        lambda: 1 - tiny(dim),
    ]
    return np.clip([kinds[i % len(kinds)]() for i in range(count)], 1e-12, 1 - 1e-12)


def errors(ours, exact):
    """Relative errors, or absolute ones below 1. Two minus infinities agree."""
    pairs = zip(ours, exact, strict=True)
    return np.array(
        [0.0 if a == b else float(abs(float(a) - b) / max(1, abs(b))) for a, b in pairs]
    )
