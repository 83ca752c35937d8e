"""Boxes' probabilities by numerical integration, and the data that has such boxes."""

import numpy as np
from scipy import special, stats


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - np.square(loadings))


def draw_latent(loadings, df, n, rng):
    z = rng.multivariate_normal(np.zeros(len(loadings)), one_factor(loadings), n)
    return z / np.sqrt(rng.chisquare(df, (n, 1)) / df) if df else z


def log_probability(lower, upper, loadings, df=None):
    """Integrate over the common factor and the scale. Equal edges give a density."""
    factor, step = np.linspace(-8, 8, 321, retstep=True)
    logs = np.linspace(-30 / df - 2, 3, 90) if df else np.zeros(1)
    shares = special.softmax((df or 0) / 2 * (logs - np.exp(logs)))
    spread, total = np.sqrt(1 - np.square(loadings))[:, None], 0
    for root, share in zip(np.exp(logs / 2), shares, strict=True):
        a, b = ((e[..., None] * root - np.outer(loadings, factor)) / spread for e in (lower, upper))
        density = np.exp(-(a.clip(-99, 99) ** 2) / 2) * root / spread / np.sqrt(2 * np.pi)
        sides = np.where((lower == upper)[..., None], density, special.ndtr(b) - special.ndtr(a))
        total += share * step * sides.prod(axis=1) @ stats.norm.pdf(factor)
    return np.log(total)


def uneven_cuts(n_levels, rng):
    """Return the shares below each level but the first. Levels differ up to threefold."""
    shares = rng.uniform(1, 3, n_levels)
    return np.cumsum(shares / shares.sum())[:-1]


def tied(u, kind, rng):
    """Turn uniforms into a number of uneven levels, into 60% zeros, or into mixed types."""
    kinds = [None, 4, "zeros", 2, "counts", 10] if kind == "mixed" else [kind]
    X = np.empty_like(u)
    for j, column in enumerate(u.T):
        own = kinds[j % len(kinds)]
        if isinstance(own, int):
            X[:, j] = np.searchsorted(uneven_cuts(own, rng), column)
        elif own == "counts":
            X[:, j] = stats.poisson(1).ppf(column)
        else:
            X[:, j] = np.where((column < 0.6) & (own == "zeros"), 0, -np.log1p(-column))
    return X


def with_gaps(X, share, seed=99):
    """The seed must not be the data's own, or the gaps could follow the values."""
    return np.where(np.random.default_rng(seed).random(np.shape(X)) < share, np.nan, X)


def true_posterior(copula, u):
    """Each row's posterior under a Gaussian mixture copula, from the columns that it has."""
    z, logs = copula.marginal_quantile(np.nan_to_num(u, nan=0.5)), np.zeros((len(u), 0))
    patterns, pattern_of = np.unique(~np.isnan(u), axis=0, return_inverse=True)
    for weight, mean, matrix in zip(copula.weights, copula.means, copula.covariances, strict=True):
        own = np.full(len(u), np.log(weight))
        for number, seen in enumerate(patterns):
            if seen.any():
                rows = pattern_of.ravel() == number
                law = stats.multivariate_normal(mean[seen], matrix[np.ix_(seen, seen)])
                own[rows] += law.logpdf(z[np.ix_(rows, seen)])
        logs = np.column_stack([logs, own])
    return special.softmax(logs, axis=1)
