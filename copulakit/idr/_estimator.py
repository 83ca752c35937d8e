"""The IDR estimator."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from copulakit._support.checks import check_choice, check_number
from copulakit._support.summary import Summary
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.copulas._reproducibility import reproducibility_mixture
from copulakit.estimators._access import describe_run
from copulakit.estimators._profiles import mixture_summary
from copulakit.estimators._queries import LatentMixtureModel
from copulakit.idr._analysis import Settings, analyse, analyse_chunks, rate_rows
from copulakit.idr._rates import learn_chunked_rates, learn_rates, rates_of
from copulakit.mixture import _validation
from copulakit.mixture._rows import RowsInMemory


class IDR(LatentMixtureModel):
    """The irreproducible discovery rate of Li et al. (2011), for any number of replicates.

    The rows are a mixture of noise, whose replicates are independent, and of signal, whose
    replicates are higher and correlated. Only ranks are used.

    Parameters
    ----------
    solver : {"lbfgs", "l-bfgs-b", "pem", "nelder-mead", "annealing"}, default="lbfgs"
        All but "pem" maximise the likelihood.
    init : four numbers, dict or copulas.GaussianMixture, default=None
        A start, as (noise_weight, mu, sigma, rho). It is tried first.
    n_init : int or "auto", default="auto"
        "auto" tries `init` and six standard starts; 1 tries the first alone. More are random.
    fixed : dict, default=None
        Parameters to hold, as in ``{"mu": 2.5}``.
    bounds : dict, default=None
        Narrower limits, as in ``{"rho": (0.1, 0.99)}``.
    allow_negative_rho : bool, default=False
    filter_weak : bool, default=False
        Give local idr 1 to rows whose latent values sum to less than 0. With a high rho, rows
        that are weak in every replicate can otherwise look reproducible.
    pem_result : {"best", "last"}, default="best"
        Pseudo-EM's iterate of highest likelihood, or its fixed point, as the idr tool reports.
    spread_ties : bool, default=False
        Estimate the parameters with tied rows spread over the ranks that they cover, which is
        what the idr tool's random tie-breaks do. Equal rows still get equal rates.
    likelihood, ties, max_levels
        As in `GMCM`.
    max_iter : int, default=None
        None suits the solver. 0 takes the first start as it is.
    tol : float, default=None
        None suits the solver. For "pem" it bounds the sum of the parameters' changes, and for
        the others the gain in log-likelihood per row.
    random_state : int, RandomState, Generator or None, default=None
        Used by annealing, by random starts and by `sample`.
    verbose : bool, default=False

    Attributes
    ----------
    noise_weight_, mu_, sigma_, rho_ : float
        `sigma_` is a standard deviation.
    local_idr_ : ndarray of shape (n_samples,)
        Each row's probability of being noise.
    idr_ : ndarray of shape (n_samples,)
        The mean local idr of all rows whose local idr is no larger.
    labels_ : ndarray of shape (n_samples,)
        1 where the local idr is below 1/2, and else 0.
    copula_ : copulas.GaussianMixture
    lower_bound_, lower_bounds_, n_iter_, converged_, n_parameters_
        As in `GMCM`.

    Examples
    --------
    >>> import copulakit as ck
    >>> truth = ck.copulas.reproducibility_mixture(0.7, mu=3, sigma=1, rho=0.8)
    >>> scores, is_signal = truth.sample(20_000, random_state=0)
    >>> model = ck.IDR().fit(scores)
    >>> print(round(model.noise_weight_, 1), is_signal[model.reproducible(0.05)].mean().round(2))
    0.7 0.95
    """

    def __init__(
        self,
        *,
        solver: str = "lbfgs",
        init: Any = None,
        n_init: int | str = "auto",
        fixed: Mapping[str, float] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        allow_negative_rho: bool = False,
        filter_weak: bool = False,
        pem_result: str = "best",
        spread_ties: bool = False,
        likelihood: str = "interval",
        ties: str = "average",
        max_levels: int | None = 4096,
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.solver = solver
        self.init = init
        self.n_init = n_init
        self.fixed = fixed
        self.bounds = bounds
        self.allow_negative_rho = allow_negative_rho
        self.filter_weak = filter_weak
        self.pem_result = pem_result
        self.spread_ties = spread_ties
        self.likelihood = likelihood
        self.ties = ties
        self.max_levels = max_levels
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Rank the scores, fit the model, and rate every row.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_replicates)
            Scores, of which the larger are the stronger: negate p-values. They may be chunked or
            missing, as for `GMCM`. A missing score counts as unknown, and not as weak.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts.
        """
        _validation.check_shared_parameters(self)
        check_choice("pem_result", self.pem_result, ("best", "last"))
        if self.tol is not None:
            check_number("tol", self.tol, 0)
        self.__dict__.pop("_model", None)
        rows = self._rows(X, sample_weight, fitting=True)
        _validation.check_shape(rows, 2)
        names = getattr(self, "feature_names_in_", None)
        settings = Settings(**self.get_params(deep=False))
        if isinstance(rows, RowsInMemory):
            found = analyse(rows.X, rows.weights, names, settings)
            self._local_rates, self.idr_ = learn_rates(found.local_idr, rows.weights)
        else:
            found = analyse_chunks(rows, names, settings)
            self._local_rates, self.idr_ = learn_chunked_rates(found.local_idr, rows)

        self.noise_weight_, self.mu_, self.sigma_, self.rho_ = found.parameters
        self.copula_ = reproducibility_mixture(*found.parameters, rows.dim)
        describe_run(self, found.run, found.n_free)
        self.local_idr_, self.labels_ = found.local_idr, (found.local_idr < 0.5).astype(np.intp)
        self._model, self._filters_weak = found.model, bool(self.filter_weak)
        if found.warning_of_ties:
            warnings.warn(found.warning_of_ties, stacklevel=2)
        if found.warning_of_fit:
            warnings.warn(found.warning_of_fit, ConvergenceWarning, stacklevel=2)
        return self

    def summary(
        self, X: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Summary:
        """Describe the parameters, the rows that are reproducible, and each group's scores."""
        check_is_fitted(self)
        facts = {name: getattr(self, f"{name}_") for name in ("mu", "sigma", "rho")}
        has_rates = isinstance(getattr(self, "idr_", None), np.ndarray)
        for threshold in (0.01, 0.05) if has_rates else ():
            facts[f"rows with IDR <= {threshold}"] = int(self.reproducible(threshold).sum())
        return mixture_summary(self, X, sample_weight, facts)

    def reproducible(self, threshold: float = 0.05) -> Array:
        """Return a mask of the training rows whose IDR is at most the threshold."""
        check_is_fitted(self)
        check_number("threshold", threshold, 0, 1)
        if not hasattr(self, "idr_"):
            raise ValueError("the rates of chunked rows are not saved; use predict_idr(X)")
        return self.idr_ <= threshold

    def predict_local_idr(self, X: ArrayLike) -> Floats:
        """Return each row's probability of being noise, ranking it among the training rows."""
        return self._rows(X).map(partial(rate_rows, self._model, self._filters_weak))

    def predict_idr(self, X: ArrayLike) -> Floats:
        """Return the mean local idr of the training rows that are at least as reproducible."""
        local_idr = self.predict_local_idr(X)
        return rates_of(self._local_rates, local_idr)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the probabilities of noise and of signal, shape (n_samples, 2)."""
        local_idr = self.predict_local_idr(X)
        return np.abs(np.array([0, 1]) - local_idr[:, None])

    def predict(self, X: ArrayLike) -> Indices:
        """Return 1 for the rows that are more likely signal than noise, and 0 for the others."""
        return (self.predict_local_idr(X) < 0.5).astype(np.intp)
