"""The estimator that GMCM and SMCM share. A family supplies only what is its own."""

from copulakit._support.defaults import TWO_COMPONENTS
from copulakit._support.typing import Seed
from copulakit.copulas._base import with_names
from copulakit.copulas._mixture import BaseMixture
from copulakit.estimators._fitting import EngineModel
from copulakit.mixture._settings import MixtureFit


class BaseMixtureCopulaModel(EngineModel):
    _is_student = False

    def __init__(
        self,
        n_components: int = TWO_COMPONENTS,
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
        n_dimensions: int | None = None,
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
        self.n_dimensions = n_dimensions

    def _adopt_fit(self, fit: MixtureFit) -> None:
        assert fit.copula is not None
        self._adopt(fit.copula)

    def _adopt(self, copula: BaseMixture) -> None:
        """Set the attributes that hold the parameters. A family adds its own."""
        self.copula_ = with_names(copula, getattr(self, "feature_names_in_", None))
        self.weights_, self.means_ = copula.weights.copy(), copula.means.copy()
