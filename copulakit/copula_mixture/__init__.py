"""Mixtures in which each cluster has its own copula and margins."""
