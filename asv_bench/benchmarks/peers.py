"""Runs the comparisons with the peers: in asv, or as ``python -m benchmarks.peers [WORD...]``."""

import math
import sys
from contextlib import suppress

import copulakit as ck

from .common import AbsentError
from .comparisons import COMPARISONS, Outcome, compare
from .comparisons.manual import SECTIONS
from .kernels import rates


class BesidePeers:
    params = [list(COMPARISONS), Outcome._fields[2:]]
    param_names = ["job", "measure"]
    timeout = 3600

    def setup_cache(self) -> dict[str, dict[str, float]]:
        outcomes = {}
        for job, prepare in COMPARISONS.items():
            with suppress(AbsentError):
                outcomes[job] = compare(prepare())._asdict()
        return outcomes

    def setup(self, outcomes: dict, job: str, measure: str) -> None:
        if job not in outcomes or math.isnan(outcomes[job][measure]):
            raise AbsentError(f"{job} has no {measure}")

    def track(self, outcomes: dict, job: str, measure: str) -> float:
        return outcomes[job][measure]


def _line(job: str) -> str:
    try:
        comparison = COMPARISONS[job]()
        found = compare(comparison)
    except AbsentError as error:
        return f"| {job} | skipped: {error} | | | | | | |"
    qualities = ("" if math.isnan(quality) else f"{quality:.4g}" for quality in found[3:])
    cells = [job, comparison.peer.name, *(f"{figure:.3g}" for figure in found[:3])]
    return f"| {' | '.join([*cells, comparison.measure, *qualities])} |"


def main(words: list[str]) -> None:
    """Print the jobs of a section of the manual, those that hold one of the words, or else all."""
    jobs = [job for job in [*COMPARISONS, "limit"] if not words or any(w in job for w in words)]
    jobs = SECTIONS.get(" ".join(words), jobs)
    if not jobs:
        sys.exit(f"no job's name holds any of {words}; there are: {'; '.join(COMPARISONS)}; limit")
    ck.show_config()
    print("\n| Job | Peer | Seconds | The peer's | Ratio | Quality | Ours | The peer's |")
    print("| --- " * 8 + "|")
    for job in jobs:
        if job in COMPARISONS:
            print(_line(job), flush=True)
    print()
    for threads in (1, 2) if "limit" in jobs else ():
        ours, limit = rates(threads)
        print(
            f"Likelihood and gradient with threads={threads}: {ours / 1e9:.1f} of the machine's "
            f"{limit / 1e9:.1f} billion multiply-adds a second, or {ours / limit:.0%}"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
