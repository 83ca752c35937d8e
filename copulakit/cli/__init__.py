"""The copulakit command."""

from copulakit.cli._main import main

__all__ = ["main"]
