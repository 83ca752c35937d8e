"""Small operations on the kernels' latent mixtures."""

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Array, Floats, Indices


def standard_mixture(factor: Floats, df: float | None) -> Mixture:
    degrees = None if df is None else np.array([float(df)])
    return Mixture(np.ones(1), np.zeros((1, len(factor))), np.array([factor], order="C"), degrees)


def columns_of(mixture: Mixture, columns: list[int]) -> Mixture:
    part = mixture.factors[:, columns]
    means = np.ascontiguousarray(mixture.means[:, columns])
    return Mixture(mixture.weights, means, np.linalg.cholesky(part @ part.mT), mixture.df)


def among_columns(mixture: Mixture, columns: list[int], dim: int) -> Mixture:
    """Add columns that are standard and uncorrelated in every component."""
    means = np.zeros((mixture.n_components, dim))
    factors = np.tile(np.eye(dim), (len(means), 1, 1))
    means[:, columns] = mixture.means
    factors[np.ix_(range(len(means)), columns, columns)] = mixture.factors
    return Mixture(mixture.weights, means, factors, mixture.df)


def in_order(mixture: Mixture, order: Indices) -> Mixture:
    df = None if mixture.df is None else mixture.df[order]
    parts = mixture.weights[order], mixture.means[order], mixture.factors[order]
    chances = None if mixture.chances is None else mixture.chances[order]
    return Mixture(*parts, df, mixture.warp, chances)


def part_of(mixture: Mixture, components: Array) -> Mixture:
    weights, df = (
        mixture.weights[components],
        None if mixture.df is None else mixture.df[components],
    )
    return Mixture(
        weights / weights.sum(), mixture.means[components], mixture.factors[components], df
    )


def by_weight(mixture: Mixture, n_known: int = 0) -> Mixture:
    """Put the heaviest component first, after those of known classes."""
    rest = n_known + np.argsort(-mixture.weights[n_known:], kind="stable")
    return in_order(mixture, np.append(np.arange(n_known), rest))


def anchored(mixture: Mixture) -> Mixture:
    """Return the same copula with the first component at mean 0 and with spreads 1."""
    origin, unit = mixture.means[0], mixture.spreads[0]
    factors = mixture.factors / (unit if mixture.is_compact else unit[:, None])
    means = (mixture.means - origin) / unit
    return Mixture(mixture.weights, means, factors, mixture.df, None, mixture.chances)


def with_chances(mixture: Mixture, chances: Floats | None) -> Mixture:
    parts = mixture.weights, mixture.means, mixture.factors
    return Mixture(*parts, mixture.df, mixture.warp, chances)


def with_df(mixture: Mixture, df: float) -> Mixture:
    parts = mixture.weights, mixture.means, mixture.factors
    return Mixture(*parts, np.full(mixture.n_components, df), mixture.warp, mixture.chances)
