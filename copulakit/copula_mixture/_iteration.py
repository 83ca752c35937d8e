"""EM and dynamical clustering: estimate each cluster, allocate the rows, and repeat."""

from dataclasses import dataclass, field

import numpy as np

from copulakit._support.typing import Floats, Indices, Report
from copulakit.copula_mixture._component import Component
from copulakit.copula_mixture._rows import VALUES_PER_BLOCK, Rows
from copulakit.copula_mixture._update import ComponentFit, Updater
from copulakit.copulas._fitting.result import is_nearly_singular
from copulakit.margins._filling import filled

# EM leaves out of a cluster's update the rows that it owns less of than this.
_LEAST_SHARE = 1e-8
_EMPTY_WEIGHT = 1e-12
# Comparing families costs far more than refitting one, so it is done once in this many iterations.
_FAMILY_PERIOD = 5


def log_sum(terms: Floats) -> Floats:
    """Add up the clusters' terms, (K, n). scipy's logsumexp takes three times as long."""
    if terms.size > 2 * VALUES_PER_BLOCK:
        parts = np.array_split(terms, -(-terms.size // VALUES_PER_BLOCK), axis=1)
        return np.concatenate([log_sum(part) for part in parts])
    largest = terms.max(axis=0)
    return largest + np.log(np.exp(np.maximum(terms - largest, -700)).sum(axis=0))


@dataclass(eq=False)
class State:
    components: list[Component]
    weights: Floats
    log_densities: Floats  # (K, n)
    value: float  # the criterion per row
    trace: list[float] = field(default_factory=list)
    converged: bool = False
    has_stalled: bool = False  # it has converged, unless another family would now do better
    reseeds: int = 0

    @property
    def fits(self) -> list[ComponentFit]:
        return [
            ComponentFit(*pair) for pair in zip(self.components, self.log_densities, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Iteration:
    rows: Rows
    updater: Updater
    is_soft: bool
    uses_weights: bool  # false for the classification criterion

    @property
    def fewest_rows(self) -> float:
        """A cluster with fewer has no estimate, or one that could be perfect by accident."""
        return len(self.rows.columns) + 1.5

    def _terms(self, state: State) -> Floats:
        return (
            state.log_densities + np.log(state.weights)[:, None]
            if self.uses_weights
            else state.log_densities
        )

    def labels(self, state: State) -> Indices:
        return self._terms(state).argmax(axis=0)

    def state_of(self, fits: list[ComponentFit], sizes: Floats) -> State:
        weights = np.maximum(sizes / sizes.sum(), _EMPTY_WEIGHT)
        log_densities = np.array([fit.logs for fit in fits])
        state = State([fit.component for fit in fits], weights / weights.sum(), log_densities, 0.0)
        by_row = log_sum(self._terms(state)) if self.uses_weights else log_densities.max(axis=0)
        state.value = float(np.einsum("i,i->", self.rows.weights, by_row) / self.rows.weights.sum())
        return state

    def _members(self, labels: Indices, count: int) -> Floats:
        return (labels == np.arange(count)[:, None]) * self.rows.weights

    def _allocate(self, state: State) -> Floats:
        """Return each cluster's weights for the rows."""
        if not self.is_soft:
            return self._members(self.labels(state), len(state.components))
        terms = self._terms(state)
        shares = np.exp(np.maximum(terms - log_sum(terms), -700))
        return shares * (shares > _LEAST_SHARE) * self.rows.weights

    def _half_of(self, weights: Floats, turn: int) -> Floats:
        """Return the upper half of a cluster along one column, to seed an empty cluster with."""
        which, half = np.flatnonzero(weights), np.zeros(len(weights))
        values = filled(self.rows.columns[:, which].T)[:, turn % len(self.rows.columns)]
        median = np.quantile(values, 0.5, weights=weights[which], method="inverted_cdf")
        half[which] = weights[which] * (values >= median)
        return half

    def start(self, labels: Indices, count: int) -> State:
        members = self._members(labels, count)
        sizes = members.sum(axis=1)
        for k in np.flatnonzero(sizes < min(self.fewest_rows, sizes.max())).tolist():
            members[k] = self._half_of(members[sizes.argmax()], k)
        fits = self.updater.two_step(self.rows, members)
        return self.state_of(fits, np.maximum(sizes, self.fewest_rows))

    def _reseeded(self, state: State, members: Floats, sizes: Floats) -> State:
        """Give the emptiest cluster half of a large one, if that raises the criterion."""
        empty, by_size = int(sizes.argmin()), np.argsort(-sizes)
        donor = by_size[state.reseeds % max(1, int((sizes >= 2 * self.fewest_rows).sum()))]
        half = self._half_of(members[donor], state.reseeds)
        fits, sizes = state.fits, sizes.copy()
        olds = [fits[donor].component]
        (fits[empty],) = self.updater.two_step(self.rows, half[None], olds, compares=False)
        sizes[empty] = half.sum() / 2
        sizes[donor] -= sizes[empty]
        return max(state, self.state_of(fits, sizes), key=lambda one: one.value)

    def step(self, state: State, tol: float) -> State:
        members, fits = self._allocate(state), state.fits
        sizes = members.sum(axis=1)
        fed = np.flatnonzero(sizes >= self.fewest_rows).tolist()
        has_choice = len(self.updater.candidates) > 1
        compares = not has_choice or state.has_stalled or len(state.trace) % _FAMILY_PERIOD == 2
        olds = [fits[k] for k in fed]
        improved = self.updater.improved(olds, self.rows, members[fed], compares, self.is_soft)
        for k, fit in zip(fed, improved, strict=True):
            fits[k] = fit
        new = self.state_of(fits, sizes)
        new.reseeds = state.reseeds
        is_starved = len(sizes) > 1 and sizes.min() < self.fewest_rows
        needs_seed = is_starved and state.reseeds < 3 * len(sizes)
        if needs_seed:
            new = self._reseeded(new, members, sizes)
        new.trace, new.reseeds = [*state.trace, new.value], state.reseeds + needs_seed
        new.has_stalled = not needs_seed and abs(new.value - state.value) <= tol
        new.converged = new.has_stalled and compares
        return new

    def run(self, state: State, max_iter: int, tol: float, report: Report) -> State:
        while len(state.trace) < max_iter and not state.converged:
            state = self.step(state, tol)
            report(state.value)
        return state

    def faults(self, state: State) -> list[int]:
        """List the clusters that are all but empty, or that have collapsed onto a curve."""
        sizes = self._allocate(state).sum(axis=1)
        return [
            k
            for k, component in enumerate(state.components)
            if sizes[k] < min(self.fewest_rows, max(sizes))
            or (len(sizes) > 1 and is_nearly_singular(component.copula.tau))
        ]
