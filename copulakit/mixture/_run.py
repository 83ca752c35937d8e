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

    def shift_to(self, value: float) -> None:
        """Take a more exact value of the best mixture, and move the trace with it."""
        self.trace = [value + (old - self.value) for old in self.trace]
        self.value = value

    def end_iteration(self, report: Report) -> None:
        self.trace.append(self.value)
        report(self.value)
