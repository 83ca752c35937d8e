"""Chooses the number of components by an information criterion."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike
from sklearn.base import clone

from copulakit._support.checks import check_choice, check_integer
from copulakit._support.defaults import DefaultStr
from copulakit.chunks._detect import is_chunked
from copulakit.estimators._input import takes_as_it_is
from copulakit.estimators._transformed import TransformedMixture
from copulakit.mixture._criteria import Scores, lowest, scores_of

if TYPE_CHECKING:
    import pandas as pd


_BIC = DefaultStr("bic")


def _criteria(estimator: Any) -> tuple[str, ...]:
    return ("aic", "bic", *(name for name in ("awe", "icl") if hasattr(estimator, name)))


@dataclass(frozen=True, eq=False)
class ComponentSelection:
    """The result of `select_components`.

    Attributes
    ----------
    best_estimator : estimator
        The fit with the lowest criterion; of equals, the one with the fewest components.
    table : DataFrame
        One row for each fit, with columns n_components, lower_bound, aic, bic, awe where the
        estimator has it, icl if that is the criterion, and converged. A `TransformedMixture`
        also has its handicap, which is added to the criterion for the choice.
    criterion : str
    """

    best_estimator: Any
    table: "pd.DataFrame"
    criterion: str


def _scores(fitted: Any, X: ArrayLike, criterion: str, **weighting: Any) -> Scores:
    names = (name for name in _criteria(fitted) if name != "icl" or name == criterion)
    by_name = {name: getattr(fitted, name)(X, **weighting) for name in names}
    if isinstance(fitted, TransformedMixture):
        by_name["handicap"] = fitted.candidates_.query("chosen")["handicap"].item()
    return scores_of(fitted.n_components, fitted.lower_bound_, fitted.converged_, by_name)


def selection_of(best: Any, table: list[Scores], criterion: str) -> ComponentSelection:
    import pandas as pd

    return ComponentSelection(best, pd.DataFrame(table), criterion)


def select_components(
    estimator: Any,
    X: Any,
    n_components: Iterable[int] = range(1, 9),
    criterion: str = _BIC,
    *,
    sample_weight: ArrayLike | None = None,
    known_labels: ArrayLike | None = None,
) -> ComponentSelection:
    """Fit a copy of the estimator with each number of components, and keep the best.

    Parameters
    ----------
    estimator : TransformedMixture, GMCM, SMCM, CopulaMixture or DistributionClustering
        It is left unchanged.
    X : array-like of shape (n_samples, n_features)
    n_components : iterable of int, default=range(1, 9)
    criterion : {"bic", "aic", "icl", "awe"}, default="bic"
        The first three estimators have "icl", and the last two "awe". For a
        `TransformedMixture` the default is its own `criterion`.
    sample_weight : array-like of shape (n_samples,), default=None
    known_labels : array-like of shape (n_samples,), default=None
        For the estimators whose `fit` takes it.

    Examples
    --------
    >>> import numpy as np
    >>> import copulakit as ck
    >>> X = np.random.default_rng(0).normal(size=(900, 2))
    >>> X[600:] += 7
    >>> ck.select_components(ck.GMCM(random_state=0), X, range(1, 5)).best_estimator.n_components
    2
    """
    if isinstance(criterion, DefaultStr):
        criterion = estimator.criterion if isinstance(estimator, TransformedMixture) else "bic"
    check_choice("criterion", criterion, _criteria(estimator))
    candidates = list(n_components) if isinstance(n_components, Iterable) else []
    if not candidates:
        raise ValueError(
            f"n_components must list numbers, as range(1, 9) does; got {n_components!r}"
        )
    for count in candidates:
        check_integer("each of n_components", count, 1)

    if is_chunked(X) and takes_as_it_is(estimator, X):
        from copulakit.mixture._chunked.rows import ChunkedRows

        X, sample_weight = ChunkedRows.of(X, sample_weight), None  # all fits share its first pass
    weighting = {} if sample_weight is None else {"sample_weight": sample_weight}
    known = {} if known_labels is None else {"known_labels": known_labels}
    copies = (clone(estimator).set_params(n_components=k) for k in sorted(set(candidates)))
    fits = (copy.fit(X, **weighting, **known) for copy in copies)
    scored = ((fitted, _scores(fitted, X, criterion, **weighting)) for fitted in fits)
    return selection_of(*lowest(scored, criterion), criterion)
