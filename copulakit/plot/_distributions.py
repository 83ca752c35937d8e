"""Figures for clustering distributions."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.typing import Floats
from copulakit.distributions._access import sampled_readings, sampled_variables
from copulakit.distributions._thresholds import thresholds_of
from copulakit.distributions._units import Units
from copulakit.margins._laws import Binned, Extent
from copulakit.plot._canvas import (
    LITERAL,
    MOST_LEGEND_ENTRIES,
    cluster_colours,
    new_figure,
    shortened,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_VARIABLES, _SAMPLED_UNITS = 6, 20_000


def class_map(
    labels: ArrayLike,
    y: ArrayLike | None = None,
    x: ArrayLike | None = None,
    *,
    n_classes: int | None = None,
    ax: Any = None,
) -> "Figure":
    """Draw the classes of a grid of units.

    Parameters
    ----------
    labels : array-like of shape (n_rows, n_columns)
        Or flat, if both coordinates are given. Cells with label -1 stay blank.
    y, x : array-like of shape (n_rows,) and (n_columns,), default=None
        Such as latitudes and longitudes.
    n_classes : int, default=None
        For the colours, if the last classes may be absent.
    ax : matplotlib Axes, default=None
    """
    from matplotlib.colors import ListedColormap

    grid = np.asarray(labels)
    if y is not None and x is not None and grid.size == np.size(y) * np.size(x):
        grid = grid.reshape(np.size(y), np.size(x))
    if grid.ndim != 2 or grid.dtype.kind not in "iu":
        raise ValueError(f"labels must be a grid of integers; got shape {grid.shape}")
    rows, columns = (
        np.arange(n) if at is None else np.asarray(at)
        for at, n in zip((y, x), grid.shape, strict=True)
    )
    count = n_classes or max(int(grid.max()) + 1, 1)
    ax = ax or new_figure(9, 4.5).subplots()
    ordered = np.ma.masked_less(grid[np.ix_(np.argsort(rows), np.argsort(columns))], 0)
    colours = {"cmap": ListedColormap(cluster_colours(count)), "vmin": -0.5, "vmax": count - 0.5}
    mesh = ax.pcolormesh(np.sort(columns), np.sort(rows), ordered, rasterized=True, **colours)
    ax.figure.colorbar(mesh, ax=ax, ticks=range(0, count, 1 + count // 21), label="class")
    if y is None:
        ax.invert_yaxis()
    return ax.figure


def distributions(model: Any, X: Any, *, axes: Any = None) -> "Figure":
    """Draw each class's mean CDF, with the thresholds, for up to six variables.

    Parameters
    ----------
    model : fitted DistributionClustering
    X : the units, as for `fit`
        At most 20,000 are used, chosen at random.
    axes : one matplotlib Axes for each variable, default=None
    """
    means = model.mean_distributions(sampled_variables(model, X, _SAMPLED_UNITS))
    count, colours = min(len(means), _MOST_VARIABLES), cluster_colours(len(model.weights_))
    if axes is None:
        axes = new_figure(4.5 * count + 1, 4).subplots(1, count, squeeze=False)[0]
    for ax, (name, (points, cdfs)), thresholds in zip(
        axes, means.items(), model.thresholds_, strict=False
    ):
        for k, (cdf, colour) in enumerate(zip(cdfs, colours, strict=True)):
            ax.plot(points, cdf, color=colour, label=str(k))
        ax.vlines(thresholds, 0, 1, color="0.5", linestyle=":")
        ax.set_xlabel(shortened(name), **LITERAL)
    axes[0].set_ylabel("mean CDF of the class")
    if len(colours) <= MOST_LEGEND_ENTRIES:
        axes[-1].legend(
            title="class",
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
            ncols=1 + len(colours) // 11,
        )
    return axes[0].figure


def _surfaces_of(readings: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Return G and g, (len(x), thresholds), by the truncated Parzen estimate."""
    extent, ones = Extent(0, 1, 0.005, 0), np.ones(len(readings))
    log_density, cdf = np.transpose(
        [Binned.parzen(column, ones, extent).evaluate(x) for column in readings.T], (1, 2, 0)
    )
    return cdf, np.exp(log_density)


def surfaces(X: Any, thresholds: Any = "auto", *, cdf: str = "kernel") -> "Figure":
    """Draw how the units' readings are spread at each possible threshold, for up to six variables.

    G is the CDF of the readings and g their density. A good threshold is one where g is wide or
    has several ridges.

    Parameters
    ----------
    X, thresholds, cdf
        As for `DistributionClustering`. The thresholds are marked.
    """
    from matplotlib.colors import LogNorm

    units = Units.of(X)
    variables, names = units.variables, units.names
    names, smooths = names or [f"variable {j}" for j in range(len(variables))], cdf == "kernel"
    marked = thresholds_of(thresholds, variables, names, 2, smooths)
    count, x = min(len(variables), _MOST_VARIABLES), np.linspace(0.0025, 0.9975, 200)
    figure = new_figure(11, 3.6 * count)
    for row, variable, name, own in zip(
        figure.subplots(count, 2, squeeze=False), variables, names, marked, strict=False
    ):
        points, readings = sampled_readings(variable, _SAMPLED_UNITS // 4, 120, smooths)
        G, g = _surfaces_of(np.clip(readings[~np.isnan(readings).any(axis=1)], 0, 1), x)
        views = {
            "G: share of units with a lower reading": (G, None),
            "g: density of the readings": (np.maximum(g, 0.05), LogNorm()),
        }
        for ax, (title, (heights, norm)) in zip(row, views.items(), strict=True):
            figure.colorbar(ax.pcolormesh(points, x, heights, norm=norm, rasterized=True), ax=ax)
            ax.vlines(own, 0, 1, color="tab:red", linestyle="--")
            ax.set(title=title, ylabel="reading", ylim=(0, 1))
            ax.set_xlabel(f"threshold of {shortened(name)}", **LITERAL)
    return figure
