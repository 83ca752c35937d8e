"""The CoClust estimator."""

import warnings
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from copulakit._support.blas import single_threaded_blas
from copulakit._support.checks import (
    check_choice,
    check_integer,
    check_number,
    check_numbers,
    random_generator,
)
from copulakit._support.limits import MOST_COCLUSTERS
from copulakit._support.missing import has_missing, with_nan
from copulakit._support.progress import Progress
from copulakit._support.summary import Summary
from copulakit._support.typing import Floats, Indices, Seed
from copulakit.coclust._allocation import Allocation, Rules, check_exhaustive_work
from copulakit.coclust._families import family_names, vuong_scores
from copulakit.coclust._permutations import PermutationTest, permutation_test
from copulakit.coclust._search import MOST_FOR_ALL_ASSIGNMENTS
from copulakit.coclust._similarity import AGGREGATES, Similarity
from copulakit.copulas._fitting.result import METHODS, CopulaFit, warn_of_troubles
from copulakit.copulas._student import DF_RANGE
from copulakit.margins._empirical import TIES

_MOST_ROWS = 100_000
_MOST_POOLED_VALUES = 2 * 10**8


@dataclass(frozen=True, eq=False)
class _Result:
    """One family's clustering, and the starts that chose its number of clusters."""

    allocation: Allocation
    fit: CopulaFit
    criteria: dict[int, float]
    initial_groups: dict[int, Indices]
    initial_paths: dict[int, Floats]


class CoClust(ClusterMixin, BaseEstimator):
    """The copula-based clustering of Di Lascio and Giannerini.

    Rows that depend on each other form a *group*, and the rows of a group go to *different*
    clusters. Each cluster is one margin of a copula, and pools rows of like distribution.

    Parameters
    ----------
    n_clusters : int or iterable of int, default=range(2, 6)
        The numbers to choose from, each from 2 to 50. A group has that many rows.
    n_initial : int, default=4
        The number of groups on which that choice is made.
    copula : {"frank", "clayton", "gumbel", "gaussian", "student_t", "auto"}, default="frank"
        A name may end in "_180", which swaps the tails. "auto" clusters with each of the five, and
        a list with each that it names; `family_choice` then decides.
    aggregate : {"median", "mean", "max"}, default="median"
        How a row's similarities to a group's members are combined.
    ties : {"max", "average"}, default="max"
    margins : {"empirical", "normal"}, default="empirical"
    method : {"ml", "mpl", "itau", "irho"}, default="ml"
        As in `copulas.Clayton.fit`.
    criterion : {"bic", "aic", "likelihood"}, default="bic"
    df : float, default=None
        Of the Student-t copula. None estimates it.
    algorithm : {"similarity", "exhaustive"}, default="similarity"
        "exhaustive" is the first CoClust, for small tables. It tries every group, discards
        none, and chooses the number of clusters on one group.
    search : {"auto", "all", "swaps"}, default="auto"
        Which assignments of a group's rows to the clusters are tried. "auto" tries all of them
        where that is quick, and never above 7 clusters; "swaps" improves one by swapping pairs.
    verbose : bool, default=False
    family_choice : {"criterion", "vuong"}, default="criterion"
        "vuong" keeps the family with the most significant wins less losses in Vuong's tests, and
        of equals that with the best criterion.

    Attributes
    ----------
    n_clusters_ : int
    index_matrix_ : ndarray of shape (n_groups, n_clusters)
        The rows of each group, by cluster, in the order of allocation.
    labels_, groups_ : ndarray of shape (n_samples,)
        Each row's cluster and group, or -1 if it was discarded.
    discarded_ : ndarray
        The numbers of those rows.
    clustered_data_ : ndarray of shape (n_groups * n_features, n_clusters)
        Each cluster's rows, end to end in one column: the copula's sample.
    copula_ : copula
    family_ : str
    theta_, std_error_ : float
    p_value_ : float
        Of Wald's test against independence. It is too small, since the rows were chosen;
        `permutation_test` allows for that.
    log_likelihood_ : float
    log_likelihood_path_ : ndarray of shape (n_groups,)
    criterion_ : dict
        For each number of clusters. Lower is better; "likelihood" is -2 log-likelihood.
    initial_groups_, initial_log_likelihoods_ : dict
        For each number of clusters, the index matrix and the path that `criterion_` rests on.
    family_criterion_ : dict
        For each family tried, the criterion of its final clustering.
    family_scores_ : dict
        For each family tried, its wins less its losses. Only with `family_choice="vuong"`.

    Examples
    --------
    >>> import copulakit as ck
    >>> draws = ck.copulas.Frank(12, dim=3).rvs(5 * 30, random_state=0) + [0, 2, 4]
    >>> X = draws.T.reshape(15, 30)  # rows i, i + 5 and i + 10 are dependent
    >>> model = ck.CoClust(range(2, 5), n_initial=2).fit(X)
    >>> model.n_clusters_, sorted(model.index_matrix_[model.groups_[0]].tolist())
    (3, [0, 5, 10])
    """

    def __init__(
        self,
        n_clusters: int | Iterable[int] = range(2, 6),
        *,
        n_initial: int = 4,
        copula: Any = "frank",
        aggregate: str = "median",
        ties: str = "max",
        margins: str = "empirical",
        method: str = "ml",
        criterion: str = "bic",
        df: float | None = None,
        algorithm: str = "similarity",
        search: str = "auto",
        verbose: bool = False,
        family_choice: str = "criterion",
    ) -> None:
        self.n_clusters = n_clusters
        self.n_initial = n_initial
        self.copula = copula
        self.aggregate = aggregate
        self.ties = ties
        self.margins = margins
        self.method = method
        self.criterion = criterion
        self.df = df
        self.algorithm = algorithm
        self.search = search
        self.verbose = verbose
        self.family_choice = family_choice

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def _checked_rules(self) -> list[Rules]:
        check_integer("n_initial", self.n_initial, 1)
        check_choice("aggregate", self.aggregate, AGGREGATES)
        check_choice("ties", self.ties, TIES)
        check_choice("margins", self.margins, ("empirical", "normal"))
        check_choice("method", self.method, METHODS)
        check_choice("criterion", self.criterion, ("bic", "aic", "likelihood"))
        check_choice("algorithm", self.algorithm, ("similarity", "exhaustive"))
        check_choice("search", self.search, ("auto", "all", "swaps"))
        if self.df is not None:
            check_number("df", self.df, *DF_RANGE)
        check_choice("family_choice", self.family_choice, ("criterion", "vuong"))
        shared = (self.df, self.aggregate, self.margins, self.ties, self.method, self.search)
        return [Rules(family, *shared) for family in family_names(self.copula)]

    def _checked_data(self, X: ArrayLike) -> Floats:
        data = validate_data(
            self, with_nan(X), dtype=np.float64, order="C", ensure_all_finite=False
        )
        check_numbers(data, getattr(self, "feature_names_in_", None))
        if has_missing(data):
            row, column = np.argwhere(np.isnan(data))[0]
            raise ValueError(
                f"X contains NaN, first at row {row}, column {column}. CoClust cannot use pairwise "
                "complete values: it compares groups of rows by their likelihoods, which must "
                "come from the same columns. Drop or impute the missing values."
            )
        if data.shape[1] < 3:
            raise ValueError(
                "the values of a row are its sample, and at least 3 are needed; "
                f"got n_features = {data.shape[1]}"
            )
        return data

    def _checked_sizes(self, shape: tuple[int, ...]) -> tuple[list[int], int]:
        """Return the numbers of clusters that the rows allow, and the groups to compare them on."""
        given = [self.n_clusters] if isinstance(self.n_clusters, Integral) else self.n_clusters
        wanted: list[Any] = list(islice(given, 1000)) if isinstance(given, Iterable) else []
        most = MOST_FOR_ALL_ASSIGNMENTS if self.search == "all" else MOST_COCLUSTERS
        for size in wanted or [self.n_clusters]:
            check_integer("each of n_clusters", size, 2, most)
        n, p = shape
        sizes = sorted({int(size) for size in wanted if size <= n})
        if not sizes:
            raise ValueError(f"{min(wanted)} clusters need as many rows that vary; there are {n}")
        if n > _MOST_ROWS or sizes[-1] * n * p > _MOST_POOLED_VALUES:
            raise ValueError(
                f"{n:,} rows of {p:,} values in {sizes[-1]} clusters are past the limits: "
                f"{_MOST_ROWS:,} rows, and {_MOST_POOLED_VALUES:,} for the product of the three"
            )
        if self.algorithm == "exhaustive":
            for size in sizes:
                check_exhaustive_work(shape, size, 1 if len(sizes) > 1 else n // size)
        n_initial = 1 if self.algorithm == "exhaustive" else self.n_initial
        if max(wanted) > n:
            warnings.warn(f"with {n} rows, no more than {n} clusters are tried", stacklevel=3)
        elif len(sizes) > 1 and n_initial * sizes[-1] > n:
            warnings.warn(
                f"{n} rows make only {n // sizes[-1]} groups of {sizes[-1]}, so the number of "
                f"clusters is chosen on that many, not on {n_initial}",
                stacklevel=3,
            )
        return sizes, min(n_initial, n // sizes[-1])

    def _criterion_of(self, allocation: Allocation) -> float:
        n_values = len(allocation.groups) * allocation.X.shape[1]
        penalty = {"bic": float(np.log(n_values)), "aic": 2, "likelihood": 0}[self.criterion]
        return penalty * (1 + allocation.rules.has_free_df) - 2 * allocation.path[-1]

    def _cluster(
        self, X: Floats, similarity: Similarity, rules: Rules, sizes: list[int], n_initial: int
    ) -> _Result:
        with Progress(bool(self.verbose)) as progress:
            runs = {}
            for size in sizes:
                progress.begin(f"Trying {size} clusters ({rules.family})")
                allocation = Allocation(X, size, rules)
                if self.algorithm == "exhaustive":
                    steps = allocation.exhaustively(progress)
                else:
                    steps = allocation.by_similarity(similarity, progress)
                deque(islice(steps, n_initial), maxlen=0)
                if rules.has_free_df:
                    allocation.refit()
                runs[size] = allocation, steps
            criteria = {size: self._criterion_of(run) for size, (run, _) in runs.items()}
            groups = {size: np.array(run.groups) for size, (run, _) in runs.items()}
            paths = {size: np.array(run.path) for size, (run, _) in runs.items()}

            chosen = min(criteria, key=criteria.__getitem__)
            progress.begin(
                f"Filling {chosen} clusters ({rules.family})", len(X) // chosen - n_initial
            )
            allocation, steps = runs[chosen]
            deque(steps, maxlen=0)
        return _Result(allocation, allocation.refit(), criteria, groups, paths)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Cluster the rows. To cluster the columns, pass the transpose.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Finite numbers in at least three columns. Constant rows are discarded.
        y : ignored
        """
        all_rules = self._checked_rules()
        self.__dict__.pop("labels_", None)
        data = self._checked_data(X)
        varies = data.min(axis=1) < data.max(axis=1)
        sizes, n_initial = self._checked_sizes((int(varies.sum()), data.shape[1]))
        if not varies.all():
            message = f"{np.count_nonzero(~varies)} constant rows are discarded"
            warnings.warn(f"{message}, the first being row {varies.argmin()}", stacklevel=2)

        usable = data if varies.all() else data[varies]
        with single_threaded_blas():
            similarity = Similarity(usable)
            results = {
                rules.family: self._cluster(usable, similarity, rules, sizes, n_initial)
                for rules in all_rules
            }
        self.family_criterion_ = {
            family: self._criterion_of(result.allocation) for family, result in results.items()
        }
        self.__dict__.pop("family_scores_", None)
        scores = dict.fromkeys(results, 0)
        if self.family_choice == "vuong":
            scores = self.family_scores_ = vuong_scores(
                [one.allocation for one in results.values()]
            )
        self.family_ = min(results, key=lambda name: (-scores[name], self.family_criterion_[name]))
        self._describe(results[self.family_], data, np.flatnonzero(varies))
        if similarity.chance_of_the_strongest() > 0.01:
            warnings.warn(
                "no two rows are more alike than independent rows often are, so the groups may "
                "be chance, whatever the p-value says",
                stacklevel=2,
            )
        else:
            warn_of_troubles(results[self.family_].fit)
        return self

    def permutation_test(
        self, X: ArrayLike, n_resamples: int = 99, random_state: Seed = None
    ) -> PermutationTest:
        """Test whether the groups are more dependent than the best that chance would offer.

        Each row of X, the data of the fit, is shuffled by itself, and the whole search is run
        again. The result has the `statistic`, which is `log_likelihood_`, and its `pvalue`.
        """
        check_is_fitted(self)
        check_integer("n_resamples", n_resamples, 1)
        data = validate_data(self, X, reset=False, dtype=np.float64)
        if len(data) != len(self.labels_) or not np.array_equal(
            data[self.index_matrix_.T].reshape(self.n_clusters_, -1).T, self.clustered_data_
        ):
            raise ValueError("X must be the data that was fitted")
        return permutation_test(self, data, n_resamples, random_generator(random_state))

    def summary(self) -> Summary:
        """Describe the copula, the criteria, and each cluster's values."""
        import pandas as pd

        check_is_fitted(self)
        facts = {"groups": len(self.index_matrix_), "rows discarded": len(self.discarded_)}
        fitted = {"family": self.family_, "theta": self.theta_, "standard error": self.std_error_}
        quartiles = np.quantile(self.clustered_data_, [0.25, 0.5, 0.75], axis=0).T
        tables = {
            "Clusters": pd.DataFrame(quartiles, columns=["25%", "50%", "75%"]),
            "By number of clusters": pd.DataFrame({self.criterion: self.criterion_}),
            "By family": pd.DataFrame({self.criterion: self.family_criterion_}),
        }
        every = {**facts, **fitted, "log-likelihood": self.log_likelihood_}
        return Summary(f"CoClust with {self.n_clusters_} clusters", every, tables)

    def _describe(self, result: _Result, data: Floats, usable_rows: Indices) -> None:
        allocation, fit = result.allocation, result.fit
        self.n_clusters_ = allocation.n_clusters
        self.index_matrix_ = usable_rows[np.array(allocation.groups)]
        self.clustered_data_ = data[self.index_matrix_.T].reshape(self.n_clusters_, -1).T
        self.copula_, self.theta_ = fit.copula, float(fit.parameters[0])
        self.std_error_ = float(np.ravel(fit.std_error)[0])
        distance = abs(self.theta_ - self.family_.startswith("gumbel"))
        self.p_value_ = float(2 * special.ndtr(-distance / max(self.std_error_, 1e-300)))
        self.log_likelihood_ = fit.log_likelihood
        self.log_likelihood_path_ = np.array(allocation.path)
        self.criterion_, self.initial_log_likelihoods_ = result.criteria, result.initial_paths
        self.initial_groups_ = {k: usable_rows[rows] for k, rows in result.initial_groups.items()}
        places = np.full((2, len(data)), -1)
        places[:, self.index_matrix_] = np.indices(self.index_matrix_.shape)
        self.discarded_ = np.flatnonzero(places[0] < 0)
        self.groups_, self.labels_ = places
