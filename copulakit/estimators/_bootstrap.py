"""The uncertainty of a fitted mixture, from fits to resampled rows."""

import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from copulakit._support.checks import check_integer, check_number, check_weights, random_generator
from copulakit._support.progress import Progress
from copulakit._support.summary import Summary
from copulakit._support.typing import Array, Floats, Seed
from copulakit.chunks._detect import is_chunked
from copulakit.estimators import _profiles as profiles
from copulakit.estimators._access import projection_of

if TYPE_CHECKING:
    import pandas as pd

_IDR_PARAMETERS = ("noise_weight", "mu", "sigma", "rho")


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The result of `bootstrap`.

    Attributes
    ----------
    estimator : estimator
        The fit to all rows.
    table : DataFrame
        Indexed by cluster and parameter, with estimate, std_error, low and high.
    samples : DataFrame
        A row for each resample, and a column for each row of `table`.
    stability : Series
        For each cluster, the mean Jaccard similarity of its rows to those of its match.
    confidence_level : float
    """

    estimator: Any
    table: "pd.DataFrame"
    samples: "pd.DataFrame"
    stability: "pd.Series"
    confidence_level: float

    def __repr__(self) -> str:
        return f"<Bootstrap of {type(self.estimator).__name__}, {len(self.samples)} resamples>"

    def summary(self) -> Summary:
        """Describe the estimates with their standard errors and intervals, and the stability."""
        facts = {"resamples": len(self.samples), "confidence level": self.confidence_level}
        tables = {"Stability": self.stability.to_frame(), "Estimates": self.table}
        return Summary(f"Bootstrap of {type(self.estimator).__name__}", facts, tables)


def _estimates(model: Any) -> dict[str, Floats]:
    """Return each parameter's value in every cluster, with NaN where a cluster has none."""
    names, found = profiles.column_names(model), {"weight": profiles.cluster_weights(model)}
    medians = profiles.cluster_quantiles(model, 0.5)
    numbers = profiles.number_columns(model)
    found |= {f"median[{names[j]}]": medians[:, j] for j in numbers}
    if profiles.has_levels(model):
        shares = profiles.level_table(model).iterrows()
        found |= {f"share[{name}={level}]": own.to_numpy() for (name, level), own in shares}
    if profiles.is_idr(model):
        return found | {n: np.array([np.nan, getattr(model, f"{n}_")]) for n in _IDR_PARAMETERS[1:]}
    if projection_of(model):  # its latent axes differ from one resample to the next
        return found
    if hasattr(model, "copulas_"):
        kind, shape = "tau", (len(names), len(names))
        matrices = np.array([np.broadcast_to(copula.tau, shape) for copula in model.copulas_])
    else:
        kind, matrices = "corr", profiles.latent_components(model)[1]
        spreads = np.sqrt(matrices.diagonal(axis1=1, axis2=2))
        matrices = matrices / spreads[:, :, None] / spreads[:, None]
    pairs = combinations(numbers, 2)
    return found | {f"{kind}[{names[i]}, {names[j]}]": matrices[:, i, j] for i, j in pairs}


def _template(model: Any, X: Any, restart: bool) -> Any:
    """Return an estimator with what the fit chose, which starts where the fit ended."""
    settings: dict[str, Any] = {"verbose": False}
    if not profiles.is_idr(model):
        settings["n_components"] = len(model.weights_)
    if hasattr(model, "candidates_"):
        settings |= {name: getattr(model, f"{name}_") for name in ("margins", "covariance_type")}
    elif restart:
        settings["init"] = None
    elif profiles.is_idr(model):
        settings |= {"init": {n: getattr(model, f"{n}_") for n in _IDR_PARAMETERS}, "n_init": 1}
    elif hasattr(model, "copulas_"):
        settings["init"] = model.predict(X)
    elif not projection_of(model):
        settings |= {"init": model.copula_, "n_init": 1}
    return clone(model).set_params(**settings)


def _drawn_counts(weights: Floats, rng: np.random.Generator) -> Array:
    """A weight counts rows, so a resample has as many as the weights add up to."""
    n, total = len(weights), weights.sum()
    if (weights == 1).all():
        return np.bincount(rng.integers(n, size=n), minlength=n)
    return rng.multinomial(round(total), weights / total)


def _resample(
    template: Any, X: Any, weights: Floats, known: dict[str, Any], posterior: Floats, seed: int
) -> tuple[Floats, Floats] | str:
    """Return the matched estimates and similarities, or why the fit failed."""
    rng, count = np.random.default_rng(seed), posterior.shape[1]
    model = clone(template).set_params(random_state=seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            model.fit(X, sample_weight=_drawn_counts(weights, rng), **known)
        except ValueError as error:  # such as a rare value's rows all being left out
            return str(error)
        own = model.predict_proba(X)
    order = np.arange(count)
    if not profiles.is_idr(model):
        agreement = (posterior.T * weights) @ own
        order = scipy.optimize.linear_sum_assignment(agreement, maximize=True)[1]
    first, second = (
        p.argmax(axis=1)[:, None] == np.arange(count) for p in (posterior, own[:, order])
    )
    similarities = weights @ (first & second) / np.maximum(weights @ (first | second), 1e-300)
    return np.array([*_estimates(model).values()]).T[order].ravel(), similarities


def bootstrap(
    estimator: Any,
    X: ArrayLike,
    n_resamples: int = 200,
    random_state: Seed = None,
    *,
    confidence_level: float = 0.95,
    restart: bool = False,
    sample_weight: ArrayLike | None = None,
    known_labels: ArrayLike | None = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Bootstrap:
    """Give percentile intervals for a mixture's parameters, and each cluster's stability.

    The clusters of each resample are matched to those of the fit by the rows that they share.

    Parameters
    ----------
    estimator : TransformedMixture, GMCM, SMCM, CopulaMixture or IDR
        If it is not fitted, a copy is fitted to X. Its number of clusters is then held fixed.
    X : array-like of shape (n_samples, n_features)
    n_resamples : int, default=200
    random_state : int, RandomState, Generator or None, default=None
    confidence_level : float, default=0.95
    restart : bool, default=False
        Search afresh in each resample, and not from the fit. That is slower, and also shows whether
        other clusterings are about as good. `TransformedMixture` always does.
    sample_weight : array-like of shape (n_samples,), default=None
        Those of the fit: how many times each row counts.
    known_labels : array-like of shape (n_samples,), default=None
        Those of the fit, if it had any.
    n_jobs : int, default=None
        The number of joblib's workers. The result does not depend on it.
    verbose : bool, default=False

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> X = np.random.default_rng(0).normal(size=(400, 2))
    >>> X[:100] += 6
    >>> found = ck.bootstrap(ck.GMCM(2, random_state=0), X, 20, random_state=0)
    >>> print(round(found.table.loc[(1, "weight"), "estimate"], 2), found.stability.min() > 0.95)
    0.25 True
    """
    import pandas as pd

    check_integer("n_resamples", n_resamples, 2)
    check_number("confidence_level", confidence_level, 0.5, 0.9999)
    if not (hasattr(estimator, "impute") and hasattr(estimator, "bic")):
        raise ValueError(
            "bootstrap takes a TransformedMixture, GMCM, SMCM, CopulaMixture or IDR; "
            f"got a {type(estimator).__name__}"
        )
    if is_chunked(X):
        raise ValueError("bootstrap needs X in memory; pass a sample of its rows")
    if hasattr(estimator, "classes_") and known_labels is None:
        raise ValueError("the estimator was fitted with known_labels; pass them here too")
    known = {} if known_labels is None else {"known_labels": known_labels}
    model = estimator
    if not estimator.__sklearn_is_fitted__():
        model = clone(estimator).fit(X, sample_weight=sample_weight, **known)
    posterior = model.predict_proba(X)
    weights = check_weights(sample_weight, len(posterior))
    weights = np.ones(len(posterior)) if weights is None else weights
    arguments = _template(model, X, restart), X, weights, known, posterior
    seeds = random_generator(random_state).integers(2**31 - 1, size=n_resamples).tolist()
    outcomes = []
    with Progress(bool(verbose)) as progress:
        progress.begin("Resampling", n_resamples)
        tasks = (delayed(_resample)(*arguments, seed) for seed in seeds)
        for outcome in Parallel(n_jobs, return_as="generator")(tasks):
            outcomes.append(outcome)
            progress.step()
    if failures := [outcome for outcome in outcomes if isinstance(outcome, str)]:
        message = f"{len(failures)} of {n_resamples} resamples could not be fitted: {failures[0]}"
        if len(failures) > min(n_resamples // 2, n_resamples - 2):
            raise ValueError(message)
        warnings.warn(f"{message}. The intervals leave them out", stacklevel=2)
    values, similarities = zip(*(one for one in outcomes if not isinstance(one, str)), strict=True)

    estimates, clusters = _estimates(model), profiles.cluster_names(model)
    index = pd.MultiIndex.from_product([clusters, estimates], names=["cluster", "parameter"])
    table = pd.DataFrame({"estimate": np.array([*estimates.values()]).T.ravel()}, index).dropna()
    samples = pd.DataFrame(np.array(values), columns=index)[table.index]
    tail = (1 - confidence_level) / 2
    table["std_error"] = samples.std()
    # These quantiles cover as stated also when the resamples are few.
    table["low"], table["high"] = np.quantile(samples, [tail, 1 - tail], axis=0, method="weibull")
    stability = pd.Series(np.mean(similarities, axis=0), clusters, name="stability")
    return Bootstrap(model, table, samples, stability, confidence_level)
