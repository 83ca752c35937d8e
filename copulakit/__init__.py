"""Clustering with copulas."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from copulakit._support.lazy import imported as _imported

if TYPE_CHECKING:
    from copulakit import copulas, plot
    from copulakit._kernels._config import show_config
    from copulakit.coclust._estimator import CoClust
    from copulakit.coclust._scores import coclust_scores
    from copulakit.copula_mixture._estimator import CopulaMixture
    from copulakit.distributions._estimator import DistributionClustering
    from copulakit.distributions._variables import Histograms, Readings
    from copulakit.estimators._bootstrap import bootstrap
    from copulakit.estimators._classifier import MixtureClassifier
    from copulakit.estimators._detector import MixtureOutlierDetector
    from copulakit.estimators._imputer import MixtureImputer
    from copulakit.estimators._merged import MergedMixture
    from copulakit.estimators._models import GMCM, SMCM
    from copulakit.estimators._select import select_components
    from copulakit.estimators._transformed import TransformedMixture
    from copulakit.idr._estimator import IDR
    from copulakit.image._classify.accuracy import Accuracy
    from copulakit.image._classify.api import Classification, classify
    from copulakit.image._objects.result import Objects
    from copulakit.image._regions.find import find_regions
    from copulakit.image._regions.result import Regions
    from copulakit.image._result import Segmentation
    from copulakit.image._segment import segment, segment_collection
    from copulakit.io.models._file import load, save
    from copulakit.margins._ranks import pseudo_observations

__all__ = [
    "GMCM",
    "IDR",
    "SMCM",
    "Accuracy",
    "Classification",
    "CoClust",
    "CopulaMixture",
    "DistributionClustering",
    "Histograms",
    "MergedMixture",
    "MixtureClassifier",
    "MixtureImputer",
    "MixtureOutlierDetector",
    "Objects",
    "Readings",
    "Regions",
    "Segmentation",
    "TransformedMixture",
    "bootstrap",
    "classify",
    "coclust_scores",
    "copulas",
    "find_regions",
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
    "Accuracy": "image._classify.accuracy",
    "Classification": "image._classify.api",
    "CoClust": "coclust._estimator",
    "CopulaMixture": "copula_mixture._estimator",
    "DistributionClustering": "distributions._estimator",
    "GMCM": "estimators._models",
    "Histograms": "distributions._variables",
    "IDR": "idr._estimator",
    "MergedMixture": "estimators._merged",
    "MixtureClassifier": "estimators._classifier",
    "MixtureImputer": "estimators._imputer",
    "MixtureOutlierDetector": "estimators._detector",
    "Objects": "image._objects.result",
    "Readings": "distributions._variables",
    "Regions": "image._regions.result",
    "SMCM": "estimators._models",
    "Segmentation": "image._result",
    "TransformedMixture": "estimators._transformed",
    "bootstrap": "estimators._bootstrap",
    "classify": "image._classify.api",
    "coclust_scores": "coclust._scores",
    "find_regions": "image._regions.find",
    "load": "io.models._file",
    "pseudo_observations": "margins._ranks",
    "save": "io.models._file",
    "segment": "image._segment",
    "segment_collection": "image._segment",
    "select_components": "estimators._select",
    "show_config": "_kernels._config",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("copulakit")
    if name in ("copulas", "plot"):
        return _import_module(f"copulakit.{name}")
    return _imported(__name__, name, _HOME_OF)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
