"""The jobs that copulakit and its peers both do."""

from collections.abc import Callable

from . import copulas, images, methods, painted, tables, whole_tables
from .base import Comparison, Outcome, compare

__all__ = ["COMPARISONS", "Outcome", "compare"]

COMPARISONS: dict[str, Callable[[], Comparison]] = {
    **images.JOBS,
    **painted.JOBS,
    **tables.JOBS,
    **whole_tables.JOBS,
    **copulas.JOBS,
    **methods.JOBS,
}
