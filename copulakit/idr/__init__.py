"""Reproducibility analysis: the special Gaussian mixture copula, and the merging of peaks."""
