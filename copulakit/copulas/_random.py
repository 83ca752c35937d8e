"""Random mixture copulas, for simulation studies."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from copulakit._support.checks import check_integer, check_number, random_generator
from copulakit._support.typing import Floats, Seed
from copulakit.copulas._mixture import GaussianMixture, StudentMixture

_MEAN_SPREAD = 10.0
_EIGENVALUE_SPREAD = 8.0


def _pushed_apart(means: Floats, scales: Floats, separation: float) -> Floats:
    """Stretch the means until each pair is `separation` pooled standard deviations apart."""
    a, b = np.triu_indices(len(means), 1)
    gaps = (means[a] - means[b])[:, :, None]
    squares = (gaps * np.linalg.solve((scales[a] + scales[b]) / 2, gaps)).sum(axis=(1, 2))
    return means * max(1.0, separation / np.sqrt(squares.min(initial=np.inf)))


def random_mixture(
    n_components: int = 3,
    dim: int = 2,
    *,
    df: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    separation: float = 0.0,
    random_state: Seed = None,
) -> GaussianMixture | StudentMixture:
    """Draw a mixture copula. Its `sample` method gives labelled points.

    Weights are U(0, 1), normalised. Means are N(0, 10^2). Each component's matrix has
    eigenvalues `|N(0, 8^2)|` and uniformly random axes.

    Parameters
    ----------
    n_components : int, default=3
    dim : int, default=2
    df : float or array-like of shape (n_components,), default=None
        Degrees of freedom of Student components; None gives normal ones.
    weights : array-like of shape (n_components,), default=None
        Used in place of random weights.
    separation : float, default=0
        The least Mahalanobis distance between two means. They are stretched to reach it.
    random_state : int, RandomState, Generator or None, default=None

    Examples
    --------
    >>> from copulakit import copulas
    >>> u, labels = copulas.random_mixture(3, 2, df=4, random_state=0).sample(500, random_state=1)
    >>> u.shape, labels.shape
    ((500, 2), (500,))
    """
    check_integer("n_components", n_components, 1)
    check_integer("dim", dim, 2)
    check_number("separation", separation, 0)
    rng = random_generator(random_state)
    shares = 1 - rng.random(n_components)
    means = rng.normal(0, _MEAN_SPREAD, (n_components, dim))
    eigenvalues = np.abs(rng.normal(0, _EIGENVALUE_SPREAD, (n_components, 1, dim)))
    axes = scipy.stats.ortho_group.rvs(dim, n_components, random_state=rng).reshape(-1, dim, dim)
    scales = axes * eigenvalues @ axes.mT

    weights = shares / shares.sum() if weights is None else weights
    centers = _pushed_apart(means, scales, separation)
    if df is None:
        return GaussianMixture(weights, centers, scales)
    return StudentMixture(weights, centers, scales, df)
