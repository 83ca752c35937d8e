"""Gaussian and Student-t mixture copula models."""

from importlib import import_module as _import_module

__all__ = ["GMCM", "SMCM"]


def __getattr__(name: str) -> object:
    # The estimators bring in scikit-learn, which users of the likelihood alone do not need.
    if name not in __all__:
        raise AttributeError(f"module 'copulakit.mixture' has no attribute {name!r}")
    return getattr(_import_module("copulakit.mixture._models"), name)
