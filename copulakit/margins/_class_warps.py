"""Margins for labelled rows: each column is standardised, after a log if its classes are skewed."""

import numpy as np

from copulakit._support.typing import Floats, Indices
from copulakit.margins._empirical import EmpiricalMargin
from copulakit.margins._transforms import WarpTransform
from copulakit.margins._warp import Warp

# A log begins this many spreads outside the column's range. The nearer, the more it bends.
_OFFSETS = np.array([3, 1, 0.3, 0.1, 0.03, 0.01, 0.003])
_KNOTS = 64
_REACH = 1.0
_TAIL_PERCENT = 0.5


def center_and_spread(x: Floats) -> tuple[float, float]:
    """A few wild values must not set them, unless nothing else varies."""
    low, high = np.percentile(x, [_TAIL_PERCENT, 100 - _TAIL_PERCENT], method="nearest")
    tame = x.clip(low, high) if low < high else x
    size = np.abs(tame).max() or 1.0
    return size * (tame / size).mean(), size * (tame / size).std() or size


def _misfit(z: Floats, classes: Indices, weights: Floats) -> float:
    """Return minus the log-likelihood of normal classes. Each variance is half the pooled one."""
    masses = np.maximum(np.bincount(classes, weights), 1e-300)
    gaps = z - (np.bincount(classes, weights * z) / masses)[classes]
    scatters = np.bincount(classes, weights * gaps**2)
    variances = (scatters / masses + scatters.sum() / masses.sum()) / 2 + 1e-300
    return (masses @ np.log(variances) + (scatters / variances).sum()) / 2


def _bent(x: Floats, classes: Indices, weights: Floats, ends: Floats, unit: float) -> Floats | None:
    """Return the knots between which a log rises by equal steps, if one pays for its parameter."""
    span = (ends[1] - ends[0]) / unit
    lowest, best = _misfit((x - ends[0]) / unit, classes, weights) - np.log1p(weights.sum()), None
    for end, side in zip(ends, (1, -1), strict=True):
        for offset in _OFFSETS:
            z = np.log(side * (x - end) / unit + offset)
            if (misfit := _misfit(z, classes, weights) + weights @ z) < lowest:
                steps = np.geomspace(offset, span + offset, _KNOTS) - offset
                lowest, best = misfit, np.sort(end + side * unit * steps)
    return best if best is not None and (np.diff(best) > 0).all() else None


def class_margins(
    X: Floats, classes: Indices, weights: Floats, unlabelled: Floats, kind: str
) -> WarpTransform:
    """`kind` is "linear" or "smooth". Only the columns' ranges are kept of the rows."""
    columns, warps, scales = [], [], []
    for x, others in zip(X.T, unlabelled.T, strict=True):
        is_seen = ~np.isnan(x)
        every = np.append(x[is_seen], others[~np.isnan(others)])
        ends, (center, unit) = np.array([every.min(), every.max()]), center_and_spread(every)
        warp, knots = Warp(np.array([center, center + unit]), np.array([0.0, 1.0]), np.inf), None
        if kind == "smooth" and ends[0] < ends[1] and is_seen.any():
            with np.errstate(all="ignore"):
                knots = _bent(x[is_seen], classes[is_seen], weights[is_seen], ends, unit)
        if knots is not None:
            steps = np.arange(float(_KNOTS))
            middle, spread = center_and_spread(np.interp(every, knots, steps))
            warp = Warp(knots, (steps - middle) / spread, _REACH)
        distinct = np.unique(ends)
        columns.append(EmpiricalMargin(distinct, np.ones(len(distinct))))
        warps.append(warp)
        scales.append((center, unit))
    origins, units = np.array(scales).T
    return WarpTransform(
        columns, box_use="never", name=kind, warps=warps, origins=origins, units=units
    )
