"""Runs an estimator, and holds its result."""

import re
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from copulakit._support.checks import check_choice
from copulakit._support.names import unused_name
from copulakit._support.summary import Summary
from copulakit._support.typing import Floats
from copulakit.copulas._base import with_names
from copulakit.copulas._fitting import errors
from copulakit.copulas._fitting.boxed import model_for
from copulakit.copulas._fitting.model import Model
from copulakit.copulas._fitting.sample import Sample

# The rank correlation that each method matches, if any.
METHODS = {"ml": None, "mpl": None, "itau": "tau", "irho": "rho", "tau": "tau", "rho": "rho"}
_SUSPICIOUS_TAU = 0.995


_MOST_SUMMARISED_ERRORS = 300  # beyond this they take minutes


class CopulaFit:
    """The result of a family's `fit`.

    Attributes
    ----------
    copula : copula
    method : str
    parameters : ndarray of shape (n_parameters,)
    parameter_names : list of str
        With columns by position, as in "corr[0, 1]".
    named_parameters : dict
        The same estimates, under the columns' own names if `u` was a DataFrame.
    n_parameters : int
    n_samples : float
        The number of rows, or their total weight.
    log_likelihood, aic, bic : float
    std_error : float, or ndarray for several parameters
        For "ml", from the inverse Hessian, which takes the uniforms as known. For the other
        methods, the same as `rank_std_error`.
    rank_std_error : float, or ndarray for several parameters
        Allows for the uniforms being ranks. Both errors are worked out when first asked for.
        They are infinite if the likelihood has no smooth peak at the estimate.
    """

    def __init__(self, model: Model, x: Floats, sample: Sample, method: str) -> None:
        self._model, self._x, self._sample = model, x, sample
        self.copula, self.method = with_names(model.copula(x), sample.names), method
        self.parameters, self.parameter_names = model.parameters(x).copy(), list(model.names)
        self.n_parameters, self.n_samples = len(x), sample.total
        self.log_likelihood = model.log_likelihood(x, sample)
        self.aic = 2 * self.n_parameters - 2 * self.log_likelihood
        self.bic = float(np.log(self.n_samples)) * self.n_parameters - 2 * self.log_likelihood

    def __repr__(self) -> str:
        return f"<CopulaFit of {self.copula!r}, log-likelihood {self.log_likelihood:.6g}>"

    @property
    def named_parameters(self) -> dict[str, float]:
        names, labels = self._sample.names, list(self.parameter_names)
        for k, label in enumerate(labels if names else ()):
            if names and (pair := re.fullmatch(r"corr\[(\d+), (\d+)\]", label)):
                labels[k] = f"corr[{names[int(pair[1])]}, {names[int(pair[2])]}]"
        taken: set[str] = set()
        return {
            unused_name(k, taken): x for k, x in zip(labels, self.parameters.tolist(), strict=True)
        }

    def summary(self) -> Summary:
        """Describe the estimates, with standard errors that allow for ranks, and the criteria."""
        import pandas as pd

        table = pd.DataFrame({"estimate": self.named_parameters}, dtype=float)
        if self.n_parameters <= _MOST_SUMMARISED_ERRORS:
            table["std_error"] = np.ravel(self.rank_std_error)
        family = type(getattr(self.copula, "copula", self.copula)).__name__
        family += f" of {self.copula.family.__name__}" if hasattr(self.copula, "family") else ""
        family += f", rotated by {self.copula.degrees}" if hasattr(self.copula, "degrees") else ""
        facts: dict[str, Any] = {
            "family": family,
            "rows": f"{self.n_samples:,.10g}",
            "method": self.method,
        }
        facts |= {"log-likelihood": self.log_likelihood, "AIC": self.aic, "BIC": self.bic}
        return Summary("Copula fit", facts, {"Parameters": table} if len(table) else {})

    def _errors(self, formula: Callable[..., Floats], *options: str) -> Any:
        if self.n_parameters == 0:
            return np.empty(0)
        result = formula(self._model, self._x, self._sample, *options)
        return float(result[0]) if self.n_parameters == 1 else result

    @cached_property
    def std_error(self) -> Any:
        return self._errors(errors.hessian_errors) if self.method == "ml" else self.rank_std_error

    @cached_property
    def rank_std_error(self) -> Any:
        measure = METHODS[self.method]
        if measure is None:
            return self._errors(errors.rank_errors)
        return self._errors(errors.matching_errors, measure)


def estimate(model: Model, sample: Sample, method: str) -> CopulaFit:
    check_choice("method", method, METHODS)
    model, measure = model_for(model, sample), METHODS[method]
    x = model.maximise(sample) if measure is None else model.match(sample, measure)
    return CopulaFit(model, x, sample, method)


def is_nearly_singular(tau: float | Floats) -> bool:
    """Judge a copula by its Kendall's tau: one number, or the matrix of its pairs."""
    sizes = np.abs(tau)
    return bool((sizes if sizes.ndim == 0 else np.triu(sizes, 1).max()) > _SUSPICIOUS_TAU)


def warn_of_troubles(fit: CopulaFit, stacklevel: int = 3) -> None:
    if is_nearly_singular(fit.copula.tau):
        troubles = [
            "some columns are nearly identical, or mirror images: the estimate is unreliable, "
            "and stops where Kendall's tau is 0.999 in size"
        ]
    elif fit.log_likelihood == -np.inf:
        troubles = ["some rows lie where the fitted copula has no density; try method='ml'"]
    else:
        troubles = fit._model.troubles(fit._x, fit._sample)
    for trouble in troubles:
        from sklearn.exceptions import ConvergenceWarning

        warnings.warn(trouble, ConvergenceWarning, stacklevel=stacklevel)


def fit_model(model: Model, sample: Sample, method: str) -> CopulaFit:
    fit = estimate(model, sample, method)
    warn_of_troubles(fit, stacklevel=4)
    return fit
