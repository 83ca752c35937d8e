"""The Gaussian and Student-t mixture copula models."""

from typing import Any

from numpy.typing import ArrayLike

from copulakit._support.defaults import TWO_COMPONENTS
from copulakit._support.typing import Seed
from copulakit.copulas._mixture import BaseMixture
from copulakit.estimators._fitting import EngineModel
from copulakit.estimators._transformed import TransformedMixture


class _MixtureCopula(EngineModel):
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


class GMCM(_MixtureCopula):
    """Gaussian mixture copula model: clusters that are normal after each column is transformed.

    Only ranks are used, so no increasing transform of a column changes the result.

    Parameters
    ----------
    n_components : int, default=2
        The number of clusters, at most 256.
    solver : {"lbfgs", "l-bfgs-b", "pem", "nelder-mead", "annealing"}, default="lbfgs"
        "lbfgs" maximises the likelihood with its exact gradient, and "l-bfgs-b" has scipy do the
        same more slowly. "pem" is pseudo-EM, which returns its best iterate but does not reach the
        maximum. The last two follow the papers' recipe: pseudo-EM from several starts, then that
        direct search.
    likelihood : {"interval", "point"}, default="interval"
        "interval" lets each value cover its interval of ranks, and cannot diverge on ties.
        "point", with ``ties="max"`` and ``max_levels=None``, is the papers' objective.
    ties : {"average", "max"}, default="average"
        The rank of equal values, in the point likelihood and in predictions.
    max_levels : int or None, default=4096
        A column with more distinct values is binned for the fit; None never bins.
        Predictions use exact ranks.
    covariance_type : {"full", "proportional", "tied", "diag"}, default="full"
        Each component has its own matrix, a multiple of a shared one, the shared one, or a diagonal
        one.
    shrinkage : float from 0 to 0.999, default=0
        Pulls correlations towards 0, by about this share for a component of average weight.
        Use it when a cluster has few rows per column.
    n_init : int or "auto", default="auto"
        The number of starts to race. "auto" is 14, down to 7 for costly problems, and 1 if
        `init` is given. With more than one, split and merge moves challenge the leader.
    init : copulas.GaussianMixture or copulas.StudentMixture, default=None
        A copula to start from. It is the first of the `n_init` starts.
    selection : {"compact", "likelihood"}, default="compact"
        Which optimum wins the race. "likelihood" takes the highest. "compact" discounts what
        small components gain by overfitting, and favours compact clusters among the optima that
        are not significantly below the highest.
    max_iter : int or None, default=None
        The most iterations of the final run on all rows. None is 1,000, or 100,000 for
        "nelder-mead". With 0, the start is evaluated and kept.
    tol : float, default=1e-4
        The run stops when the objective per row gains less than this in an iteration
        (for "lbfgs" averaged over five; for "nelder-mead" over a whole restart). From 1e-4 up,
        "lbfgs" on thousands of rows also stops within the sampling error of its working sample.
    pem_stop : {"likelihood", "increase", "latent", "parameters"}, default="likelihood"
        What must fall below `tol` to stop "pem": the absolute or the signed change in the copula
        likelihood, the absolute change in the latent mixture's, or the largest in a parameter.
    random_state : int, RandomState, Generator or None, default=None
    verbose : bool, default=False
        Show a progress bar.
    n_dimensions : int or None, default=None
        For wide tables: fit this many principal components of the standardised columns. Latent
        values, parameters and scores are then theirs, and `projection_` holds the weights.

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
        In falling order, unless there are `classes_`.
    means_ : ndarray of shape (n_components, n_features)
        Latent means. The first component's are 0.
    covariances_ : ndarray of shape (n_components, n_features, n_features)
        Latent covariances, in this shape for every `covariance_type`. The first component's
        variances are 1.
    copula_ : copulas.GaussianMixture
    labels_ : ndarray of shape (n_samples,)
    classes_ : ndarray of shape (n_components,)
        Only after a fit with `known_labels`.
    lower_bound_ : float
        The maximised objective per row, less the penalty if there is `shrinkage`.
    lower_bounds_ : ndarray of shape (n_iter,)
        The objective after each iteration of the final run.
    n_iter_ : int
    converged_ : bool
    n_parameters_ : int
        The number of identifiable parameters, which `aic` and `bic` count.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has column names.

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> latent = np.random.default_rng(0).normal(size=(900, 2))
    >>> latent[600:] += 7
    >>> model = ck.GMCM(2, random_state=0).fit(np.exp(latent))
    >>> np.bincount(model.labels_)
    array([600, 300])
    """


class SMCM(_MixtureCopula):
    """Student-t mixture copula model: a `GMCM` whose components have heavy tails.

    It has the parameters, attributes and methods of `GMCM`, with these differences.

    Parameters
    ----------
    df : float, array-like of shape (n_components,) or None, default=None
        Fixed degrees of freedom, from 0.1 to 1e6. None estimates one for each component,
        from 0.25 to 1,000.

    Attributes
    ----------
    scales_ : ndarray of shape (n_components, n_features, n_features)
        Latent scale matrices, in place of `covariances_`.
    df_ : ndarray of shape (n_components,)
        In the order of `weights_`.
    copula_ : copulas.StudentMixture

    Examples
    --------
    >>> import copulakit as ck
    >>> truth = ck.copulas.StudentMixture([1.0], [[0, 0]], [[[1, 0.5], [0.5, 1]]], df=3)
    >>> ck.SMCM(1, random_state=0).fit(truth.rvs(50_000, random_state=0)).df_.round()
    array([3.])
    """

    _is_student = True

    def __init__(
        self,
        n_components: int = TWO_COMPONENTS,
        *,
        df: ArrayLike | None = None,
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
        super().__init__(
            n_components,
            solver=solver,
            likelihood=likelihood,
            ties=ties,
            max_levels=max_levels,
            covariance_type=covariance_type,
            shrinkage=shrinkage,
            n_init=n_init,
            init=init,
            selection=selection,
            max_iter=max_iter,
            tol=tol,
            pem_stop=pem_stop,
            random_state=random_state,
            verbose=verbose,
            n_dimensions=n_dimensions,
        )
        self.df = df


MODELS: dict[str, Any] = {"auto": TransformedMixture, "gmcm": GMCM, "smcm": SMCM}
