"""Draws from a latent mixture, also given some of its columns."""

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.copulas._latent_boxes import draw_labels


def _draw_labels(
    mixture: Mixture, factors: Floats, known: list[int], values: Floats, rng: np.random.Generator
) -> Indices:
    n_known, size = values.shape
    if n_known == 0:
        return rng.choice(np.arange(mixture.n_components), size, p=mixture.weights)
    means = np.ascontiguousarray(mixture.means[:, known])
    margin = Mixture(mixture.weights, means, factors[:, :n_known, :n_known].copy(), mixture.df)
    return draw_labels(margin.posterior(values), rng)


def draw_latent(
    mixture: Mixture, size: int, given: dict[int, Floats], rng: np.random.Generator
) -> tuple[Floats, Indices]:
    """Return latent rows held by column, and their components. `given` maps columns to values."""
    known = list(given)
    values = np.array([given[j] for j in known], dtype=np.float64).reshape(len(known), size)
    # With the known columns first, the Cholesky factor holds the conditional distribution.
    order = np.array(known + [j for j in range(mixture.dim) if j not in given])
    factors = np.linalg.cholesky(mixture.factors[:, order] @ mixture.factors[:, order].mT)
    labels = _draw_labels(mixture, factors, known, values, rng)

    latent = np.empty((mixture.dim, size))
    for k, factor in enumerate(factors):
        rows, mean = np.flatnonzero(labels == k), mixture.means[k, order, None]
        m = len(known)
        seen = scipy.linalg.solve_triangular(factor[:m, :m], values[:, rows] - mean[:m], lower=True)
        unseen = rng.standard_normal((mixture.dim - m, len(rows)))
        if mixture.df is not None:
            chi_square = np.maximum(rng.chisquare(mixture.df[k] + m, len(rows)), 1e-300)
            unseen *= np.sqrt(mixture.df[k] + (seen**2).sum(axis=0)) / np.sqrt(chi_square)
        latent[np.ix_(order, rows)] = mean + factor @ np.vstack([seen, unseen])
    return latent, labels
