"""Figures of one copula."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from copulakit._support.checks import check_choice
from copulakit.copulas._base import as_uniforms, inside_unit_interval
from copulakit.plot._canvas import LITERAL, new_figure, some_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = {
    "normal": [0.005, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1],
    "uniform": [0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 5, 10],
    "cdf": [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
}


def _title(copula: Any) -> str:
    if hasattr(copula, "degrees"):
        return f"{_title(copula.copula)}, {copula.degrees}°"
    values = {"θ": getattr(copula, "theta", None), "df": getattr(copula, "df", None)}
    if hasattr(copula, "corr"):
        values = {"corr": copula.corr[0, 1]} | values
    shown = [f"{name} = {value:.3g}" for name, value in values.items() if isinstance(value, float)]
    return ", ".join([type(copula).__name__, *shown])


def contour(
    copula: Any,
    u: ArrayLike | None = None,
    *,
    margins: str = "normal",
    function: str = "pdf",
    ax: Any = None,
) -> "Figure":
    """Draw the contours of a bivariate copula.

    Parameters
    ----------
    copula : copula in two dimensions
    u : array-like of shape (n_samples, 2), default=None
        Uniforms to draw beneath the contours; at most 20,000, chosen at random.
    margins : {"normal", "uniform"}, default="normal"
        Standard normal margins show the tails, where the density on the unit square has spikes.
    function : {"pdf", "cdf"}, default="pdf"
    ax : matplotlib Axes, default=None
    """
    check_choice("margins", margins, ("normal", "uniform"))
    check_choice("function", function, ("pdf", "cdf"))
    if copula.dim != 2:
        raise ValueError(f"contours need a copula in 2 dimensions; this has {copula.dim}")
    points = None if u is None else inside_unit_interval(copula._points(as_uniforms(u)))  # noqa: SLF001
    is_normal = margins == "normal"
    size = 241 if function == "pdf" else 61
    axis = np.linspace(-3.2, 3.2, size) if is_normal else np.linspace(1e-3, 1 - 1e-3, size)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    heights = getattr(copula, function)(special.ndtr(grid) if is_normal else grid)
    if is_normal and function == "pdf":
        heights *= np.exp(-(grid**2).sum(axis=-1) / 2) / (2 * np.pi)

    ax = ax or new_figure(4.6, 4.6).subplots()
    if points is not None and len(points):
        shown = some_rows(special.ndtri(points) if is_normal else points)
        dot = float(np.clip(4000 / len(shown), 1, 12))
        ax.scatter(*shown.T, s=dot, color="0.72", linewidths=0, rasterized=True)
    wanted = _LEVELS["cdf" if function == "cdf" else margins]
    levels = [level for level in wanted if heights.min() + 1e-9 < level < heights.max() - 1e-9]
    if levels:
        lines = ax.contour(axis, axis, heights, levels, colors="tab:blue", linewidths=1)
        ax.clabel(lines, fmt="%g", fontsize=7)
    limits = (axis[0], axis[-1]) if is_normal else (0, 1)
    label = "normal score of {}" if is_normal else "{}"
    ax.set(xlim=limits, ylim=limits, aspect=1, xlabel=label.format("u"), ylabel=label.format("v"))
    ax.set_title(_title(copula), **LITERAL)
    return ax.figure
