"""The log of a copula's mean density over boxes: their probability, over their volume."""

from itertools import product
from typing import Any

import numpy as np
import scipy

from copulakit._kernels import ENDLESS
from copulakit._support.blocks import row_blocks
from copulakit._support.typing import Floats
from copulakit.copulas._base import inside_unit_interval
from copulakit.copulas._latent import standard_mixture
from copulakit.copulas._unit_boxes import Shape, UnitBoxes

# A sum of corners that is this small beside its terms is mostly rounding.
_LEAST_SHARE_OF_TERMS = 1e-12
_MOST_NESTED_CORNERS_DIM = 8
# Beside a wide side, a point of a nested copula reaches this share of the way to the nearer face.
_POINT_REACH = 0.02
_NESTED_POINTS = 128


def _pair(first: Floats, second: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(first, second), axis=-1)


def _archimedean_shape(family: Any, theta: float, shape: Shape) -> Floats:
    """The sides fold into one value v = C(edges) at each corner. The derivative of C(points, v) by
    the points is then h(v | first) times the density at C(first, v) and the other points."""
    pair, (_, points, limits, lower, upper) = family(theta), shape
    n_points, signs = points.shape[1], np.ones(1)
    v: Floats = np.ones((len(points), 1))
    if not lower.size and (limits == 1).all():
        return family(theta, n_points).logpdf(points) if n_points > 1 else np.zeros(len(points))
    if limits.size:
        v = family(theta, limits.shape[1]).cdf(limits)[:, None] if limits.shape[1] > 1 else limits
    for low, high in zip(lower.T, upper.T, strict=True):
        v = np.hstack([pair.cdf(_pair(v, edge[:, None])) for edge in (high, low)])
        signs = np.append(signs, -signs)
    log_terms = np.log(pair.conditional_cdf(_pair(points[:, :1], v)) if n_points else v)
    if n_points > 1:
        at = points[:, None].repeat(len(signs), axis=1)
        at[..., 0] = inside_unit_interval(pair.cdf(_pair(points[:, :1], v)))
        log_terms += family(theta, n_points).logpdf(at)
    largest = log_terms.max(axis=1).clip(-1e300, 1e300)
    total = np.exp(log_terms - largest[:, None]) @ signs
    log_volume = np.log(np.c_[limits, upper - lower]).sum(axis=1)
    result = largest + np.log(total.clip(0)) - log_volume
    if lower.size and (lost := ~(total > _LEAST_SHARE_OF_TERMS)).any():
        centers, none = np.c_[points, (lower + upper) / 2][lost], lower[lost, :0]
        at_centers = _archimedean_shape(
            family, theta, Shape(shape.rows, centers, limits[lost], none, none)
        )
        most = largest + np.log(_LEAST_SHARE_OF_TERMS) - log_volume
        result[lost] = np.minimum(at_centers, most[lost])
    return result


def archimedean(family: Any, theta: float, boxes: UnitBoxes) -> Floats:
    result = np.zeros(len(boxes.weights))
    with np.errstate(divide="ignore", under="ignore"):
        for shape in (shape for block in boxes.blocks for shape in block.shapes):
            width = 2 ** shape.lower.shape[1] * len(boxes.levels)
            for block in row_blocks(len(shape.rows), width):
                part = Shape._make(array[block] for array in shape)
                result[part.rows] += _archimedean_shape(family, theta, part)
    return result


def _corner_sum(copula: Any, lower: Floats, upper: Floats) -> Floats:
    total = np.zeros(len(lower))
    for is_low in product([False, True], repeat=copula.dim):
        total += (-1) ** sum(is_low) * copula.cdf(np.where(is_low, lower, upper))
    return total


def _sampled_mean(copula: Any, lower: Floats, upper: Floats) -> Floats:
    nodes = scipy.stats.qmc.Sobol(copula.dim, scramble=False).random(_NESTED_POINTS)
    nodes += 0.5 / _NESTED_POINTS
    result = np.empty(len(lower))
    for rows in row_blocks(len(lower), nodes.size):
        logs = copula.logpdf(lower[rows, None] + (upper - lower)[rows, None] * nodes)
        result[rows] = scipy.special.logsumexp(logs, axis=1) - np.log(len(nodes))
    return result


def nested(copula: Any, boxes: UnitBoxes) -> Floats:
    """Leaving columns out of a nested copula leaves a nested copula. A box is then a sum over its
    corners or, where that has too many terms or too few digits, a mean over a Sobol set."""
    all_lower, all_upper = boxes.edges()
    result = np.zeros(len(all_lower))
    patterns, pattern_of = np.unique(boxes.levels.T >= 0, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if len(columns := np.flatnonzero(pattern)) < 2:
            continue
        part = type(copula)(copula.family, copula.thetas[columns[1:] - 1])
        rows = np.flatnonzero(pattern_of.ravel() == number)
        lower, upper = all_lower[np.ix_(rows, columns)], all_upper[np.ix_(rows, columns)]
        logs, is_open = part.logpdf((lower + upper) / 2), (upper - lower).sum(axis=1) > 0
        reach = _POINT_REACH * np.minimum(lower, 1 - upper) * (lower == upper)
        lower, upper = lower - reach, upper + reach
        volumes = (upper - lower).prod(axis=1)
        if part.dim <= _MOST_NESTED_CORNERS_DIM and (solid := np.flatnonzero(is_open)).size:
            sums = _corner_sum(part, lower[solid], upper[solid])
            solid, sums = solid[sums > _LEAST_SHARE_OF_TERMS], sums[sums > _LEAST_SHARE_OF_TERMS]
            logs[solid], is_open[solid] = np.log(sums / volumes[solid]), False
        if is_open.any():
            logs[is_open] = _sampled_mean(part, lower[is_open], upper[is_open])
        result[rows] = logs
    return result


def latent_cells(boxes: UnitBoxes, df: float | None) -> tuple[Floats, Floats]:
    """Return the cells for the kernels of boxes, and each one's log-density or log-width."""
    margin, is_wide = standard_mixture(np.ones((1, 1)), df), boxes.is_wide
    cells, logs = np.zeros_like(boxes.cells), np.empty(len(is_wide))
    cells[:, 0] = margin.quantile(0, boxes.cells[:, 0].copy())
    cells[is_wide, 1] = margin.quantile(0, boxes.cells[is_wide, 1])
    cells[~is_wide] = cells[~is_wide].clip(-1e120, 1e120)
    logs[is_wide] = np.log(np.diff(boxes.cells[is_wide]).ravel())
    logs[~is_wide] = margin.log_density(0, cells[~is_wide, 0])
    return cells.clip(-ENDLESS, ENDLESS), logs


def elliptical(factor: Floats, df: float | None, boxes: UnitBoxes) -> Floats:
    cells, log_margins = latent_cells(boxes, df)
    joint = boxes.rows.posterior(standard_mixture(factor, df), cells)[0]
    return joint - np.append(log_margins, 0)[boxes.levels].sum(axis=0)
