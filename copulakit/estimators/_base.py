"""The estimator that GMCM and SMCM share. A family supplies only what is its own."""

import warnings
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from copulakit._support.typing import Seed
from copulakit.copulas._mixture import BaseMixture
from copulakit.estimators._access import adopt_fit, settings_of
from copulakit.estimators._queries import LatentMixtureModel
from copulakit.mixture import _validation
from copulakit.mixture._engine import fit_table


class BaseMixtureCopulaModel(LatentMixtureModel):
    _is_student = False

    def __init__(
        self,
        n_components: int = 2,
        *,
        solver: str = "lbfgs",
        likelihood: str = "interval",
        ties: str = "average",
        max_levels: int | None = 4096,
        covariance_type: str = "full",
        shrinkage: float = 0.0,
        n_init: int | str = "auto",
        init: BaseMixture | None = None,
        selection: str = "compact",
        max_iter: int | None = None,
        tol: float = 1e-4,
        pem_stop: str = "likelihood",
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.solver = solver
        self.likelihood = likelihood
        self.ties = ties
        self.max_levels = max_levels
        self.covariance_type = covariance_type
        self.shrinkage = shrinkage
        self.n_init = n_init
        self.init = init
        self.selection = selection
        self.max_iter = max_iter
        self.tol = tol
        self.pem_stop = pem_stop
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the margins and fit the copula.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numbers in at least two columns. Only their order within a column matters. NaN, NA
            and masked values are missing at random. A constant column is left out, with a warning.
            A Dask array, a Zarr store or a large memory-mapped array is fitted chunk by chunk,
            and every result that has one entry for each row is then a lazy Dask array.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts. Weights that average less than 1 are scaled up to that.
        """
        settings = settings_of(self)
        _validation.check_parameters(settings)
        # A fit that fails must not leave the old model under the new data's column names.
        self.__dict__.pop("_model", None)
        rows = self._rows(X, sample_weight, fitting=True)
        fit = fit_table(rows, settings, getattr(self, "feature_names_in_", None))
        self.labels_ = rows.labels(fit.model)
        adopt_fit(self, fit)
        if fit.doubt:
            warnings.warn(fit.doubt, ConvergenceWarning, stacklevel=2)
        return self

    def _adopt(self, copula: BaseMixture) -> None:
        """Set the attributes that hold the parameters. A family adds its own."""
        self.copula_ = copula
        self.weights_, self.means_ = copula.weights.copy(), copula.means.copy()
