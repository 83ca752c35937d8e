"""The CopulaMixture estimator."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from copulakit._support.blas import single_threaded_blas
from copulakit._support.blocks import row_blocks
from copulakit._support.checks import (
    check_distinct_rows,
    check_enough_rows,
    check_numbers,
    check_weights,
    number_of_starts,
    random_generator,
    stopped_early,
)
from copulakit._support.missing import has_missing, with_nan
from copulakit._support.names import as_named
from copulakit._support.progress import Progress
from copulakit._support.summary import Summary
from copulakit._support.typing import Floats, Indices, Seed
from copulakit.copula_mixture import _validation
from copulakit.copula_mixture._component import Component
from copulakit.copula_mixture._impute import imputed
from copulakit.copula_mixture._iteration import Iteration, State, log_sum
from copulakit.copula_mixture._margins import MarginEstimator, StackedMargins
from copulakit.copula_mixture._rows import Rows
from copulakit.copula_mixture._starts import AUTOMATIC_STARTS, best_start
from copulakit.copula_mixture._update import Updater
from copulakit.copulas._base import with_names
from copulakit.copulas._candidates import candidates_of
from copulakit.copulas._latent_boxes import draw_labels
from copulakit.estimators._drawing import generator_of, given_columns, imputation_seed
from copulakit.estimators._profiles import column_names, mixture_summary
from copulakit.estimators._tables.filling import like_input
from copulakit.margins._coding import Coding
from copulakit.margins._domain import Domain, nearest_rows, within_range
from copulakit.margins._margin_kinds import MarginKind
from copulakit.mixture._criteria import Scores, criteria
from copulakit.mixture._drawing import rows_of
from copulakit.mixture._engine import check_overlap
from copulakit.mixture._rows import RowsInMemory


class CopulaMixture(DensityMixin, BaseEstimator):
    """A mixture in which each cluster has its own copula and its own margins.

    Unlike `GMCM` it sees the values and not only their ranks, so it finds clusters that differ
    in a single column.

    Parameters
    ----------
    n_components : int, default=2
    copula : name, class, copula, list of those or "auto", default="gaussian"
        A name may have the prefix `nested_` or `exchangeable_` and a rotation, as in
        "clayton_90". Of a copula, only the family counts. From a list, each cluster takes the
        best by BIC. "auto" lists Gaussian, Frank, Clayton and Gumbel, with their rotations.
    margins : {"normal", "beta", "gamma", "parzen", "histogram"} or list, default="normal"
        One name, or one for each column. Values of exactly 0 or 1 in a column that lies between
        them, and 0 under gamma margins, are point masses; normal margins have none.
    algorithm : {"em", "dynamical"}, default="em"
        "dynamical" gives each row wholly to one cluster at every step.
    criterion : {"classification", "mixture"}, default="classification"
        For "dynamical": equation 30 of Vrac et al., which allocates rows without the clusters'
        weights, or equation 29, the mixture's likelihood.
    method : {"ml", "tau", "rho"}, default="ml"
        How the copulas' parameters are estimated.
    n_init : int or "auto", default="auto"
        The number of starts; "auto" is 12.
    init : array-like of shape (n_samples,), default=None
        A partition to start from, in place of those. Floats that are not labels, such as
        latitudes, are cut into strips of equal width.
    max_iter : int, default=300
    tol : float, default=1e-5
        The change in the criterion per row at which to stop.
    random_state : int, RandomState, Generator or None, default=None
    verbose : bool, default=False

    Attributes
    ----------
    weights_ : ndarray of shape (n_components,)
    copulas_ : list of copulas
    margins_ : list of lists
        For each cluster and column, an object with `logpdf`, `cdf`, `ppf` and `law`.
    labels_ : ndarray of shape (n_samples,)
    lower_bound_ : float
        The criterion per row; `lower_bounds_` has it for each iteration.
    n_iter_, converged_, n_parameters_

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> from scipy import stats
    >>> rising = ck.copulas.Clayton(5)
    >>> u = [c.rvs(500, random_state=0) for c in (rising, ck.copulas.Rotated(rising, 90))]
    >>> model = ck.CopulaMixture(2, copula="auto", random_state=0).fit(stats.norm.ppf(np.vstack(u)))
    >>> sorted(round(copula.tau, 1) for copula in model.copulas_)
    [-0.7, 0.7]
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        copula: Any = "gaussian",
        margins: Any = "normal",
        algorithm: str = "em",
        criterion: str = "classification",
        method: str = "ml",
        n_init: int | str = "auto",
        init: ArrayLike | None = None,
        max_iter: int = 300,
        tol: float = 1e-5,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.copula = copula
        self.margins = margins
        self.algorithm = algorithm
        self.criterion = criterion
        self.method = method
        self.n_init = n_init
        self.init = init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: ArrayLike, fitting: bool = False) -> Floats:
        if not fitting:
            check_is_fitted(self)
        data = validate_data(
            self, with_nan(X), reset=fitting, dtype=np.float64, ensure_all_finite=False
        )
        names = getattr(self, "feature_names_in_", None)
        check_numbers(data, names)
        if fitting:
            self._margin_names = _validation.margin_names(self.margins, data.shape[1])
        _validation.check_support(data.T, self._margin_names, names)
        return data

    def _iteration(self, data: Floats, weights: Floats) -> Iteration:
        check_enough_rows(len(data))
        check_distinct_rows(len(data), self.n_components)  # the race counts them more closely
        rows, names = RowsInMemory(data, weights), getattr(self, "feature_names_in_", None)
        self._coding = Coding.learn(rows.margins, rows.together, names, least_kept=1)
        check_overlap(rows, names)
        self._domains = [*map(Domain.of, rows.margins)]
        pairs = zip(self._margin_names, np.ascontiguousarray(data.T), strict=True)
        kinds = [MarginKind.of(name, x, weights) for name, x in pairs]
        _validation.warn_of_ties(rows.margins, kinds, names)
        columns = np.ascontiguousarray(self._coded(data).T)
        placed = zip(kinds, columns, strict=True)
        atoms = np.array(
            [kind.is_atom(x) * (1 + (x == kind.places[1])) for kind, x in placed], np.uint8
        )
        updater = Updater(
            MarginEstimator(kinds), candidates_of(self.copula, len(columns)), self.method
        )
        is_soft = self.algorithm == "em"
        uses_weights = is_soft or self.criterion == "mixture"
        return Iteration(Rows(columns, weights, atoms), updater, is_soft, uses_weights)

    def fit(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the mixture.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            NaN, NA and masked values are missing at random.
        y : ignored
        sample_weight : array-like of shape (n_samples,), default=None
            How many times each row counts.
        """
        _validation.check_parameters(self)
        self.__dict__.pop("labels_", None)
        data, count = self._checked(X, fitting=True), self.n_components
        weights = check_weights(sample_weight, len(data))
        weights = np.ones(len(data)) if weights is None else weights
        kept = weights > 0
        iteration = self._iteration(data[kept], weights[kept])
        with Progress(bool(self.verbose)) as progress, single_threaded_blas():
            if self.init is not None:
                labels = _validation.checked_partition(self.init, len(data), count)
                state = iteration.start(labels[kept], count)
            else:
                n_starts = number_of_starts(self.n_init) or AUTOMATIC_STARTS
                rng = random_generator(self.random_state)
                n_starts = n_starts if count > 1 else 1
                state = best_start(
                    iteration, count, n_starts, self.max_iter, self.tol, rng, progress
                )
            progress.begin("Fitting all rows")
            state = iteration.run(state, self.max_iter, self.tol, progress.step)
        self._describe(state, iteration.uses_weights)
        self.labels_ = (
            iteration.labels(state)
            if kept.all() and not has_missing(data)
            else self._terms(data).argmax(axis=0)
        )
        self._warn(iteration.faults(state))
        return self

    def _describe(self, state: State, uses_weights: bool) -> None:
        components = state.components
        self.weights_, self._uses_weights = state.weights, uses_weights
        columns = getattr(self, "feature_names_in_", None)
        self.copulas_ = [with_names(component.copula, columns) for component in components]
        self.margins_ = [component.margins for component in components]
        self.lower_bound_, self.lower_bounds_ = state.value, np.array(state.trace)
        self.n_iter_, self.converged_ = len(state.trace), bool(state.converged)
        kept = self._coding.kept if self._coding else range(self.n_features_in_)
        in_margins = sum(margins[j].n_parameters for margins in self.margins_ for j in kept)
        # A copula's parameters for the columns that were left out do not count.
        names = (one.candidate.model.names for one in components if one.candidate)
        unused = {str(j) for j in range(self.n_features_in_) if j not in kept}
        in_copulas = sum(
            not (name.startswith("corr[") and unused & {*name[5:-1].split(", ")})
            for own in names
            for name in own
        )
        self.n_parameters_ = round(in_margins) + in_copulas + len(components) - 1

    def _warn(self, faults: list[int]) -> None:
        if faults:
            message = (
                f"clusters {faults} are all but empty, or have collapsed onto a curve. "
                "Try fewer components"
            )
        elif not self.converged_ and self.max_iter:
            message = f"{stopped_early(self.n_iter_)}. Raise max_iter or tol"
        else:
            return
        warnings.warn(message, ConvergenceWarning, stacklevel=3)

    @property
    def _components(self) -> list[Component]:
        pairs = zip(self.margins_, self.copulas_, strict=True)
        return [Component(StackedMargins.of(margins), copula) for margins, copula in pairs]

    def _log_densities(self, data: Floats) -> Floats:
        """Return each cluster's log-density at each row, (K, n)."""
        result, components = np.empty((len(self.weights_), len(data))), self._components
        for block in row_blocks(*data.shape):
            columns = np.ascontiguousarray(self._coded(data[block]).T)
            pairs = zip(self.margins_[0], columns, strict=True)
            atoms = np.array([(m._jumps(x) > 0) * (1 + (x == m.one)) for m, x in pairs], np.uint8)
            rows = Rows(columns, np.ones(columns.shape[1]), atoms)
            result[:, block] = [component.log_density(rows) for component in components]
        return result

    def _terms(self, data: Floats) -> Floats:
        """Return what rows are allocated by."""
        uses_weights = self._uses_weights | np.isnan(data).all(axis=1)
        return self._log_densities(data) + uses_weights * np.log(self.weights_)[:, None]

    def _posterior(self, data: Floats) -> Floats:
        terms = self._terms(data)
        shares = np.exp(terms - terms.max(axis=0))
        return (shares / shares.sum(axis=0)).T

    def _coded(self, data: Floats) -> Floats:
        return self._coding.widened(self._coding.coded(data)) if self._coding else data

    def _decoded(self, values: Floats, known: Floats) -> Floats:
        """Fill the gaps of `known` with the nearest values that the columns can take."""
        coding, values = self._coding, nearest_rows(self._domains, values)
        return coding.decoded(values[:, coding.kept], known) if coding else values

    def _quantiles(self, share: float) -> Floats:
        values = np.array([[margin.ppf(share) for margin in own] for own in self.margins_])
        return self._decoded(values, np.full(values.shape, np.nan))

    def _cdf(self, data: Floats) -> Floats:
        edges = [one.upper_edge(x) for one, x in zip(self._domains, data.T, strict=True)]
        data = np.where(np.isnan(data), np.nan, np.column_stack(edges))
        u = (np.nan_to_num(one.uniforms(data), nan=1) for one in self._components)
        by_cluster = [copula.cdf(own) for copula, own in zip(self.copulas_, u, strict=True)]
        return np.minimum(self.weights_ @ np.array(by_cluster), 1)

    def fit_predict(
        self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Indices:
        """Fit, and return each row's cluster."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: ArrayLike) -> Indices:
        """Return each row's cluster, shape (n_samples,)."""
        return self._terms(self._checked(X)).argmax(axis=0)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the clusters' probabilities; under "classification", from equal weights."""
        return self._posterior(self._checked(X))

    def score_samples(self, X: ArrayLike) -> Floats:
        """Return the mixture's log-density at each row, shape (n_samples,)."""
        return log_sum(self._log_densities(self._checked(X)) + np.log(self.weights_)[:, None])

    def score(self, X: ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean of `score_samples`."""
        total, n_rows = _total(self.score_samples(X), sample_weight)
        return total / n_rows

    def cdf(self, X: ArrayLike) -> Floats:
        """Return the probability that no column exceeds the row's value, shape (n_samples,)."""
        data, coding = self._checked(X), self._coding
        return (
            coding.cdf(data, lambda x: self._cdf(coding.widened(x))) if coding else self._cdf(data)
        )

    def _criteria(self, X: ArrayLike, sample_weight: ArrayLike | None) -> Scores:
        total, n_rows = _total(self.score_samples(X), sample_weight)
        return criteria(total / n_rows, n_rows, self.n_parameters_)

    def aic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return Akaike's information criterion on X. Lower is better."""
        return self._criteria(X, sample_weight)["aic"]

    def bic(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the Bayesian information criterion on X. Lower is better."""
        return self._criteria(X, sample_weight)["bic"]

    def awe(self, X: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the approximate weight of evidence, by each row's cluster. Lower is better."""
        total, n_rows = _total(self._terms(self._checked(X)).max(axis=0), sample_weight)
        return 2 * self.n_parameters_ * (1.5 + float(np.log(n_rows))) - 2 * total

    def summary(
        self, X: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Summary:
        """Describe the clusters' sizes, and their medians and quartiles on the data's scale.

        With X, the information criteria are added. `copulakit.bootstrap` gives standard errors.
        """
        return mixture_summary(self, X, sample_weight)

    def sample(
        self,
        n: int = 1,
        given: Mapping[Any, ArrayLike] | None = None,
        *,
        random_state: Seed = None,
        as_frame: bool = False,
        bounded: bool = False,
    ) -> tuple[Any, Indices]:
        """Return n random rows, and the cluster of each; see `GMCM.sample`."""
        values, rng = given_columns(self, n, given), generator_of(self, random_state)
        known = rows_of(values, n, self.n_features_in_)
        if values:
            logs = self._log_densities(known).T + np.log(self.weights_)
            labels = draw_labels(softmax(logs, axis=1), rng)
        else:
            labels = rng.choice(len(self.weights_), size=n, p=self.weights_)
        X, coded = np.empty(known.shape), self._coded(known)
        for k, component in enumerate(self._components):
            X[labels == k] = component.draw(coded[labels == k], rng)
        X = np.where(np.isnan(known), self._decoded(X, known), known)
        if bounded:
            X[:] = within_range(self._domains, X, list(values))
        return as_named(X, column_names(self) if as_frame else None), labels

    def impute(self, X: ArrayLike, method: str = "median", random_state: Seed = None) -> Any:
        """Return a copy of X with its missing values filled in; see `GMCM.impute`.

        A column that held whole numbers in `fit` gets whole numbers, within the range that it had.
        """
        data = self._checked(X)
        rng = np.random.default_rng(imputation_seed(self, method, random_state))
        columns = self._coding.kept if self._coding else list(range(data.shape[1]))
        values = imputed(self._components, self._posterior, self._coded(data), columns, method, rng)
        for j, domain in enumerate(self._domains):
            if domain.is_whole:
                values[:, j] = values[:, j].clip(domain.low, domain.high)
        return like_input(np.where(np.isnan(data), self._decoded(values, data), data), X)


def _total(by_row: Floats, sample_weight: ArrayLike | None) -> tuple[float, float]:
    weights = check_weights(sample_weight, len(by_row))
    if weights is None:
        return float(by_row.sum()), len(by_row)
    return float(weights @ by_row), float(weights.sum())
