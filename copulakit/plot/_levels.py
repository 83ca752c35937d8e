"""The figure of a mixture's categories."""

from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit.estimators._access import vocabulary_of
from copulakit.estimators._profiles import has_levels, level_table
from copulakit.plot._canvas import LITERAL, cluster_colours, new_figure, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 30
_LARGEST_DOT = 220.0


def levels(model: Any, *, ax: Any = None) -> "Figure":
    """Draw each cluster's share of the 30 levels that differ most between the clusters.

    Parameters
    ----------
    model : fitted TransformedMixture with categories
    ax : matplotlib Axes, default=None
    """
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(model)
    if not has_levels(model):
        raise ValueError("the model has no categories")
    table = level_table(model)
    shares, weights = table.to_numpy(), model.weights_
    spreads = (shares - (shares @ weights)[:, None]) ** 2 @ weights
    columns = table.index.get_level_values("column")
    spreads[
        columns.duplicated(keep="last") & (columns.map(columns.value_counts()) == 2)
    ] = -1  # the other level says as much
    shown = np.sort(
        np.argsort(-spreads, kind="stable")[: min(_MOST_SHOWN, np.count_nonzero(spreads >= 0))]
    )
    size = float(np.clip(4 + 0.3 * len(shown), 6, 13)), 2.5 + 0.25 * min(len(weights), 30)
    ax = ax or new_figure(*size).subplots()
    places, dot = np.arange(len(shown)), _LARGEST_DOT * min(1, 10 / len(weights)) ** 2
    for k, colour in enumerate(cluster_colours(len(weights))):
        ax.scatter(places, [k] * len(shown), dot, "none", edgecolors="0.8", linewidths=0.6)
        ax.scatter(places, [k] * len(shown), dot * shares[shown, k], [colour], linewidths=0)
    names = [shortened(f"{column}: {level}") for column, level in table.index[shown]]
    ax.set_xticks(places, names, rotation=45, ha="right", size="small", **LITERAL)
    ax.set_yticks(range(len(weights)), [shortened(str(name)) for name in table], **LITERAL)
    ax.set(xlim=(-0.6, len(shown) - 0.4), ylim=(len(weights) - 0.4, -0.6), ylabel="label")
    ax.set_title("Shares of the levels (a full circle is all rows)")
    return ax.figure


def name_levels(ax: Any, model: Any, pair: list[int]) -> None:
    """Put their names on the axes of a scatter plot whose columns have levels."""
    for axis, j in zip((ax.xaxis, ax.yaxis), pair, strict=True):
        if (category := vocabulary_of(model).columns.get(j)) and len(
            category.levels
        ) <= _MOST_SHOWN:
            names = [shortened(str(level)) for level in category.levels]
            slant = {"rotation": 45, "ha": "right"} if axis is ax.xaxis else {}
            axis.set_ticks(range(len(names)), names, **slant, **LITERAL)
