"""Copula distributions with fixed parameters."""

from copulakit.copulas._mixture import GaussianMixture, StudentMixture
from copulakit.copulas._random import random_mixture

__all__ = ["GaussianMixture", "StudentMixture", "random_mixture"]
