"""The DistributionClustering estimator."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from copulakit._support.checks import check_choice, check_integer, check_number, check_weights
from copulakit._support.missing import spread
from copulakit._support.summary import Summary
from copulakit._support.typing import Array, Floats, Indices, Seed
from copulakit.copula_mixture._estimator import CopulaMixture
from copulakit.distributions._thresholds import thresholds_of
from copulakit.distributions._units import Units
from copulakit.distributions._variables import Variable, check_split_by_unit

_FROM_MIXTURE = ("weights_", "lower_bound_", "lower_bounds_", "n_iter_", "n_parameters_")


class DistributionClustering(ClusterMixin, BaseEstimator):
    """Clusters units that each have a whole distribution of values (Vrac et al.).

    Each unit's CDF is read at a few thresholds, and a `CopulaMixture` clusters the readings.

    Parameters
    ----------
    n_components : int, default=2
    thresholds : "auto", list or dict, default="auto"
        One sequence of numbers, or "auto", for each variable.
    copula, margins
        As in `CopulaMixture`, with the defaults "frank" and "beta".
    coupling : {"joint", "two-stage"}, default="joint"
        "joint" has one copula over all readings. "two-stage" fits a mixture to each variable's
        readings, and clusters the values of those mixtures' CDFs.
    init : array-like of shape (n_units,), default=None
        Labels to start from, or a coordinate such as latitude to cut into strips.
    cdf : {"kernel", "empirical"}, default="kernel"
        How raw values give a CDF. The Gaussian kernel has width 1.06 sd count^(-1/5).
    n_thresholds : int, default=2
        How many "auto" chooses for a variable.
    resolution : float, default=1e-4
        Readings this close to 0 or 1 count as exactly that.
    stage_components : list or dict of int, default=None
        Under two-stage coupling, the number of components in each variable's own mixture. The
        default is `n_components`.
    along : str, default=None
        For an `xarray.Dataset`: the dimension of a unit's values. By default it is the vertical
        one, or else time, or else the last that is not horizontal.
    algorithm, criterion, method, n_init, max_iter, tol, random_state, verbose
        As in `CopulaMixture`. The defaults are the paper's "dynamical" and "mixture".

    Attributes
    ----------
    labels_ : ndarray of shape (n_units,)
    weights_ : ndarray of shape (n_components,)
    thresholds_ : list of ndarray
    variable_names_ : list of str
    mixture_ : CopulaMixture
        The one that gives the classes.
    stages_ : list of CopulaMixture
        Each variable's own under two-stage coupling, and else empty.
    lower_bound_, lower_bounds_, n_iter_, converged_, n_parameters_

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> values = np.random.default_rng(0).normal(size=(300, 60))
    >>> values[:100] *= 3  # the same mean, and another spread
    >>> model = ck.DistributionClustering(2, random_state=0).fit([values])
    >>> sorted(np.bincount(model.labels_).tolist())
    [100, 200]
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        thresholds: Any = "auto",
        copula: Any = "frank",
        margins: Any = "beta",
        coupling: str = "joint",
        init: ArrayLike | None = None,
        cdf: str = "kernel",
        n_thresholds: int = 2,
        resolution: float = 1e-4,
        algorithm: str = "dynamical",
        criterion: str = "mixture",
        method: str = "ml",
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-4,
        random_state: Seed = None,
        verbose: bool = False,
        along: str | None = None,
        stage_components: Any = None,
    ) -> None:
        self.n_components = n_components
        self.thresholds = thresholds
        self.copula = copula
        self.margins = margins
        self.coupling = coupling
        self.init = init
        self.cdf = cdf
        self.n_thresholds = n_thresholds
        self.resolution = resolution
        self.algorithm = algorithm
        self.criterion = criterion
        self.method = method
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose
        self.along = along
        self.stage_components = stage_components

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def _units(self, X: Any) -> Units:
        """Return new units, with their variables in the order of the fit."""
        check_is_fitted(self)
        wanted, options = self.variable_names_, self._grid_options
        along, levels = self.along or options.get("along"), options.get("levels")
        units = Units.of(X, wanted if self._has_names else None, along, levels)
        variables, names = units.variables, units.names
        if names is not None and set(wanted) <= set(names):
            return replace(units, variables=[variables[names.index(name)] for name in wanted])
        if len(variables) != len(wanted) or (names is not None and self._has_names):
            raise ValueError(
                f"the model needs the variables {wanted}; got {names or len(variables)}"
            )
        return units

    def _readings(self, variables: list[Variable]) -> list[Floats]:
        all_readings = []
        for variable, thresholds, name in zip(
            variables, self.thresholds_, self.variable_names_, strict=True
        ):
            readings = variable._read(thresholds, self._smooths)
            if np.isnan(readings).any():
                empty = np.flatnonzero(np.isnan(readings).any(axis=1))
                raise ValueError(
                    f"{len(empty):,} units have no values of {name}, such as unit {empty[0]}"
                )
            readings[readings < self._resolution] = 0
            readings[readings > 1 - self._resolution] = 1
            all_readings.append(readings)
        return all_readings

    def _features(self, readings: list[Floats]) -> Floats:
        """Return what the final mixture clusters."""
        if not self.stages_:
            return np.hstack(readings)
        return np.column_stack(
            [stage.cdf(own) for stage, own in zip(self.stages_, readings, strict=True)]
        )

    def fit(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Self:
        """Cluster the units.

        Parameters
        ----------
        X : list or dict of variables, one variable, or an xarray.Dataset
            A variable is an array (n_units, n_values) with NaN for missing values, a list of
            arrays of any lengths, `Histograms` or `Readings`. So is a DataFrame's column of arrays,
            which cross-validation can split by unit. Within a list or dict, an array
            with more axes is a grid of units, and is flattened.
            A Dataset's units are its cells, flattened in the order of its dimensions. A cell that
            lacks a variable altogether gets the label -1, and NaN in every other result.
        y : ignored
        sample_weight : array-like of shape (n_units,), default=None
            Such as each grid cell's area.
        """
        check_choice("coupling", self.coupling, ("joint", "two-stage"))
        check_choice("cdf", self.cdf, ("kernel", "empirical"))
        check_integer("n_thresholds", self.n_thresholds, 1, 30)
        check_number("resolution", self.resolution, 0, 0.1)
        self.__dict__.pop("labels_", None)
        check_split_by_unit(X, sys._getframe(1).f_globals.get("__name__"))
        units = Units.of(X, along=self.along)
        variables, names, self._is_used = units.variables, units.names, units.is_used
        sample_weight = units.own("sample_weight", sample_weight)
        init = units.own("init", self.init)
        if self.along is not None and units.grid is None:
            raise ValueError("along names a dimension of an xarray.Dataset, but X is not one")
        self._has_names = bool(names)
        self._smooths = self.cdf == "kernel"
        self._resolution = self.resolution
        self.variable_names_ = names = names or [f"variable {j}" for j in range(len(variables))]
        counts = self._stage_counts(names)
        self.thresholds_ = thresholds_of(
            self.thresholds, variables, names, self.n_thresholds, self._smooths
        )
        readings = self._readings(variables)
        for own, thresholds, name in zip(readings, self.thresholds_, names, strict=True):
            if not np.ptp(own, axis=0).all():
                at = thresholds[np.ptp(own, axis=0).argmin()]
                raise ValueError(
                    f"every unit has the same CDF of {name} at {at:g}; choose another threshold"
                )

        def fitted(values: Floats, count: int) -> CopulaMixture:
            settings = {name: getattr(self, name) for name in CopulaMixture().get_params()}
            # Labels to start from suit only their own number of classes, and strips suit any.
            suits = count == self.n_components or np.asarray(init).dtype.kind == "f"
            settings |= {"n_components": count, "init": init if suits else None}
            return CopulaMixture(**settings).fit(values, sample_weight=sample_weight)

        has_stages = self.coupling == "two-stage" and len(variables) > 1
        self.stages_ = list(map(fitted, readings, counts)) if has_stages else []
        self._grid_options: dict[str, Any] = {}  # how the command line read the file
        self.mixture_ = fitted(self._features(readings), self.n_components)
        self._adopt()
        return self

    def _stage_counts(self, names: list[str]) -> list[int]:
        given = self.stage_components
        if given is not None and (self.coupling != "two-stage" or len(names) < 2):
            raise ValueError('stage_components needs coupling="two-stage" and several variables')
        if given is None or isinstance(given, Mapping):
            if unknown := set(given or ()) - set(names):
                raise ValueError(
                    f"stage_components names {min(unknown)!r}, but the variables are {names}"
                )
            given = [(given or {}).get(name, self.n_components) for name in names]
        if np.shape(given) != (len(names),):
            raise ValueError(f"stage_components needs a number for each of {names}; got {given!r}")
        return list(given)

    def summary(self) -> Summary:
        """Describe the classes' sizes, and the quantiles of what the final mixture clusters."""
        check_is_fitted(self)
        pairs = list(zip(self.variable_names_, self.thresholds_, strict=True))
        own = self.mixture_.summary()
        rows = [f"P({name} <= {x:.4g})" for name, at in pairs for x in at]
        rows = [f"joint CDF of {name}" for name, _ in pairs] if self.stages_ else rows
        tables = own.tables | {
            key: own.tables[key].set_axis(rows) for key in ("Medians", "Quartiles")
        }
        facts = {"variables": ", ".join(self.variable_names_), "coupling": self.coupling}
        facts |= {key: value for key, value in own.facts.items() if key != "columns"}
        return Summary(f"DistributionClustering with {len(self.weights_)} classes", facts, tables)

    def _adopt(self) -> None:
        self.converged_ = all(one.converged_ for one in (*self.stages_, self.mixture_))
        for name in _FROM_MIXTURE:
            setattr(self, name, getattr(self.mixture_, name))
        self.labels_ = spread(self.mixture_.labels_, self._is_used, -1)

    def _by_unit(self, X: Any, method: str, missing: float) -> Array:
        units = self._units(X)
        features = self._features(self._readings(units.variables))
        return spread(getattr(self.mixture_, method)(features), units.is_used, missing)

    def _overall(self, X: Any, method: str, sample_weight: ArrayLike | None) -> float:
        units = self._units(X)
        features = self._features(self._readings(units.variables))
        weights = units.own("sample_weight", sample_weight)
        return getattr(self.mixture_, method)(features, sample_weight=weights)

    def readings(self, X: Any) -> Floats:
        """Return the units' CDFs at the thresholds, variable after variable."""
        units = self._units(X)
        return spread(np.hstack(self._readings(units.variables)), units.is_used, np.nan)

    def predict(self, X: Any) -> Indices:
        """Assign units to the fitted classes."""
        return self._by_unit(X, "predict", -1)

    def predict_proba(self, X: Any) -> Floats:
        """Return the classes' probabilities, shape (n_units, n_components)."""
        return self._by_unit(X, "predict_proba", np.nan)

    def predict_grid(self, X: Any) -> Any:
        """Return `label` and `probability` as an `xarray.Dataset`, on the grid of the Dataset X."""
        units = self._units(X)
        if units.grid is None:
            raise ValueError(f"predict_grid takes an xarray.Dataset; got a {type(X).__name__}")
        probabilities = self.predict_proba(units.variables)
        labels = spread(probabilities.argmax(axis=1), units.is_used, -1)
        return units.grid.dataset(labels, spread(probabilities, units.is_used, np.nan))

    def score_samples(self, X: Any) -> Floats:
        """Return the log-density of `mixture_` at each unit, shape (n_units,)."""
        return self._by_unit(X, "score_samples", np.nan)

    def score(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean of `score_samples`."""
        return self._overall(X, "score", sample_weight)

    def aic(self, X: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return the AIC of `mixture_`. Lower is better."""
        return self._overall(X, "aic", sample_weight)

    def bic(self, X: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return the BIC of `mixture_`. Lower is better."""
        return self._overall(X, "bic", sample_weight)

    def awe(self, X: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return the approximate weight of evidence of `mixture_`. Lower is better."""
        return self._overall(X, "awe", sample_weight)

    def mean_distributions(
        self, X: Any, n_points: int = 100, sample_weight: ArrayLike | None = None
    ) -> dict[str, tuple[Floats, Floats]]:
        """Return, for each variable, some points and each class's mean CDF at them.

        The CDFs have shape (n_components, n_points), with NaN for a class that has no unit in X.
        """
        check_integer("n_points", n_points, 2, 10_000)
        variables = self._units(X).variables
        labels = self.predict(variables)
        means: dict[str, tuple[Floats, Floats]] = {}
        weights = check_weights(sample_weight, len(labels))
        weights = np.ones(len(labels)) if weights is None else weights
        members = [np.flatnonzero((labels == k) & (weights > 0)) for k in range(len(self.weights_))]
        for name, variable in zip(self.variable_names_, variables, strict=True):
            points = variable._sample(5000)._quantiles(np.linspace(0, 1, n_points))
            points = (points + np.linspace(points[0], points[-1], n_points)) / 2  # for the tails
            cdfs = np.full((len(members), n_points), np.nan)
            for k, units in enumerate(members):
                parts = (
                    np.array_split(units, 1 + len(units) * n_points // 10**7) if len(units) else []
                )
                sums = [
                    weights[part] @ variable._take(part)._read(points, self._smooths)
                    for part in parts
                ]
                cdfs[k] = np.sum(sums, axis=0) / weights[units].sum() if sums else np.nan
            means[name] = points, cdfs
        return means
