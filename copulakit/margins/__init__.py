"""Ranks, levels and empirical margins."""

from copulakit.margins._ranks import pseudo_observations

__all__ = ["pseudo_observations"]
