"""Ranks, levels and empirical margins."""
