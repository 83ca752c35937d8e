"""Clusters of any shape, each of which is a group of small components."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin
from sklearn.utils.validation import check_is_fitted

from copulakit._support.checks import check_choice, check_integer
from copulakit._support.limits import MOST_COMPONENTS
from copulakit._support.typing import Array, Floats, Seed
from copulakit.chunks._detect import is_lazy
from copulakit.estimators._access import describe_categories, describe_run, latent_moments
from copulakit.estimators._fitting import fit_rows
from copulakit.estimators._queries import DensityModel
from copulakit.mixture._clusters import cluster_chances
from copulakit.mixture._merging.tree import owners_at
from copulakit.mixture._model import Model
from copulakit.mixture._settings import Settings


class MergedMixture(ClusterMixin, DensityModel):
    """Finds clusters of any shape, such as rings, crescents and spirals.

    It fits many small Gaussian components after a smooth transform of each column, and joins those
    that share rows. Where ellipses do as well, it keeps the clusters of `TransformedMixture`. The
    result is a density, so it labels and scores new rows, and draws its own.

    Parameters
    ----------
    n_clusters : int or "auto", default=2
        At most 256. "auto" counts the peaks of the density that a deep valley parts from the rest.
        On a small table, chance gaps in thin curves can make it count too many.
    margins : {"auto", "linear", "smooth"}, default="auto"
        As in `TransformedMixture`.
    categorical_features : "from_dtype", None or array-like, default="from_dtype"
        As in `TransformedMixture`.
    random_state : int, RandomState, Generator or None, default=None
        For the starts, and the sample of a table with over 4,096 rows.

    Attributes
    ----------
    n_clusters_ : int
    labels_ : ndarray of shape (n_samples,)
    weights_ : ndarray of shape (n_clusters,)
        In falling order.
    component_clusters_, component_weights_ : ndarray of shape (n_components,)
        Each component's cluster and weight.
    means_ : ndarray of shape (n_components, n_features)
    covariances_ : ndarray of shape (n_components, n_features, n_features)
        The components' latent ones, as in `TransformedMixture`.
    linkage_ : ndarray of shape (n_components - 1, 4)
        The merges of the components, as `scipy.cluster.hierarchy.dendrogram` takes them. A height
        is about the distance between the two groups, in standard deviations of their components.
    lower_bound_ : float
        The log-density per row of the sample.
    is_categorical_, categories_, level_probabilities_, n_features_in_, feature_names_in_
        As in `TransformedMixture`, with a row for each cluster.

    Examples
    --------
    >>> import copulakit as ck
    >>> from sklearn.datasets import make_circles
    >>> X, ring = make_circles(600, noise=0.04, factor=0.4, random_state=0)
    >>> model = ck.MergedMixture("auto", random_state=0).fit(X)
    >>> model.n_clusters_, len(set(zip(model.labels_, ring)))
    (2, 2)
    >>> model.cut(3).n_clusters_
    3
    """

    def __init__(
        self,
        n_clusters: int | str = 2,
        *,
        margins: str = "auto",
        categorical_features: Any = "from_dtype",
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.margins = margins
        self.categorical_features = categorical_features
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the components, and merge them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numbers and categories, with gaps or without. It may be a Dask array or DataFrame.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts.
        """
        settings = merging_settings(self)
        self._forget()
        rows = self._rows(X, sample_weight, fitting=True)
        fit = fit_rows(rows, settings, self._vocabulary.categories, self._names)[0]
        describe_run(self, fit.run, fit.n_parameters)
        describe_merged(self, fit.model, rows.map(fit.model.leaves, dtype=np.uint8))
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return the log-density on the data's scale, shape (n_samples,)."""
        return super().score_samples(X)

    def cut(self, n_clusters: int) -> Self:
        """Return a fitted copy with another number of clusters, from the same components.

        In its `labels_` every row stays with its component, so the cuts are nested. `predict` adds
        up each cluster's probabilities, and may differ for a few rows on a border.
        """
        check_is_fitted(self)
        model = self._model
        check_integer(
            "n_clusters, which is at most the number of components,",
            n_clusters,
            1,
            model.components.n_components,
        )
        assert model.grouping.merges is not None
        owners = owners_at(model.grouping.merges, model.components.weights, n_clusters)
        other = copy.copy(self).set_params(n_clusters=n_clusters)
        describe_merged(
            other, replace(model, grouping=replace(model.grouping, owners=owners)), self._leaves
        )
        return other


def merging_settings(estimator: MergedMixture) -> Settings:
    count = estimator.n_clusters
    if not (isinstance(count, str) and count == "auto"):
        check_integer('n_clusters, unless it is "auto",', count, 1, MOST_COMPONENTS)
    check_choice("margins", estimator.margins, ("auto", "linear", "smooth"))
    own: Any = {"margins": estimator.margins, "random_state": estimator.random_state}
    return Settings(n_components=count, is_merged=True, **own)


def describe_merged(estimator: Any, model: Model, leaves: Array | None) -> None:
    """`leaves` are the training rows' components, if they are known."""
    owners, merges, weights = model.grouping.owners, model.grouping.merges, model.components.weights
    assert owners is not None and merges is not None  # noqa: PT018
    estimator._model, estimator._leaves, estimator.linkage_ = model, leaves, merges.copy()
    estimator.component_clusters_, estimator.component_weights_ = owners.copy(), weights.copy()
    estimator.n_clusters_, estimator.weights_ = model.n_clusters, np.bincount(owners, weights)
    estimator.means_, estimator.covariances_ = latent_moments(model)
    describe_categories(estimator, model, cluster_chances(model))
    if leaves is not None:
        lazily: Any = is_lazy(leaves) and leaves
        estimator.labels_ = (
            owners[leaves]
            if lazily is False
            else lazily.map_blocks(owners.take, dtype=owners.dtype)
        )
