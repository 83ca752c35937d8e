"""Imports a package's public names on first use, so that a command loads only what it needs."""

from importlib import import_module


def imported(package: str, name: str, homes: dict[str, str]) -> object:
    """`homes` has each name's module, within the package."""
    if name not in homes:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return getattr(import_module(f"{package}.{homes[name]}"), name)
