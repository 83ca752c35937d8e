"""Clustering with copulas."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from copulakit import copulas, plot
    from copulakit._config import show_config
    from copulakit._select import select_components
    from copulakit.coclust._estimator import CoClust
    from copulakit.coclust._scores import coclust_scores
    from copulakit.dynamical._clustering import DistributionClustering
    from copulakit.dynamical._mixture import CopulaMixture
    from copulakit.dynamical._variables import Histograms, Readings
    from copulakit.idr._estimator import IDR
    from copulakit.image._job import Segmentation
    from copulakit.image._segment import segment, segment_collection
    from copulakit.io._model_file import load, save
    from copulakit.margins._ranks import pseudo_observations
    from copulakit.mixture._models import GMCM, SMCM

__all__ = [
    "GMCM",
    "IDR",
    "SMCM",
    "CoClust",
    "CopulaMixture",
    "DistributionClustering",
    "Histograms",
    "Readings",
    "Segmentation",
    "coclust_scores",
    "copulas",
    "load",
    "plot",
    "pseudo_observations",
    "save",
    "segment",
    "segment_collection",
    "select_components",
    "show_config",
]

# Names are imported on first use: scikit-learn takes a second to load, and --help needs none of it.
_HOME_OF = {
    "CoClust": "coclust._estimator",
    "CopulaMixture": "dynamical._mixture",
    "DistributionClustering": "dynamical._clustering",
    "GMCM": "mixture._models",
    "Histograms": "dynamical._variables",
    "IDR": "idr._estimator",
    "Readings": "dynamical._variables",
    "SMCM": "mixture._models",
    "Segmentation": "image._job",
    "coclust_scores": "coclust._scores",
    "load": "io._model_file",
    "pseudo_observations": "margins._ranks",
    "save": "io._model_file",
    "segment": "image._segment",
    "segment_collection": "image._segment",
    "select_components": "_select",
    "show_config": "_config",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("copulakit")
    if name in ("copulas", "plot"):
        return _import_module(f"copulakit.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'copulakit' has no attribute {name!r}")
    return getattr(_import_module(f"copulakit.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
