"""Figures, which need the `plot` extra.

Each function returns a matplotlib Figure: a new one, or the one that holds the axes passed in.
"""

from typing import TYPE_CHECKING

from copulakit._support.lazy import imported as _imported

if TYPE_CHECKING:
    from copulakit.plot._checks import profiles, simulated
    from copulakit.plot._clusters import criteria, panels, trace
    from copulakit.plot._copulas import contour
    from copulakit.plot._distributions import class_map, distributions, surfaces
    from copulakit.plot._groups import groups
    from copulakit.plot._images import segmentation
    from copulakit.plot._levels import levels
    from copulakit.plot._reproducibility import correspondence, reproducibility
    from copulakit.plot._tree import dendrogram

__all__ = [
    "class_map",
    "contour",
    "correspondence",
    "criteria",
    "dendrogram",
    "distributions",
    "groups",
    "levels",
    "panels",
    "profiles",
    "reproducibility",
    "segmentation",
    "simulated",
    "surfaces",
    "trace",
]

_HOME_OF = {
    "class_map": "_distributions",
    "contour": "_copulas",
    "correspondence": "_reproducibility",
    "criteria": "_clusters",
    "dendrogram": "_tree",
    "distributions": "_distributions",
    "groups": "_groups",
    "levels": "_levels",
    "panels": "_clusters",
    "profiles": "_checks",
    "reproducibility": "_reproducibility",
    "segmentation": "_images",
    "simulated": "_checks",
    "surfaces": "_distributions",
    "trace": "_clusters",
}


if not TYPE_CHECKING:  # so that a misspelt name is still a type error

    def __getattr__(name: str) -> object:
        return _imported(__name__, name, _HOME_OF)


def __dir__() -> list[str]:
    return __all__
