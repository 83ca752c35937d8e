"""A one-dimensional mixture, for images whose single channel has no copula."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from copulakit._typing import Array, Floats
from copulakit.margins._empirical import EmpiricalMargin

_SAMPLE_SIZE = 5000


def fit_grey_levels(values: Array, counts: Floats, n_components: int) -> GaussianMixture:
    """Fit a Gaussian mixture to evenly spaced quantiles of the values."""
    margin = EmpiricalMargin.learn(values, counts)[0]
    size = int(min(_SAMPLE_SIZE, counts.sum()))
    # Starts at distinct values, which keeps components apart when one value dominates.
    evenness = EmpiricalMargin(margin.values, np.minimum(margin.counts, counts.sum() / size))
    centers = evenness.quantile((np.arange(n_components) + 0.5) / n_components)
    if len(np.unique(centers)) < n_components:
        centers = margin.values[np.linspace(0, len(margin.values) - 1, n_components).astype(int)]
    sample = np.concatenate([margin.quantile((np.arange(size) + 0.5) / size), centers])

    spread = np.ptp(sample) or 1.0
    step = np.diff(margin.values).min() if len(margin.values) > 1 else 1.0
    width = np.diff(centers).min() / 4 if n_components > 1 else spread
    model = GaussianMixture(
        n_components,
        # A value stands for an interval one step wide, so no component can be narrower.
        reg_covar=max(step**2 / 12, 1e-8 * spread**2),
        weights_init=np.full(n_components, 1 / n_components),
        means_init=centers[:, None],
        precisions_init=np.full((n_components, 1, 1), width**-2),
        init_params="random_from_data",
        max_iter=500,
        random_state=0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit(sample[:, None])
