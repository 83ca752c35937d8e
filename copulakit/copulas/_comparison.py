"""Tests of which of two fitted families is nearer the truth. Neither needs to be right."""

from typing import NamedTuple

import numpy as np
import scipy

from copulakit._support.checks import check_choice
from copulakit._support.typing import Floats
from copulakit.copulas._fitting.result import CopulaFit
from copulakit.copulas._rotated import Rotated, turned_back


class Comparison(NamedTuple):
    """A positive `statistic` favours the first fit. `pvalue` is two-sided."""

    statistic: float
    pvalue: float


def _by_row(fit: CopulaFit) -> tuple[Floats, Floats]:
    """Return the rows as they were given, and the log-likelihood of each."""
    sample, copula = fit._sample, fit._model.copula(fit._x)
    boxes = sample.boxes
    logs = (
        copula._logpdf(sample.u, 0)
        if boxes is None
        else copula._log_mean_density(boxes)[boxes.inverse]
    )
    is_rotated = isinstance(fit.copula, Rotated)
    return (turned_back(sample, fit.copula.degrees) if is_rotated else sample).u, logs


def _differences(first: CopulaFit, second: CopulaFit, penalty: str) -> tuple[Floats, Floats]:
    """Return each row's gain in log-likelihood less its share of the penalty, and its weight."""
    check_choice("penalty", penalty, ("bic", "aic", "none"))
    if not isinstance(first, CopulaFit) or not isinstance(second, CopulaFit):
        raise ValueError("the test takes two results of `fit`, such as Clayton.fit(u)")
    (u, ours), (other, theirs), weights = _by_row(first), _by_row(second), first._sample.weights
    is_same = u.shape == other.shape and np.allclose(u, other, rtol=0, atol=1e-12)
    is_alike = (first._sample.boxes is None) == (second._sample.boxes is None)
    if not (is_same and is_alike and np.array_equal(weights, second._sample.weights)):
        raise ValueError("the two fits must have the same u, sample_weight and likelihood")
    if not np.isfinite([ours, theirs]).all():
        raise ValueError("a fit has no density at some rows, which rules it out with no test")
    each = {"bic": np.log(first.n_samples) / 2, "aic": 1, "none": 0}[penalty]
    cost = each * (first.n_parameters - second.n_parameters)
    return ours - theirs - cost / first.n_samples, weights


def vuong_test(first: CopulaFit, second: CopulaFit, penalty: str = "bic") -> Comparison:
    """Test whether the rows' mean gain in log-likelihood is 0 (Vuong 1989).

    The statistic is standard normal if the families are equally near the truth and do not both
    contain it.

    Parameters
    ----------
    first, second : CopulaFit
        Fits to the same data.
    penalty : {"bic", "aic", "none"}, default="bic"
        What each further parameter costs.

    Examples
    --------
    >>> from copulakit import copulas
    >>> u = copulas.Clayton(2).rvs(500, random_state=0)
    >>> test = copulas.vuong_test(copulas.Clayton.fit(u), copulas.Frank.fit(u))
    >>> test.statistic > 0, test.pvalue < 0.001
    (True, True)
    """
    gains, weights = _differences(first, second, penalty)
    mean = np.average(gains, weights=weights)
    variance = np.average((gains - mean) ** 2, weights=weights)
    if variance < 1e-24:  # the two fits are the same copula
        return Comparison(0.0, 1.0)
    z = float(mean * np.sqrt(weights.sum() / variance))
    return Comparison(z, float(2 * scipy.special.ndtr(-abs(z))))


def clarke_test(first: CopulaFit, second: CopulaFit, penalty: str = "bic") -> Comparison:
    """Test whether as many rows favour each fit (Clarke 2007), with the arguments of `vuong_test`.

    The statistic is the number of rows that favour the first, less the number that favour the
    second. It weighs a few extreme rows less than Vuong's does.
    """
    gains, weights = _differences(first, second, penalty)
    wins, losses = weights[gains > 1e-12].sum(), weights[gains < -1e-12].sum()
    # The binomial distribution's tail, in a form that takes weights that are not whole.
    tail = (
        scipy.special.betainc(max(wins, losses), min(wins, losses) + 1, 0.5) if wins + losses else 1
    )
    return Comparison(float(wins - losses), float(min(2 * tail, 1)))
