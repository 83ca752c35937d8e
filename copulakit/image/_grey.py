"""A one-dimensional mixture, for images whose single channel has no copula."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Array, Floats, Indices
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.mixture._criteria import Scores, criteria, scores_of
from copulakit.mixture._run import Run

_SAMPLE_SIZE = 5000
MAX_ITER, _TOL = 500, 1e-3


@dataclass(frozen=True, eq=False)
class GreyModel:
    """It answers what `FittedModel` does, for rows of one value."""

    mixture: Mixture

    @classmethod
    def of(cls, weights: Floats, means: Floats, variances: Floats) -> "GreyModel":
        spreads = np.sqrt(np.broadcast_to(np.ravel(variances), len(weights)), dtype=np.float64)
        arrays = (weights, np.reshape(means, (-1, 1)), spreads[:, None, None])
        return cls(Mixture(*(np.array(array, dtype=np.float64) for array in arrays)))

    def _latent(self, X: Array) -> Floats:
        """A pixel that has constant channels only goes to the heaviest component."""
        usual = float(self.mixture.means[self.mixture.weights.argmax(), 0])
        return np.nan_to_num(np.array(X.T, dtype=np.float64, order="C"), copy=False, nan=usual)

    def posterior(self, X: Array) -> Floats:
        return self.mixture.posterior(self._latent(X))

    def labels(self, X: Array) -> Indices:
        return self.mixture.labels(self._latent(X))

    def observed(self, latent: Floats) -> Floats:
        return latent.T


@dataclass(frozen=True, eq=False)
class GreyFit:
    model: GreyModel
    run: Run
    start: Mixture
    least_variance: float
    doubt: None = None


def _even_quantiles(margin: EmpiricalMargin, count: int) -> Floats:
    return margin.quantile((np.arange(count) + 0.5) / count)


def _em(x: Floats, start: GreyModel, least_variance: float) -> GreyFit:
    model, run = start, Run(start.mixture, -np.inf)
    while len(run.trace) < MAX_ITER and not run.converged:
        value = float(model.mixture.joint_log_density(x[None]).mean())
        shares = model.posterior(x[:, None])
        sizes = shares.sum(axis=0) + 10 * np.finfo(float).eps
        means = x @ shares / sizes
        variances = (shares * (x[:, None] - means) ** 2).sum(axis=0) / sizes
        model = GreyModel.of(sizes / sizes.sum(), means, variances + least_variance)
        run = Run(model.mixture, value, [*run.trace, value], abs(value - run.value) < _TOL)
    return GreyFit(model, run, start.mixture, least_variance)


def _fit(margin: EmpiricalMargin, sample: Floats, n_components: int) -> GreyFit:
    # No value may count for so much that two components start on it.
    capped = np.minimum(margin.counts, margin.counts.sum() / len(sample))
    centers = _even_quantiles(EmpiricalMargin(margin.values, capped), n_components)
    if len(np.unique(centers)) < n_components:
        centers = margin.values[np.linspace(0, len(margin.values) - 1, n_components).astype(int)]
    sample = np.concatenate([sample, centers])

    spread = np.ptp(sample) or 1.0
    step = np.diff(margin.values).min() if len(margin.values) > 1 else 1.0
    width = np.diff(centers).min() / 4 if n_components > 1 else spread
    start = GreyModel.of(np.full(n_components, 1 / n_components), centers, np.array(width**2))
    # A value stands for an interval one step wide, so no component can be narrower.
    return _em(sample, start, float(max(step**2 / 12, 1e-8 * spread**2)))


def grey_fits(margin: EmpiricalMargin, counts: list[int]) -> Iterator[tuple[GreyFit, Scores]]:
    """Fit Gaussian mixtures of these sizes to evenly spaced quantiles."""
    sample = _even_quantiles(margin, int(min(_SAMPLE_SIZE, margin.counts.sum())))
    for count in counts:
        fit = _fit(margin, sample, count)
        value = float(fit.model.mixture.joint_log_density(sample[None]).mean())
        by_name = criteria(value, len(sample), 3 * count - 1)
        yield fit, scores_of(count, fit.run.value, fit.run.converged, by_name)
