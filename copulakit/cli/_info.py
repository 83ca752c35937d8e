import argparse

from copulakit.cli._shared.console import Console

NAME = "info"
SUMMARY = "Show the version, the SIMD tier and the threads in use."
EXAMPLES = "  copulakit info\n  copulakit info --json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are only the common ones."""


def run(arguments: argparse.Namespace, console: Console) -> None:
    from copulakit._kernels._config import build_facts, describe

    facts = build_facts()
    console.summary(facts, describe(facts))
