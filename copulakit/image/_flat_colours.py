"""Images of a few flat colours, for which the likeliest copula is not the segmentation.

Ranks do not show how far apart the colours lie. So a fit may rather model the fringes that JPEG or
anti-aliasing puts around them.
"""

from dataclasses import replace

import numpy as np

from copulakit._support.missing import has_missing
from copulakit._support.typing import Array, Floats, Indices
from copulakit.copulas import GaussianMixture
from copulakit.image._colours import ColourTable
from copulakit.mixture._engine import fit_mixture
from copulakit.mixture._kmeans import kmeans_labels, nearest
from copulakit.mixture._search import Fit

_SAMPLE_SIZE = 1000
_LLOYD_STEPS = 5
_LEAST_AGREEMENT = 0.995  # of a fit with the groups, for it to stand
# Centres must be this many times the sum of their groups' spreads apart. Cutting a continuous
# range of colours, as in a photo, gives about 1.7.
_LEAST_SEPARATION = 4
_LEAST_PIXELS = 16  # fewer are hot pixels or dust, and no patch of a drawing


def one_component_each(values: Array, counts: Floats) -> GaussianMixture:
    """Return a copula that gives each distinct colour its own segment."""
    colours, inverse = np.unique(values, axis=0, return_inverse=True)
    sizes = np.bincount(inverse.ravel(), counts)
    places = np.column_stack([1 + np.unique(x, return_inverse=True)[1] for x in colours.T])
    narrow = np.tile(np.eye(values.shape[1]) / 400, (len(colours), 1, 1))
    return GaussianMixture(sizes / sizes.sum(), places, narrow)


def _moments(points: Floats, counts: Floats, labels: Indices) -> tuple[Floats, Floats, Floats]:
    parts = [(points[labels == k], counts[labels == k]) for k in np.unique(labels)]
    means = np.array([np.average(x, axis=0, weights=w) for x, w in parts])
    scatters = np.array([np.cov(x.T, aweights=w, ddof=0) for x, w in parts])
    return np.array([w.sum() for _, w in parts]) / counts.sum(), means, scatters


def _separate_groups(
    colours: Array, counts: Floats, channels: list[int], size: int
) -> tuple[GaussianMixture, Indices] | None:
    """If the colours form `size` groups far apart, return a copula of them and their labels."""
    totals = np.cumsum(counts)
    drawn = np.searchsorted(totals, (np.arange(_SAMPLE_SIZE) + 0.5) * totals[-1] / _SAMPLE_SIZE)
    sample = colours[drawn][:, channels].astype(np.float64)
    unit = np.abs(sample).max() or 1.0
    labels = kmeans_labels(sample / unit, size, _LLOYD_STEPS, seed=0)
    _, centers, scatters = _moments(sample / unit, np.ones(len(sample)), labels)
    gaps = centers[:, None] - centers
    reach = np.sqrt(np.einsum("abi,aij,abj->ab", gaps, scatters, gaps).clip(0))  # times the gap
    if (
        len(centers) < max(size, 2)
        or (_LEAST_SEPARATION * (reach + reach.T) > (gaps**2).sum(axis=2)).any()
    ):
        return None
    points = colours[:, channels].astype(np.float64) / unit
    labels = nearest(points, centers)
    weights, means, scatters = _moments(points, counts, labels)
    if weights.min() * totals[-1] < min(_LEAST_PIXELS, totals[-1] / size / 10):
        return None
    # Round components put the borders midway, however the fringes are correlated.
    variance = weights @ scatters.trace(axis1=1, axis2=2) + 1e-6 * (gaps**2).max()
    round_ones = np.tile(variance * np.eye(len(channels)), (size, 1, 1))
    return GaussianMixture(weights, means, round_ones), labels


def kept_apart(fit: Fit, colours: ColourTable, channels: list[int]) -> Fit:
    """If the colours form groups far apart and the fit mixes them, give each group a segment."""
    settings = fit.settings
    if settings.init is not None or settings.selection != "compact" or has_missing(colours.colours):
        return fit
    found = _separate_groups(colours.colours, colours.counts, channels, settings.n_components)
    if found is None:
        return fit

    def agreement(candidate: Fit) -> float:
        table = np.zeros((settings.n_components,) * 2)
        labels = candidate.model.labels(colours.colours[:, channels])
        np.add.at(table, (found[1], labels), colours.counts)
        return min(table.max(axis=0).sum(), table.max(axis=1).sum()) / table.sum()

    if (before := agreement(fit)) >= _LEAST_AGREEMENT:
        return fit
    held = replace(settings, init=found[0], n_init=1, max_iter=0)
    grouped = fit_mixture(colours.training(channels), held)
    return replace(grouped, candidates=fit.candidates) if agreement(grouped) > before else fit
