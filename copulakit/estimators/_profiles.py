"""Describes the clusters of any fitted mixture estimator, from the model alone."""

from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit._support.summary import Summary, shown
from copulakit._support.typing import Floats
from copulakit.chunks._detect import is_lazy
from copulakit.estimators._access import fitted_model, projection_of, vocabulary_of
from copulakit.mixture._clusters import cluster_chances, quantiles_by_cluster, with_likeliest_levels

if TYPE_CHECKING:
    import pandas as pd

_MOST_MARKS, _LEAST_EXCESS = 5, 0.05  # levels for each cluster, and their shares over the table's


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

    Under a projection only the centres are known there, and other quantiles are NaN. A category
    has the number of its likeliest level.
    """
    if hasattr(model, "copulas_"):
        return model._quantiles(share)
    fitted, projection = fitted_model(model), projection_of(model)
    values = quantiles_by_cluster(fitted, share)
    if projection:
        values = projection.observed(values) * (1 if share == 0.5 else np.nan)
    return with_likeliest_levels(fitted, values, cluster_chances(fitted))


def number_columns(model: Any) -> list[int]:
    return np.flatnonzero(
        ~getattr(model, "is_categorical_", np.zeros(model.n_features_in_, bool))
    ).tolist()


def shown_table(model: Any, rows: Floats) -> "pd.DataFrame":
    """Turn a row for each cluster into a column, with levels in the place of their numbers."""
    frame = vocabulary_of(model).frame(rows, column_names(model))
    frame = frame.astype(object) if vocabulary_of(model).columns else frame
    return frame.set_axis(cluster_names(model)).T


def has_levels(model: Any) -> bool:
    return any(getattr(model, "categories_", {}).values())


def level_table(model: Any) -> "pd.DataFrame":
    """Return each cluster's share of every level, by column and level."""
    import pandas as pd

    keys = [(name, level) for name, levels in model.categories_.items() for level in levels]
    index = pd.MultiIndex.from_arrays(
        [pd.Index(part, dtype=object) for part in zip(*keys, strict=True)],
        names=["column", "level"],
    )
    return pd.DataFrame(
        np.hstack([*model.level_probabilities_.values()]).T, index, cluster_names(model)
    )


def marking_levels(model: Any) -> "pd.DataFrame":
    """List for each cluster the levels that are most in excess, with one for a column at most."""
    import pandas as pd

    table, lines = level_table(model), []
    overall = table.to_numpy() @ model.weights_
    for cluster, shares in table.items():
        excess = shares.to_numpy() - overall
        seen: set[Any] = set()
        for at in np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > _LEAST_EXCESS)]:
            column, level = table.index[at]
            if column not in seen and len(seen) < _MOST_MARKS:
                seen.add(column)
                lines.append((cluster, column, level, shares.iloc[at], overall[at]))
    columns = ["cluster", "column", "level", "share", "share of all"]
    return pd.DataFrame(lines, columns=columns).set_index("cluster")


def median_table(model: Any) -> "pd.DataFrame":
    return shown_table(model, cluster_quantiles(model, 0.5))


def _sizes(model: Any) -> "pd.DataFrame":
    import pandas as pd

    names, labels = cluster_names(model), getattr(model, "labels_", None)
    table = pd.DataFrame({"weight": cluster_weights(model)}, names)
    if labels is not None and not is_lazy(labels):
        values = getattr(model, "classes_", range(len(names)))
        table.insert(0, "rows", [np.count_nonzero(labels == value) for value in values])
    if hasattr(model, "linkage_"):
        table["components"] = np.bincount(model.component_clusters_)
    if hasattr(model, "scales_"):
        table["df"] = model.df_
    if hasattr(model, "copulas_"):
        table["copula"] = [
            repr(one) if len(repr(one)) < 60 else type(one).__name__ for one in model.copulas_
        ]
    return table


def dissent(model: Any, selection: Any = None) -> int | None:
    """Return the number of clusters that BIC would choose, if another criterion chose another."""
    if (table := selection.table if selection else getattr(model, "candidates_", None)) is None:
        return None
    count = int(table["n_components"][(table["bic"] + table.get("handicap", 0)).idxmin()])
    criterion = (selection or model).criterion
    return None if criterion == "bic" or count == len(model.weights_) else count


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
    if not hasattr(model, "linkage_"):
        facts["converged"] = (
            f"{'yes' if model.converged_ else 'no'}, after {model.n_iter_} iterations"
        )
    if other := dissent(model):
        facts["BIC would choose"] = f"{other} clusters"
    if X is not None:
        names = (name for name in ("aic", "bic", "icl") if hasattr(model, name))
        facts |= {name.upper(): getattr(model, name)(X, sample_weight) for name in names}
    elif sample_weight is not None:
        raise ValueError("sample_weight goes with X")
    tables = {"Clusters": _sizes(model), "Medians": median_table(model)}
    if (numbers := number_columns(model)) and not projection_of(model):
        tables_at = (shown_table(model, cluster_quantiles(model, share)) for share in (0.25, 0.75))
        low, high = (table.iloc[numbers].to_numpy().tolist() for table in tables_at)
        by_cluster = (zip(*pair, strict=True) for pair in zip(low, high, strict=True))
        ranges = [[f"{shown(a)} to {shown(b)}" for a, b in ends] for ends in by_cluster]
        tables["Quartiles"] = pd.DataFrame(
            ranges, tables["Medians"].index[numbers], cluster_names(model)
        )
    if has_levels(model):
        tables["Levels"] = marking_levels(model)
    title = f"{type(model).__name__} with {len(cluster_weights(model))} clusters"
    return Summary(title, facts, tables)
