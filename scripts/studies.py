"""What the studies share: the benchmarks' data folder, and the form in which they print."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "asv_bench"))
from benchmarks.inputs import data_file

__all__ = ["CHECKS", "data_file", "header", "row"]

CHECKS = "Check", "Result"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))
