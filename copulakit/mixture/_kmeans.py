"""A few steps of k-means, for starting points."""

import numpy as np
from scipy.cluster.vq import vq
from sklearn import config_context
from sklearn.cluster import kmeans_plusplus

from copulakit._support.typing import Floats, Indices


def nearest(points: Floats, centers: Floats) -> Indices:
    return vq(points, centers, check_finite=False)[0]


def kmeans_labels(
    points: Floats, n_groups: int, n_steps: int, seed: int, weights: Floats | None = None
) -> Indices:
    # scikit-learn's KMeans would start its own OpenMP threads, which hang in a forked child.
    with config_context(assume_finite=True, skip_parameter_validation=True):
        centers = kmeans_plusplus(points, n_groups, sample_weight=weights, random_state=seed)[0]
    for _ in range(n_steps):
        members = (np.arange(n_groups)[:, None] == nearest(points, centers)).astype(np.float64)
        if weights is not None:
            members *= weights
        sizes = members.sum(axis=1, keepdims=True)
        np.divide(members @ points, sizes, out=centers, where=sizes > 0)
    return nearest(points, centers)
