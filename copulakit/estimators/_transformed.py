"""A mixture after an increasing transform of each column, whose kind it chooses itself."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from copulakit._support.checks import check_choice
from copulakit._support.defaults import TWO_COMPONENTS
from copulakit._support.typing import Floats, Seed
from copulakit.estimators._fitting import EngineModel


class TransformedMixture(EngineModel):
    """Clusters that are normal, or Student, after an increasing transform of each column.

    It fits a Gaussian mixture, one with smooth transforms, and a mixture copula, and keeps the one
    that suits the data. It has the methods of `GMCM`, but its `score_samples`, `score`, `aic`,
    `bic` and `icl` are on the data's scale, as those of scikit-learn's `GaussianMixture` are.

    Parameters
    ----------
    n_components : int, range or "auto", default=2
        The number of clusters, at most 256, or the numbers to choose from. "auto" tries 1 to 8.
    margins : {"auto", "linear", "smooth", "ranks"}, default="auto"
        "linear" transforms nothing. "smooth" fits three parameters for each column, which cover
        logs, roots and logits. "ranks" allows any transform, much as `GMCM` does, but with the
        prior of `pooling`. It needs two columns.
    components : {"normal", "student"}, default="normal"
        Student components have heavy tails.
    covariance_type : {"full", "proportional", "tied", "diag", "auto"}, default="full"
        Each component has its own matrix, a multiple of a shared one, the shared one, or a diagonal
        one. "auto" tries them all.
    criterion : {"icl", "bic", "aic"}, default="icl"
        How candidates are compared. "icl" prefers clusters that are well apart. "bic" finds
        clusters that overlap much, and splits those that are not elliptical. "aic" splits more.
    pooling : float, default=1
        The strength of a prior that draws the components towards one shape and volume, and
        towards the table's shares of each level. It fades with the number of rows. 0 is
        plain maximum likelihood.
    shrinkage : float from 0 to 0.999, default=0
        Pulls correlations towards 0, by about this share for a component of average weight.
    df : float, array-like of shape (n_components,) or None, default=None
        Fixed degrees of freedom for Student components. None estimates them.
    n_init : int or "auto", default="auto"
        The number of starts to race for each candidate.
    max_iter : int or None, default=None
        The most iterations of the final run on all rows. None is 1,000.
    tol : float, default=1e-4
        The run stops when the objective per row gains less than this in an iteration.
    random_state : int, RandomState, Generator or None, default=None
    verbose : bool, default=False
        Show a progress bar.
    n_dimensions : int or None, default=None
        For wide tables: fit this many principal components of the standardised columns. Latent
        values, parameters and scores are then theirs, and `projection_` holds the weights.
    solver : {"lbfgs", "l-bfgs-b"}, default="lbfgs"
        The second has scipy make the final run on all rows, more slowly.
    categorical_features : "from_dtype", None or array-like, default="from_dtype"
        A table's text, boolean and category columns are categories. A list of names, of positions
        or of one flag for each column adds others. None takes all for numbers or ratings.

    Attributes
    ----------
    n_components_ : int
    margins_ : str
    covariance_type_ : str
        These three are what was chosen.
    candidates_ : DataFrame
        One row for each fit that was tried: n_components, margins, covariance_type, log_likelihood
        per row, n_parameters, aic, bic, icl, handicap, criterion and whether it was chosen. The
        lowest criterion decides; it is the icl, bic or aic, plus the handicap.
    weights_ : ndarray of shape (n_components,)
        In falling order, unless there are `classes_`.
    means_ : ndarray of shape (n_components, n_features)
        Latent means. Linear margins leave the data's scale as it is, and smooth ones keep it near
        the median. `summary()` gives the clusters' medians.
    covariances_ : ndarray of shape (n_components, n_features, n_features)
        Latent covariances. Student components have `scales_` and `df_` in their place.
    is_categorical_ : ndarray of shape (n_features,)
        In the means, the matrices and `transform`, a category counts as the number of its level.
    categories_ : dict
        Each category's levels, by its name or else its position. One that is left out has none.
    level_probabilities_ : dict
        Each category's probabilities, of shape (n_components, n_levels).
    copula_ : copulas.GaussianMixture, copulas.StudentMixture or None
        One column has none.
    classes_ : ndarray of shape (n_components,)
        Only after a fit with `known_labels`.
    lower_bound_ : float
        The log-density per row, less the priors' penalty.
    labels_, lower_bounds_, n_iter_, converged_, n_parameters_, n_features_in_, feature_names_in_
        As in `GMCM`.

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> X = np.random.default_rng(0).normal(size=(900, 2))
    >>> X[600:] += 7
    >>> ck.TransformedMixture(2, random_state=0).fit(X).margins_
    'linear'
    >>> model = ck.TransformedMixture(2, random_state=0).fit(np.exp(X))
    >>> model.margins_, np.bincount(model.labels_)
    ('smooth', array([600, 300]))
    """

    def __init__(
        self,
        n_components: int | Iterable[int] | str = TWO_COMPONENTS,
        *,
        margins: str = "auto",
        components: str = "normal",
        covariance_type: str = "full",
        criterion: str = "icl",
        pooling: float = 1.0,
        shrinkage: float = 0.0,
        df: ArrayLike | None = None,
        n_init: int | str = "auto",
        max_iter: int | None = None,
        tol: float = 1e-4,
        random_state: Seed = None,
        verbose: bool = False,
        n_dimensions: int | None = None,
        solver: str = "lbfgs",
        categorical_features: Any = "from_dtype",
    ) -> None:
        self.n_components = n_components
        self.margins = margins
        self.components = components
        self.covariance_type = covariance_type
        self.criterion = criterion
        self.pooling = pooling
        self.shrinkage = shrinkage
        self.df = df
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.n_dimensions = n_dimensions
        self.solver = solver
        self.categorical_features = categorical_features

    @property
    def _is_student(self) -> bool:
        check_choice("margins", self.margins, ("auto", "linear", "smooth", "ranks"))
        check_choice("components", self.components, ("normal", "student"))
        if self.df is not None and self.components == "normal":
            raise ValueError('df goes with components="student"')
        return self.components == "student"

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return the log-density on the data's scale, shape (n_samples,).

        A missing value is integrated out. The probability of a heavily tied value is spread over
        the values that are nearer to it than to any other, so that the density integrates to 1.
        """
        return super().score_samples(X)
