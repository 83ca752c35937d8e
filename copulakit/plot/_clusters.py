"""Figures of a fitted mixture copula."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.checks import column_position
from copulakit._support.typing import Array, Floats
from copulakit.copula_mixture._access import labels_and_uniforms
from copulakit.estimators._access import checked_rows, fitted_model, projection_of
from copulakit.estimators._profiles import cluster_names, has_levels, latent_components
from copulakit.margins._filling import filled
from copulakit.margins._kinds import KINDS
from copulakit.mixture._drawing import rows_of
from copulakit.mixture._family import COVARIANCE_TYPES
from copulakit.mixture._model import Model
from copulakit.plot._canvas import (
    LITERAL,
    MOST_LEGEND_ENTRIES,
    cluster_colours,
    column_titles,
    dots,
    new_figure,
    some_rows,
)
from copulakit.plot._levels import levels, name_levels
from copulakit.plot._scales import jittered, limit_to_bulk, limit_to_leaders, usual_range
from copulakit.plot._tree import dendrogram

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _draw_components(ax: Any, model: Any, pair: list[int], colours: Floats) -> None:
    """Outline each component at a Mahalanobis distance of 2."""
    angles = np.linspace(0, 2 * np.pi, 100)
    ax.autoscale_view()
    ax.set_autoscale_on(False)
    colours = colours[getattr(model, "component_clusters_", slice(None))]
    for mean, matrix, colour in zip(*latent_components(model), colours, strict=True):
        factor = np.linalg.cholesky(matrix[np.ix_(pair, pair)])
        outline = mean[pair, None] + 2 * factor @ np.array([np.cos(angles), np.sin(angles)])
        ax.plot(*outline, color=colour[:3] * 0.6, linewidth=1)


def _model_rows(model: Any, X: ArrayLike) -> Array:
    """Under a projection, they are its dimensions and then any levels."""
    data = checked_rows(model, X)
    return fitted_model(model).projected(data)[1] if projection_of(model) else data


def _unprojected(model: Any) -> Model:
    return fitted_model(model).projected(np.empty((0, model.n_features_in_)))[0]


def _titles(model: Any, columns: list[int]) -> list[str]:
    if projection_of(model):
        return [f"dimension {j}" for j in columns]
    return column_titles(model, columns)


def _views(model: Any, data: Array) -> tuple[Array, dict[str, Array]]:
    """Return the rows' labels, and the rows on three scales."""
    if not hasattr(model, "copulas_"):
        fitted = _unprojected(model)
        return fitted.labels(data), {
            "Observed": data,
            "Ranks": fitted.ranks(data),
            "Latent": fitted.latent(data),
        }
    labels, by_cluster = labels_and_uniforms(model, data)
    own = by_cluster[labels, np.arange(len(data))]
    return labels, {
        "Observed": data,
        "Ranks": np.tensordot(model.weights_, by_cluster, 1),
        "Ranks within the cluster": own,
    }


def add_legend(ax: Any, model: Any, colours: Floats) -> None:
    if len(colours) > MOST_LEGEND_ENTRIES:
        return
    marks = [ax.plot([], [], "o", color=colour)[0] for colour in colours]
    # The names are a user's text. Given here, they would be hidden if they began with "_".
    legend = ax.legend(
        marks,
        ["name"] * len(marks),
        title="label",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        ncols=1 + len(colours) // 13,
    )
    for text, name in zip(legend.get_texts(), cluster_names(model), strict=True):
        text.set(text=str(name), **LITERAL)


def panels(
    model: Any, X: ArrayLike, columns: Sequence[Any] = (0, 1), *, axes: Any = None
) -> "Figure":
    """Draw two columns as observed, as ranks and as latent values, coloured by cluster.

    Parameters
    ----------
    model : fitted TransformedMixture, GMCM, SMCM, IDR or CopulaMixture
        The last has no latent values, and shows the ranks within each cluster.
    X : array-like of shape (n_samples, n_features)
        At most 20,000 rows are drawn, chosen at random. A column of few values is jittered.
    columns : pair of names or positions, default=(0, 1)
    axes : three matplotlib Axes, default=None
    """
    data = _model_rows(model, X)
    names = None if projection_of(model) else getattr(model, "feature_names_in_", None)
    dim = projection.dim if (projection := projection_of(model)) else data.shape[1]
    pair = [column_position("columns", key, dim, names) for key in columns]
    if len(pair) != 2 or pair[0] == pair[1]:
        raise ValueError(f"columns must name two different columns; got {columns!r}")
    data = some_rows(data)
    axes = new_figure(12.5, 4).subplots(1, 3) if axes is None else axes

    colours = cluster_colours(len(cluster_names(model)))
    labels, views = _views(model, data)
    titles = _titles(model, pair)
    for ax, (title, view) in zip(axes, views.items(), strict=True):
        points = jittered(view[:, pair])
        ax.scatter(*points.T, c=colours[labels], **dots(len(data)))
        limit_to_bulk(ax, points)
        ax.set_title(title)
        ax.set_xlabel(titles[0], **LITERAL)
        ax.set_ylabel(titles[1], **LITERAL)
        if title == "Observed" and not projection:
            name_levels(ax, model, pair)
    if "Latent" in views:
        _draw_components(axes[2], model, pair, colours)
    add_legend(axes[2], model, colours)
    return axes[0].figure


def _histogram(ax: Any, model: Any, data: Array, column: int) -> None:
    """Draw the one column of numbers by cluster, under its fitted density."""
    x, colours = data[~np.isnan(data[:, column])], cluster_colours(len(model.weights_))
    fitted = _unprojected(model)
    labels, (low, high) = fitted.labels(x), usual_range(x[:, column])
    edges = np.histogram_bin_edges(x[:, column], min(100, int(len(x) ** 0.5)), (low, high))
    if fitted.margins.domains[0].is_whole and 0 < high - low < 2**40:  # as many numbers in each bin
        step = np.ceil((high - low) / (len(edges) - 1))
        edges = np.arange(np.floor(low) - 0.5, high + step, step)
    groups = [x[labels == k, column] for k in range(len(colours))]
    ax.hist(groups, edges, stacked=True, density=True, color=colours)
    grid = np.linspace(edges[0], edges[-1], 500)
    ax.autoscale_view()
    ax.set_autoscale_on(False)
    ax.plot(
        grid,
        np.exp(fitted.log_density(rows_of({column: grid}, len(grid), data.shape[1]))),
        color="0.2",
        linewidth=1,
    )
    ax.set(title="Observed, and the fitted density", ylabel="density")
    ax.set_xlabel(_titles(model, [column])[0], **LITERAL)
    add_legend(ax, model, colours)


def _candidates(ax: Any, table: Any) -> None:
    """Margins differ by colour, and covariance types by marker."""
    colours = dict(zip(KINDS, ("C0", "C1", "C2"), strict=True))
    markers = dict(zip(COVARIANCE_TYPES, "os^x", strict=True))
    for (kind, name), own in table.groupby(["margins", "covariance_type"], sort=False):
        style = {"color": colours[kind], "marker": markers[name], "markersize": 4, "linewidth": 0.8}
        ax.plot(own["n_components"], own["criterion"], **style)
    for kind in table["margins"].unique():
        ax.plot([], [], color=colours[kind], label=kind)
    for name in table["covariance_type"].unique():
        ax.plot([], [], markers[name], color="0.3", markersize=4, label=name)
    chosen = table[table["chosen"]]
    ring = {"markersize": 12, "fillstyle": "none", "color": "black", "label": "chosen"}
    ax.plot(chosen["n_components"], chosen["criterion"], "o", **ring)
    by_size = table.groupby("n_components")["criterion"].min()
    limit_to_leaders(ax, table["criterion"], by_size if len(by_size) > 2 else table["criterion"])
    ax.set_xticks(np.unique(table["n_components"])[:: 1 + table["n_components"].nunique() // 16])
    ax.set(xlabel="components", ylabel="criterion (lower is better)", title="Candidates")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def criteria(selection: Any, *, ax: Any = None) -> "Figure":
    """Draw the criteria against the number of components.

    `selection` is the result of `select_components`, or a fitted `TransformedMixture`.
    """
    ax = ax or new_figure(5.5, 4).subplots()
    if hasattr(selection, "candidates_"):
        _candidates(ax, selection.candidates_)
        return ax.figure
    if selection.criterion == "criterion":  # `segment` has searched for a TransformedMixture
        return criteria(selection.best_estimator, ax=ax)
    table, chosen = selection.table, selection.best_estimator.n_components
    names = table.columns.intersection(["bic", "aic", "awe", selection.criterion])
    for name in names.sort_values(ascending=False):
        style = "o-" if name == selection.criterion else ".--"
        ax.plot(table["n_components"], table[name], style, label=name.upper())
    limit_to_leaders(ax, table[names].to_numpy(), table[selection.criterion])
    ax.axvline(chosen, color="0.5", linewidth=1, label=f"chosen: {chosen}")
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="components", ylabel="criterion (lower is better)", title="Number of components")
    ax.legend(frameon=False)
    return ax.figure


def trace(model: Any, *, ax: Any = None) -> "Figure":
    """Draw the objective at each iteration of a fitted model's final run."""
    values = model.lower_bounds_
    ax = ax or new_figure(5.5, 4).subplots()
    ax.plot(np.arange(1, len(values) + 1), values, ".-" if len(values) <= 100 else "-")
    ax.locator_params(axis="x", integer=True)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel="iteration", ylabel="log-likelihood per row", title="Final run")
    return ax.figure


def _parting_columns(model: Any, data: Array) -> list[int]:
    """List the columns of numbers, first those that part the clusters best."""
    labels, views = _views(model, data)
    categories = (
        () if hasattr(model, "copulas_") else _unprojected(model).encoding.categories.positions
    )
    if not (numbers := [j for j in range(data.shape[1]) if j not in categories]):
        return []
    ranks = filled(views["Ranks"][:, numbers])
    groups = [ranks[labels == k] for k in np.unique(labels)]
    within = sum(len(group) * group.var(axis=0) for group in groups) / (ranks.var(axis=0) + 1e-12)
    # Of columns that part them about as well, those with more values show more.
    within += 0.1 * len(data) / np.array([len(np.unique(column)) - 0.9 for column in ranks.T])
    return [numbers[j] for j in np.argsort(within, kind="stable")]


def overview(model: Any, X: ArrayLike, selection: Any) -> "Figure":
    """Put the figures above on one page, with the two columns that part the clusters best."""
    data = some_rows(_model_rows(model, X))
    numbers = _parting_columns(model, data)
    heights = [4] * bool(numbers) + [4] * has_levels(model) + [3.3]
    figure = new_figure(12.5, sum(heights) + 0.2)
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    *upper, lower = (figure.add_subfigure(grid[row]) for row in range(len(heights)))
    if numbers[1:]:
        panels(model, X, sorted(numbers[:2]), axes=upper[0].subplots(1, 3))
    elif numbers:
        _histogram(upper[0].subplots(), model, data, numbers[0])
    if has_levels(model):
        levels(model, ax=upper[-1].subplots())
    if selection is None and len(getattr(model, "candidates_", ())) > 1:
        selection = model
    axes = lower.subplots(1, 1 if selection is None else 2, squeeze=False)[0]
    (dendrogram if hasattr(model, "linkage_") else trace)(model, ax=axes[-1])
    if selection is not None:
        criteria(selection, ax=axes[0])
    return figure
