"""The estimator that GMCM and SMCM share. A family supplies only what is its own."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from copulakit._checks import check_weights, random_generator
from copulakit._kernels import Mixture
from copulakit._progress import Progress
from copulakit._typing import Seed
from copulakit.copulas._mixture import BaseMixture, copula_of
from copulakit.margins._levels import LevelTable
from copulakit.margins._ranks import RankedRows, add_up, merge_short_rows
from copulakit.mixture import _validation
from copulakit.mixture._family import Family, is_near_collapse
from copulakit.mixture._fit import DEFAULT_MAX_ITER, Fit, anchored
from copulakit.mixture._fitted import FittedModel
from copulakit.mixture._likelihood import Likelihood
from copulakit.mixture._queries import LatentMixtureModel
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
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts. Weights that average less than 1 are scaled up to that.
        """
        _validation.check_parameters(self)
        # A fit that fails must not leave the old model under the new data's column names.
        self.__dict__.pop("_model", None)
        data = self._checked(X, fitting=True)
        _validation.check_shape(data.shape, self.n_components)
        family = self._family(data.shape[1])
        init = _validation.checked_init(self.init, family)

        weights = check_weights(sample_weight, len(data))
        rows, inverse = merge_short_rows(data)
        if inverse is not None:
            weights = add_up(inverse, weights, len(rows))
        ranked = RankedRows.learn(rows, weights)
        table = LevelTable.of(ranked, self.ties, self.max_levels)
        _validation.check_table(table, self.n_components, getattr(self, "feature_names_in_", None))

        run = self._run(table, family, init)
        self._describe(run, family)
        model = FittedModel(ranked.margins, self.ties, self.copula_._latent)
        has_every_row = ranked.indices.shape[1] == len(rows)
        labels = model.labels_at(ranked.indices) if has_every_row else model.labels(rows)
        self.labels_ = labels if inverse is None else labels[inverse]
        self._model = model
        self._warn_unless_converged(run)
        return self

    def _run(self, table: LevelTable, family: Family, init: Mixture | None) -> Run:
        prior_mass = self.shrinkage / (1 - self.shrinkage) / self.n_components
        likelihood = Likelihood(table, self.likelihood == "interval", prior_mass)
        with Progress(bool(self.verbose)) as progress:
            run = Fit(
                family,
                solver=self.solver,
                pem_rule=self.pem_stop,
                n_init=None if self.n_init == "auto" else int(self.n_init),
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
            advice = 'A component collapsed, which likelihood="interval" prevents.'
        else:
            advice = "Raise max_iter or tol, or try another solver."
        message = f"The fit stopped after {self.n_iter_} iterations without converging. {advice}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
