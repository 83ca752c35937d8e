"""Imports the libraries of optional extras."""

from importlib import import_module
from types import ModuleType


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        library = module.partition(".")[0].replace("_", "-")
        raise ImportError(
            f"{purpose} needs {library}: run `pip install {library}`, or install copulakit "
            f"with its {extra} extra"
        ) from None
