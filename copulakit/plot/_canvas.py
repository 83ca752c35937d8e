"""Makes and saves figures without pyplot, so that no window system is needed."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array, Floats
from copulakit.io._output import check_suffix, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Users' text is drawn as it is, never as mathtext or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_LEGEND_ENTRIES = 20
_MOST_POINTS = 20_000
_LONGEST_NAME = 32


def new_figure(width: float, height: float) -> "Figure":
    figures = import_extra("matplotlib.figure", "plot", "plotting")
    return figures.Figure(figsize=(width, height), layout="constrained")


def some_rows(data: Array) -> Array:
    """A random order also keeps one cluster from being painted over another."""
    size = min(len(data), _MOST_POINTS)
    return data[np.random.default_rng(0).choice(len(data), size, replace=False)]


def cluster_colours(count: int) -> Floats:
    from matplotlib import colormaps

    if count <= 10:
        return colormaps["tab10"](np.arange(count))
    return colormaps["turbo"](np.arange(count) * 0.618 % 1)


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def column_titles(model: Any, columns: list[int]) -> list[str]:
    names = getattr(model, "feature_names_in_", None)
    return [f"column {j}" if names is None else shortened(str(names[j])) for j in columns]


def check_figure_format(path: Path) -> None:
    check_suffix(path, (".png", ".pdf", ".svg", ".jpg", ".jpeg"))
    import_extra("matplotlib", "plot", "plotting")


def save_figure(figure: "Figure", path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)


def dots(n_points: int) -> dict[str, Any]:
    """Return the style of a scatter plot, whose dots shrink as they get more."""
    return {"s": float(np.clip(8000 / n_points, 1.5, 18)), "linewidths": 0, "rasterized": True}
