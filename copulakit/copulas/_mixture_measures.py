"""Kendall's tau, Spearman's rho and tail dependence of two columns of a latent mixture."""

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import scipy

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats
from copulakit.copulas._latent import columns_of
from copulakit.copulas._latent_rosenblatt import latent_rosenblatt
from copulakit.copulas._quadrature import tanh_sinh

_SCALE_NODES, _PLANE_NODES, _REACH = 61, 241, 2.6  # the reach leaves out 1e-9 at each end


def by_pair(mixture: Mixture, measure: Callable[[Mixture], float]) -> Any:
    """Return one number in two dimensions, and else a matrix."""
    matrix = np.eye(mixture.dim)
    for i, j in combinations(range(mixture.dim), 2):
        matrix[i, j] = matrix[j, i] = measure(columns_of(mixture, [i, j]))
    return float(matrix[0, 1]) if mixture.dim == 2 else matrix


def _both_positive(means: list[Floats], variances: list[Floats], covariance: Floats) -> Floats:
    """Return that chance for normal pairs, by Owen's formula, which divides by the scores."""
    h, k = (mean / np.sqrt(variance) for mean, variance in zip(means, variances, strict=True))
    h, k = (np.where(np.abs(score) < 1e-100, 1e-100, score) for score in (h, k))
    r = covariance / np.sqrt(variances[0]) / np.sqrt(variances[1])
    root = np.sqrt(np.maximum((1 - r) * (1 + r), 1e-30))
    tails = sum(scipy.special.owens_t(a, (b - r * a) / (a * root)) for a, b in ((h, k), (k, h)))
    return (scipy.special.ndtr(h) + scipy.special.ndtr(k)) / 2 - tails - (h * k < 0) / 2


def _as_normal(pair: Mixture) -> tuple[Floats, Floats, Floats]:
    """Return weights, means and covariances. A Student component is a mixture over its scale."""
    matrices = pair.factors @ pair.factors.mT
    if pair.df is None:
        return pair.weights, pair.means, matrices
    nodes, weights = tanh_sinh(_SCALE_NODES, _REACH)
    half = pair.df[:, None] / 2
    scales = half / np.maximum(scipy.special.gammaincinv(half, nodes), 1e-140)
    return (
        np.outer(pair.weights, weights).ravel(),
        pair.means.repeat(len(nodes), axis=0),
        scales.reshape(-1, 1, 1) * matrices.repeat(len(nodes), axis=0),
    )


def kendall_tau(pair: Mixture) -> float:
    """The difference of two draws from normal components is normal."""
    weights, means, matrices = _as_normal(pair)
    total = 0.0
    for weight, mean, matrix in zip(weights, means, matrices, strict=True):
        sums = matrices + matrix
        chances = _both_positive([*(means - mean).T], [sums[:, 0, 0], sums[:, 1, 1]], sums[:, 0, 1])
        total += weight * (weights @ chances)
    return 4 * total - 1


def _normal_product_of_ranks(pair: Mixture, k: int) -> float:
    """It is the chance that a draw exceeds one other draw in x, and a third in y."""
    weights, means, matrices = _as_normal(pair)
    gaps, sums = means[k] - means, (matrices[k] + matrices).diagonal(axis1=1, axis2=2)
    chances = _both_positive(
        [gaps[:, :1], gaps[:, 1]], [sums[:, :1], sums[:, 1]], matrices[k, 0, 1]
    )
    return float(weights @ chances @ weights)


def _student_product_of_ranks(pair: Mixture, k: int) -> float:
    assert pair.df is not None
    nodes, weights = tanh_sinh(_PLANE_NODES, _REACH)
    own = Mixture(np.ones(1), pair.means[[k]], pair.factors[[k]], pair.df[[k]])
    plane = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    x, y = np.ascontiguousarray(latent_rosenblatt(own, plane, inverts=True).T)
    return float(weights @ (pair.cdf(0, x) * pair.cdf(1, y)).reshape(len(nodes), -1) @ weights)


def spearman_rho(pair: Mixture) -> float:
    of_component = _normal_product_of_ranks if pair.df is None else _student_product_of_ranks
    return float(12 * pair.weights @ [of_component(pair, k) for k in range(pair.n_components)] - 3)


def tail_coefficient(pair: Mixture) -> float:
    """Only the heaviest-tailed components reach a tail, and they reach both alike.

    Each adds the tail copula of a Student vector, taken at its shares of the two margins' tails.
    """
    if pair.df is None:
        return 0.0
    df, is_heaviest = pair.df.min(), pair.df == pair.df.min()
    spreads, factors = pair.spreads[is_heaviest], pair.factors[is_heaviest]
    r = factors[:, 1, 0] / spreads[:, 1]
    log_shares = np.log(pair.weights[is_heaviest, None]) + df * np.log(spreads)
    log_shares = scipy.special.log_softmax(log_shares, axis=0)
    ratios = np.exp((log_shares - log_shares[:, ::-1]) / df)
    slope = np.sqrt(df + 1) * spreads[:, 1] / factors[:, 1, 1]
    chances = scipy.special.stdtr(df + 1, slope[:, None] * (r[:, None] - ratios))
    return float((np.exp(log_shares) * chances).sum())
