"""Describes the clusters of any fitted mixture estimator, from the model alone."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from copulakit._support.summary import Summary, shown
from copulakit._support.typing import Floats
from copulakit.chunks._detect import is_lazy
from copulakit.estimators._access import fitted_model, projection_of

if TYPE_CHECKING:
    import pandas as pd


def is_idr(model: Any) -> bool:
    return hasattr(model, "predict_idr")


def cluster_weights(model: Any) -> Floats:
    return model.copula_.weights if is_idr(model) else model.weights_


def cluster_names(model: Any) -> list[Any]:
    if is_idr(model):
        return ["noise", "signal"]
    return np.asarray(getattr(model, "classes_", range(len(model.weights_)))).tolist()


def column_names(model: Any) -> list[Any]:
    return list(getattr(model, "feature_names_in_", range(model.n_features_in_)))


def latent_components(model: Any) -> tuple[Floats, Floats]:
    """Return the means, and the covariance or scale matrices."""
    if is_idr(model):
        return model.copula_.means, model.copula_.covariances
    return model.means_, model.scales_ if hasattr(model, "scales_") else model.covariances_


def cluster_quantiles(model: Any, share: float) -> Floats:
    """Return a quantile of each cluster and column, on the data's scale.

    Under a projection only the centres are known there, and other quantiles are NaN.
    """
    if hasattr(model, "copulas_"):
        return model._quantiles(share)
    fitted, projection = fitted_model(model), projection_of(model)
    mixture = fitted.components
    score = special.ndtri(share) if mixture.df is None else special.stdtrit(mixture.df, share)
    values = fitted.quantiles(score)
    if projection:
        return projection.observed(values) * (1 if share == 0.5 else np.nan)
    return values


def median_table(model: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(cluster_quantiles(model, 0.5).T, column_names(model), cluster_names(model))


def _sizes(model: Any) -> "pd.DataFrame":
    import pandas as pd

    names, labels = cluster_names(model), getattr(model, "labels_", None)
    table = pd.DataFrame({"weight": cluster_weights(model)}, names)
    if labels is not None and not is_lazy(labels):
        values = getattr(model, "classes_", range(len(names)))
        table.insert(0, "rows", [np.count_nonzero(labels == value) for value in values])
    if hasattr(model, "scales_"):
        table["df"] = model.df_
    if hasattr(model, "copulas_"):
        table["copula"] = [
            repr(one) if len(repr(one)) < 60 else type(one).__name__ for one in model.copulas_
        ]
    return table


def mixture_summary(
    model: Any, X: Any, sample_weight: Any, facts: dict[str, Any] | None = None
) -> Summary:
    import pandas as pd
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(model)
    facts = {"columns": model.n_features_in_, **(facts or {})}
    for name in ("margins_", "covariance_type_"):
        if isinstance(value := getattr(model, name, None), str):
            facts[name.replace("_", " ").strip()] = value
    facts |= {"objective per row": model.lower_bound_, "parameters": model.n_parameters_}
    facts["converged"] = f"{'yes' if model.converged_ else 'no'}, after {model.n_iter_} iterations"
    if X is not None:
        names = (name for name in ("aic", "bic", "icl") if hasattr(model, name))
        facts |= {name.upper(): getattr(model, name)(X, sample_weight) for name in names}
    elif sample_weight is not None:
        raise ValueError("sample_weight goes with X")
    tables = {"Clusters": _sizes(model), "Medians": median_table(model)}
    if not projection_of(model):
        low, high = (cluster_quantiles(model, share).T.tolist() for share in (0.25, 0.75))
        by_cluster = (zip(*pair, strict=True) for pair in zip(low, high, strict=True))
        ranges = [[f"{shown(a)} to {shown(b)}" for a, b in ends] for ends in by_cluster]
        tables["Quartiles"] = pd.DataFrame(ranges, column_names(model), cluster_names(model))
    title = f"{type(model).__name__} with {len(cluster_weights(model))} clusters"
    return Summary(title, facts, tables)
