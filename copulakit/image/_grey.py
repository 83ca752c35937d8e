"""A one-dimensional mixture, for images whose single channel has no copula."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from copulakit._support.typing import Floats
from copulakit.estimators._select import ComponentSelection, choose_fit
from copulakit.margins._empirical import EmpiricalMargin

_SAMPLE_SIZE = 5000


def _even_quantiles(margin: EmpiricalMargin, count: int) -> Floats:
    return margin.quantile((np.arange(count) + 0.5) / count)


def _fit(margin: EmpiricalMargin, sample: Floats, n_components: int) -> GaussianMixture:
    # No value may count for so much that two components start on it.
    capped = np.minimum(margin.counts, margin.counts.sum() / len(sample))
    centers = _even_quantiles(EmpiricalMargin(margin.values, capped), n_components)
    if len(np.unique(centers)) < n_components:
        centers = margin.values[np.linspace(0, len(margin.values) - 1, n_components).astype(int)]
    sample = np.concatenate([sample, centers])

    spread = np.ptp(sample) or 1.0
    step = np.diff(margin.values).min() if len(margin.values) > 1 else 1.0
    width = np.diff(centers).min() / 4 if n_components > 1 else spread
    model = GaussianMixture(
        n_components,
        # A value stands for an interval one step wide, so no component can be narrower.
        reg_covar=float(max(step**2 / 12, 1e-8 * spread**2)),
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


def select_grey_mixture(margin: EmpiricalMargin, counts: list[int]) -> ComponentSelection:
    """Fit Gaussian mixtures of these sizes to evenly spaced quantiles, and choose by BIC."""
    sample = _even_quantiles(margin, int(min(_SAMPLE_SIZE, margin.counts.sum())))
    return choose_fit((_fit(margin, sample, count) for count in counts), sample[:, None], "bic")
