"""Describes a model's clusters, each of which may have several components."""

from typing import Any

import numpy as np
import scipy

from copulakit._support.typing import Floats
from copulakit.copulas._latent import part_of
from copulakit.mixture._grouping import Grouping
from copulakit.mixture._model import Model


def quantiles_by_cluster(model: Model, share: float) -> Floats:
    """Return a quantile of each cluster's columns of numbers."""
    mixture, owners = model.components, model.grouping.owners
    if owners is None:
        special = scipy.special
        return model.quantiles(
            special.ndtri(share) if mixture.df is None else special.stdtrit(mixture.df, share)
        )
    parts = [part_of(mixture, owners == k) for k in range(model.n_clusters)]
    latent = [[one.quantile(j, np.array([share]))[0] for one in parts] for j in range(mixture.dim)]
    return model.encoding.decoded(model.values(np.array(latent)))


def cluster_chances(model: Model) -> Floats | None:
    if model.components.chances is None:
        return None
    weights, own = model.components.weights[:, None], Grouping(owners=model.grouping.owners)
    return own.posterior(weights * model.components.chances) / own.posterior(weights)


def with_likeliest_levels(model: Model, numbers: Floats, chances: Any) -> Floats:
    """Put the likeliest levels of each row of chances among its numbers."""
    categories = model.encoding.categories
    return categories.joined(numbers, categories.likeliest(chances, np.eye(len(numbers))))
