"""Gaussian and Student-t mixture copula models."""

from copulakit.mixture._models import GMCM, SMCM

__all__ = ["GMCM", "SMCM"]
