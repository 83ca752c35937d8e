"""Margins from scipy.stats: checking them, fitting them, and choosing one by BIC."""

import warnings
from typing import Any

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copulas._empirical_margin import EmpiricalDistribution

_ANYWHERE = ("norm", "t", "logistic", "laplace", "skewnorm")
_POSITIVE = ("expon", "gamma", "lognorm", "weibull_min")
_SHIFTED = ("lognorm", "gamma", "weibull_min")
# A fit is poor if its CDF is this far from the data's, and chance would be so once in 100 times.
_MOST_DISTANCE, _KOLMOGOROV_QUANTILE = 0.04, 1.63
_HEAVY_SHARE, _HEAVY_ROWS = 0.2, 10  # no density describes a value that is tied so often


def check_margin(margin: Any, label: str) -> None:
    """scipy has an older interface, with ppf, and a newer one, with icdf."""
    lacks_parameters = isinstance(margin, type) or getattr(margin, "numargs", 0) > 0
    if lacks_parameters or not (hasattr(margin, "ppf") or hasattr(margin, "icdf")):
        raise ValueError(
            f"the margin of {label} must be a distribution with its parameters, such as "
            f"scipy.stats.gamma(2); got {margin!r}"
        )
    if np.ndim(middle := quantiles(margin, np.float64(0.5))) or not np.isfinite(middle):
        raise ValueError(f"the margin of {label} must have one valid value for each parameter")


def is_discrete(margin: Any) -> bool:
    kinds = {kind.__name__ for kind in type(getattr(margin, "dist", margin)).__mro__}
    return bool(kinds & {"rv_discrete", "DiscreteDistribution"})


def quantiles(margin: Any, p: Any) -> Floats:
    return margin.ppf(p) if hasattr(margin, "ppf") else margin.icdf(p)


def jumps(margin: Any, x: Floats) -> Any:
    return margin.jumps(x) if isinstance(margin, EmpiricalDistribution) else 0


def described(margin: Any) -> str:
    if not hasattr(margin, "dist"):
        return getattr(margin, "name", None) or str(margin)
    named = (f"{name}={value:.4g}" for name, value in margin.kwds.items())
    return f"{margin.dist.name}({', '.join([*(f'{value:.4g}' for value in margin.args), *named])})"


def _fitted(family: Any, x: Floats, may_shift: bool = False) -> tuple[float, Any]:
    """Return the BIC and the fit. A family that starts at 0 stays there if the data lets it."""
    fixed = {"floc": 0} if family.a == 0 and x.min() > 0 and not may_shift else {}
    fixed |= {"fscale": 1} if fixed and family.b == 1 and x.max() < 1 else {}
    # scipy's searches start and stop as if values were of size 1.
    unit = 1.0 if "fscale" in fixed else x.std()
    with warnings.catch_warnings(action="ignore"):
        try:
            *shapes, location, scale = family.fit(x / unit, **fixed)
        except (ValueError, RuntimeError):
            return np.inf, None
        margin = family(*shapes, loc=location * unit, scale=scale * unit)
        bic = (len(shapes) + 2 - len(fixed)) * np.log(len(x)) - 2 * margin.logpdf(x).sum()
    return (float(bic), margin) if np.isfinite(bic) else (np.inf, None)


def _suits(margin: Any, x: Floats) -> bool:
    """Light ties count at their middle, so that rounding does not spoil a fit."""
    values, counts = np.unique(x, return_counts=True)
    if counts.max() >= max(_HEAVY_ROWS, _HEAVY_SHARE * len(x)):
        return False
    distance = np.abs(margin.cdf(values) - (counts.cumsum() - counts / 2) / len(x)).max()
    return bool(distance <= max(_MOST_DISTANCE, _KOLMOGOROV_QUANTILE / np.sqrt(len(x))))


def _automatic_margin(x: Floats) -> Any:
    from scipy import stats

    is_share = bool(0 < x.min() <= x.max() < 1)
    names = _ANYWHERE + _POSITIVE * bool(x.min() > 0) + ("beta",) * is_share
    fits = [_fitted(getattr(stats, name), x) for name in names]
    best = min(fits, key=lambda fit: fit[0])[1]
    if x.min() <= 0 or best is None or not _suits(best, x):
        fits += [_fitted(getattr(stats, name), x, may_shift=True) for name in _SHIFTED]
    margins = (margin for _, margin in sorted(fits, key=lambda fit: fit[0]) if margin is not None)
    return next((one for one in margins if _suits(one, x)), None) or EmpiricalDistribution(x)


def fitted_margin(choice: Any, x: Floats, label: str) -> Any:
    """Take "auto", a family or its name, or a distribution that is kept as it is."""
    from scipy import stats

    x = x[~np.isnan(x)]
    if isinstance(choice, str) and choice == "auto":
        return _automatic_margin(x)
    family = getattr(stats, choice, None) if isinstance(choice, str) else choice
    if not isinstance(family, stats.rv_continuous):
        check_margin(choice, label)
        return choice
    if (margin := _fitted(family, x)[1]) is None:
        raise ValueError(f"the margin {family.name} cannot be fitted to {label}")
    return margin
