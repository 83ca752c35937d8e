import argparse

import copulakit

NAME = "info"
SUMMARY = "Show the version, the SIMD tier and the threads in use."
EXAMPLE = "  copulakit info"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """There are none."""


def run(arguments: argparse.Namespace) -> None:
    copulakit.show_config()
