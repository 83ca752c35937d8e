"""Figures to judge and read a fitted mixture by."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.checks import column_position
from copulakit._support.typing import Seed
from copulakit.estimators._access import as_input, checked_rows, vocabulary_of
from copulakit.estimators._known import positions_of
from copulakit.estimators._profiles import (
    cluster_names,
    cluster_quantiles,
    cluster_weights,
    number_columns,
)
from copulakit.plot._canvas import (
    LITERAL,
    cluster_colours,
    column_titles,
    dots,
    new_figure,
    some_rows,
)
from copulakit.plot._clusters import add_legend
from copulakit.plot._levels import levels, name_levels
from copulakit.plot._scales import jittered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED_COLUMNS = 60


def simulated(
    model: Any,
    X: ArrayLike,
    columns: Sequence[Any] = (0, 1),
    *,
    random_state: Seed = 0,
    axes: Any = None,
) -> "Figure":
    """Draw two columns of the data beside as many rows drawn from the model.

    Parameters
    ----------
    model : fitted TransformedMixture, GMCM, SMCM, IDR or CopulaMixture
    X : array-like of shape (n_samples, n_features)
        At most 20,000 rows are drawn, chosen at random.
    columns : pair of names or positions, default=(0, 1)
    random_state : int, RandomState, Generator or None, default=0
    axes : two matplotlib Axes, default=None
    """
    data, names = some_rows(checked_rows(model, X)), getattr(model, "feature_names_in_", None)
    pair = [column_position("columns", key, data.shape[1], names) for key in columns]
    if len(pair) != 2:
        raise ValueError(f"columns must name two columns; got {columns!r}")
    labels = model.predict_proba(as_input(model, data)).argmax(axis=1)
    drawn, origins = model.sample(len(data), random_state=random_state)
    vocabulary = vocabulary_of(model)
    drawn = vocabulary.numbers(drawn) if vocabulary.columns else drawn
    origins = positions_of(origins, model.classes_) if hasattr(model, "classes_") else origins
    axes = new_figure(10, 4.5).subplots(1, 2, sharex=True, sharey=True) if axes is None else axes
    colours, titles = cluster_colours(len(cluster_names(model))), column_titles(model, pair)
    views = {"Observed": (data, labels), "Simulated": (drawn, origins)}
    for ax, (title, (rows, own)) in zip(axes, views.items(), strict=True):
        points = rows[:, pair]
        ax.scatter(
            *(jittered(points) if vocabulary.columns else points).T,
            c=colours[own],
            **dots(len(data)),
        )
        name_levels(ax, model, pair)
        ax.set_title(title)
        ax.set_xlabel(titles[0], **LITERAL)
    axes[0].set_ylabel(titles[1], **LITERAL)
    add_legend(axes[1], model, colours)
    return axes[0].figure


def profiles(model: Any, *, ax: Any = None) -> "Figure":
    """Draw each cluster's median and quartiles in every column, which suits tables of many.

    A column is centred on the clusters' mean median, and scaled by its spread within and between
    them. Categories are left to `levels`, which is drawn if there is nothing else.

    Parameters
    ----------
    model : fitted TransformedMixture, GMCM, SMCM, IDR or CopulaMixture
    ax : matplotlib Axes, default=None
    """
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(model)
    if not (numbers := number_columns(model)):
        return levels(model, ax=ax)
    quartiles = np.array(
        [cluster_quantiles(model, share)[:, numbers] for share in (0.25, 0.5, 0.75)]
    )
    weights, places = cluster_weights(model), np.arange(quartiles.shape[2])
    quartiles -= weights @ quartiles[1]
    within = np.nan_to_num(quartiles[2] - quartiles[0]) / 1.349  # as for a normal distribution
    spreads = np.sqrt(weights @ (quartiles[1] ** 2 + within**2))
    low, middle, high = quartiles / np.where(spreads > 0, spreads, 1)
    ax = ax or new_figure(float(np.clip(4 + 0.3 * len(places), 7, 16)), 5).subplots()
    colours = cluster_colours(len(weights))
    for k, colour in enumerate(colours):
        ax.fill_between(places, low[k], high[k], color=colour, alpha=0.18, linewidth=0)
        ax.plot(places, middle[k], ".-", color=colour)
    named = places[:: 1 + len(places) // _MOST_NAMED_COLUMNS].tolist()
    ax.set_xticks(
        named, column_titles(model, [numbers[j] for j in named]), rotation=45, ha="right", **LITERAL
    )
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.set(ylabel="standardised value", title="Medians and quartiles")
    add_legend(ax, model, colours)
    return ax.figure
