"""One channel: a small weighted sample of its values, and the wild ones that a volume may have."""

import warnings
from dataclasses import replace

import numpy as np

from copulakit._support.typing import Floats
from copulakit.margins._empirical import EmpiricalMargin, bin_bounds
from copulakit.mixture._engine import fit_mixture
from copulakit.mixture._model import Model
from copulakit.mixture._rows import Rows, RowsInMemory
from copulakit.mixture._search import Fit
from copulakit.mixture._settings import Settings

# This fit stops early, which suits photos but not a volume's overlapping tissues.
_GREY = Settings(margins="points", solver="pem", tol=1e-3, max_iter=500)
_BINS, _PIXELS_FOR_BIC = 2048, 5000

# A fence lies past the outer quantile by three times its distance from the inner one. For a normal
# tissue that is 4.5 of its spreads.
_INNER, _OUTER, _FENCE = 0.1, 0.02, 3
_MOST_WILD = 0.012  # more voxels are a tissue
_LEAST_HARM = 0.01  # the share of the variance that they must cause
_LEAST_GAIN = 5e-4  # in log-likelihood per voxel, for the others to need their last component
# Two components that are closer, in their spreads, may be one skewed background.
_LEAST_SEPARATION = 2.5


def _sample(margin: EmpiricalMargin, counts: list[int]) -> Rows:
    """Bin the values. BIC would split a photo without end, so it is told of fewer pixels."""
    starts = bin_bounds(margin.totals, max(_BINS, 2 * counts[-1]))[:-1]
    if len(starts) < counts[-1]:  # a few values hold nearly all pixels
        starts = np.union1d(starts, np.linspace(0, len(margin.values) - 1, counts[-1]).astype(int))
    values = margin.values[(starts + np.append(starts[1:], len(margin.values))) // 2]
    weights = np.add.reduceat(margin.counts, starts)
    weights = weights * min(1, _PIXELS_FOR_BIC / weights.sum() if counts[1:] else 1)
    if len(values) == 1:  # a component needs some width
        values = values + np.array([0, -1, 1]) * (0.5 + 1e-6 * abs(values))
        weights = np.array([min(weights[0], _PIXELS_FOR_BIC), 1, 1])
    return RowsInMemory(values[:, None], weights)


def fit_grey(margin: EmpiricalMargin, counts: list[int]) -> Fit:
    sizes = counts if counts[1:] else counts[0]
    return fit_mixture(_sample(margin, counts), replace(_GREY, n_components=sizes))


def _variance(margin: EmpiricalMargin, unit: float) -> float:
    return float(np.cov(margin.values / unit, aweights=margin.counts, ddof=0))


def _needs_all(margin: EmpiricalMargin, count: int) -> bool:
    """Say whether these values alone have a use for so many components."""
    if len(margin.values) <= count:
        return len(margin.values) == count
    rows, settings = _sample(margin, [count]), Settings(margins="linear", random_state=0)
    fewer, full = (fit_mixture(rows, replace(settings, n_components=n)) for n in (count - 1, count))
    mixture = full.model.components
    separation = np.ptp(mixture.means) / np.sqrt(np.mean(mixture.spreads**2))
    is_gain = full.run.value - fewer.run.value > _LEAST_GAIN
    return is_gain and (count > 2 or separation > _LEAST_SEPARATION)


def without_wild_values(
    margin: EmpiricalMargin, counts: list[int]
) -> tuple[EmpiricalMargin, Floats | None]:
    """If a few values would take a tissue's segment, return the others and their fences."""
    inner, outer = (margin.quantile(np.array([share, 1 - share])) for share in (_INNER, _OUTER))
    ends = outer + _FENCE * (outer - inner)
    is_tame = (margin.values >= ends[0]) & (margin.values <= ends[1])
    tame = EmpiricalMargin(margin.values[is_tame], margin.counts[is_tame])
    share, unit = 1 - tame.totals[-1] / margin.totals[-1], np.abs(margin.values[[0, -1]]).max()
    if counts[-1] == 1 or is_tame.all() or share > _MOST_WILD:
        return margin, None
    is_harmed = _variance(tame, unit) < (1 - _LEAST_HARM) * _variance(margin, unit)
    if not (is_harmed and _needs_all(tame, max(counts[0], 2))):
        return margin, None
    warnings.warn(
        f"{share:.2%} of the voxels are far brighter or darker than the rest, so they are left out "
        "of the fit and join the nearest segment. To give them one, paint some as scribbles",
        stacklevel=5,
    )
    return tame, ends


def limits_of(model: Model) -> tuple[float, float]:
    """Return the range to clip to, lest the widest component win all that is far out."""
    (low, high), centers = (model.quantiles(score)[:, 0] for score in (-2, 2)), model.quantiles()
    return float(low[centers.argmin()]), float(high[centers.argmax()])
