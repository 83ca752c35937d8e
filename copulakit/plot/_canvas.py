"""Makes and saves figures without pyplot, so that no window system is needed."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from copulakit._extras import import_extra
from copulakit._typing import Array
from copulakit.io._output import check_suffix, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Users' text is drawn as it is, never as mathtext or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_POINTS = 20_000


def new_figure(width: float, height: float) -> "Figure":
    figures = import_extra("matplotlib.figure", "plot", "plotting")
    return figures.Figure(figsize=(width, height), layout="constrained")


def some_rows(data: Array) -> Array:
    """A random order also keeps one cluster from being painted over another."""
    size = min(len(data), _MOST_POINTS)
    return data[np.random.default_rng(0).choice(len(data), size, replace=False)]


def check_figure_format(path: Path) -> None:
    check_suffix(path, (".png", ".pdf", ".svg", ".jpg", ".jpeg"))
    import_extra("matplotlib", "plot", "plotting")


def save_figure(figure: "Figure", path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
