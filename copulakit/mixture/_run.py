"""What every solver returns, and how it reports progress."""

from collections.abc import Callable
from dataclasses import dataclass, field

from copulakit._kernels import Mixture

Report = Callable[[float], None]


def ignore(value: float) -> None:
    """Report nothing."""


@dataclass(eq=False)
class Run:
    """The best mixture that a solver has seen, and the objective at each of its iterations."""

    mixture: Mixture
    value: float
    trace: list[float] = field(default_factory=list)
    converged: bool = False

    def offer(self, mixture: Mixture, value: float) -> None:
        if value > self.value:
            self.mixture, self.value = mixture, value

    def end_iteration(self, report: Report) -> None:
        self.trace.append(self.value)
        report(self.value)
