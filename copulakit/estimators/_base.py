"""The estimator that GMCM and SMCM share. A family supplies only what is its own."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from copulakit._kernels import Mixture
from copulakit._support.checks import number_of_starts, random_generator, stopped_early
from copulakit._support.progress import Progress
from copulakit._support.typing import Seed
from copulakit.copulas._mixture import BaseMixture, copula_of
from copulakit.estimators._queries import LatentMixtureModel
from copulakit.margins._levels import Grid
from copulakit.mixture import _validation
from copulakit.mixture._family import Family, is_near_collapse
from copulakit.mixture._fit import DEFAULT_MAX_ITER, Fit, anchored
from copulakit.mixture._fitted import FittedModel
from copulakit.mixture._rows import Rows
from copulakit.mixture._run import Run


class BaseMixtureCopulaModel(LatentMixtureModel, ABC):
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

    @abstractmethod
    def _family(self, dim: int) -> Family:
        """Return the mixtures that this estimator chooses from."""

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Learn the margins and fit the copula.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Finite numbers in at least two columns. Only their order within a column matters.
            A Dask array, a Zarr store or a large memory-mapped array is fitted chunk by chunk,
            and every result that has one entry for each row is then a lazy Dask array.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts. Weights that average less than 1 are scaled up to that.
        """
        _validation.check_parameters(self)
        # A fit that fails must not leave the old model under the new data's column names.
        self.__dict__.pop("_model", None)
        rows = self._rows(X, sample_weight, fitting=True)
        family = self._family(rows.dim)
        _validation.check_shape(rows, self.n_components)
        run = self._run(rows, family, _validation.checked_init(self.init, family))
        self._describe(run, family)
        model = FittedModel(rows.margins, self.ties, self.copula_._latent)
        self.labels_ = rows.labels(model)
        self._model = model
        self._warn_unless_converged(run)
        return self

    def _run(self, rows: Rows, family: Family, init: Mixture | None) -> Run:
        grid = Grid.of(rows.margins, self.ties, self.max_levels)
        prior_mass = self.shrinkage / (1 - self.shrinkage) / self.n_components
        likelihood = rows.likelihood(grid, self.likelihood == "interval", prior_mass)
        names = getattr(self, "feature_names_in_", None)
        _validation.check_table(likelihood.table, self.n_components, names)
        with Progress(bool(self.verbose)) as progress:
            run = Fit(
                family,
                solver=self.solver,
                pem_rule=self.pem_stop,
                n_init=number_of_starts(self.n_init),
                compact=self.selection == "compact",
                max_iter=DEFAULT_MAX_ITER[self.solver] if self.max_iter is None else self.max_iter,
                tol=self.tol,
                rng=random_generator(self.random_state),
                progress=progress,
            ).run(likelihood, init)
        if not np.isfinite(run.value):
            raise ValueError(
                "the likelihood could not be computed at the start: its components are too "
                "narrow for their distance, or the weights too uneven. Try another `init`."
            )
        return replace(run, converged=False) if self._has_collapsed(run) else run

    def _has_collapsed(self, run: Run) -> bool:
        return self.likelihood == "point" and is_near_collapse(run.mixture)

    def _adopt(self, copula: BaseMixture) -> None:
        """Set the attributes that hold the parameters. A family adds its own."""
        self.copula_ = copula
        self.weights_, self.means_ = copula.weights.copy(), copula.means.copy()

    def _describe(self, run: Run, family: Family) -> None:
        """Set the attributes, all of which describe the winning run."""
        self._adopt(copula_of(anchored(run.mixture)))
        self._describe_run(run, family.n_parameters)

    def _warn_unless_converged(self, run: Run) -> None:
        if run.converged or self.max_iter == 0:
            return
        if self._has_collapsed(run):
            advice = 'A component collapsed, which likelihood="interval" prevents'
        else:
            advice = "Raise max_iter or tol, or try another solver"
        warnings.warn(f"{stopped_early(self.n_iter_)}. {advice}", ConvergenceWarning, stacklevel=3)
