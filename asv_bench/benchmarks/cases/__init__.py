"""A call of every kernel at any length, with its error against NumPy or SciPy.

asv times these calls. The tests run them at awkward lengths, on every tier and thread count, under
the sanitizers, and with allocations that fail.
"""

from . import copulas, mixtures, pixels, planes, regions, solvers, tables
from .registry import KERNELS

__all__ = ["KERNELS", "copulas", "mixtures", "pixels", "planes", "regions", "solvers", "tables"]
