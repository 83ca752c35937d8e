"""EM and dynamical clustering: estimate each cluster, allocate the rows, and repeat."""

from dataclasses import dataclass, field

import numpy as np

from copulakit._support.typing import Floats, Indices
from copulakit.copula_mixture._component import Component
from copulakit.copula_mixture._rows import VALUES_PER_BLOCK, Rows
from copulakit.copula_mixture._update import Updater
from copulakit.copulas._fitting.result import is_nearly_singular
from copulakit.margins._filling import filled
from copulakit.mixture._run import Report

# EM leaves out of a cluster's update the rows that it owns less of than this.
_LEAST_SHARE = 1e-8
_EMPTY_WEIGHT = 1e-12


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
    reseeds: int = 0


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

    def state_of(self, components: list[Component], sizes: Floats) -> State:
        weights = np.maximum(sizes / sizes.sum(), _EMPTY_WEIGHT)
        log_densities = np.array([component.log_density(self.rows) for component in components])
        state = State(components, weights / weights.sum(), log_densities, 0.0)
        by_row = log_sum(self._terms(state)) if self.uses_weights else log_densities.max(axis=0)
        state.value = float(np.einsum("i,i->", self.rows.weights, by_row) / self.rows.weights.sum())
        return state

    def _members(self, labels: Indices, count: int) -> list[tuple[Indices, Floats]]:
        indices = (np.flatnonzero(labels == k) for k in range(count))
        return [(which, self.rows.weights[which]) for which in indices]

    def _allocate(self, state: State) -> list[tuple[Indices, Floats]]:
        """Return each cluster's rows and their weights in it."""
        if not self.is_soft:
            return self._members(self.labels(state), len(state.components))
        terms = self._terms(state)
        shares = np.exp(np.maximum(terms - log_sum(terms), -700))
        indices = [np.flatnonzero(row > _LEAST_SHARE) for row in shares]
        return [
            (which, row[which] * self.rows.weights[which])
            for which, row in zip(indices, shares, strict=True)
        ]

    def _half_of(self, which: Indices, weights: Floats, turn: int) -> Rows:
        """Return the upper half of a cluster along one column, to seed an empty cluster with."""
        values = filled(self.rows.columns[:, which].T)[:, turn % len(self.rows.columns)]
        upper = values >= np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
        return self.rows.subset(which[upper], weights[upper])

    def start(self, labels: Indices, count: int) -> State:
        members = self._members(labels, count)
        sizes = np.array([weights.sum() for _, weights in members])
        largest, components = members[sizes.argmax()], []
        for k, (which, weights) in enumerate(members):
            is_empty = sizes[k] < min(self.fewest_rows, sizes.max())
            rows = self._half_of(*largest, k) if is_empty else self.rows.subset(which, weights)
            components.append(self.updater.two_step(rows)[0])
        return self.state_of(components, np.maximum(sizes, self.fewest_rows))

    def _reseeded(
        self, state: State, members: list[tuple[Indices, Floats]], sizes: Floats
    ) -> State:
        """Give the emptiest cluster half of a large one, if that raises the criterion."""
        empty, by_size = int(sizes.argmin()), np.argsort(-sizes)
        donor = by_size[state.reseeds % max(1, int((sizes >= 2 * self.fewest_rows).sum()))]
        half = self._half_of(*members[int(donor)], state.reseeds)
        components, sizes = state.components.copy(), sizes.copy()
        components[empty] = self.updater.two_step(half)[0]
        sizes[empty] = half.weights.sum() / 2
        sizes[donor] -= sizes[empty]
        return max(state, self.state_of(components, sizes), key=lambda one: one.value)

    def step(self, state: State, tol: float) -> State:
        members, components = self._allocate(state), []
        sizes = np.array([weights.sum() for _, weights in members])
        for k, (old, (which, weights)) in enumerate(zip(state.components, members, strict=True)):
            if sizes[k] >= self.fewest_rows:
                rows, before = self.rows.subset(which, weights), state.log_densities[k, which]
                old = self.updater.improved(old, before, rows, refines=self.is_soft)
            components.append(old)
        new = self.state_of(components, sizes)
        new.reseeds = state.reseeds
        is_starved = len(sizes) > 1 and sizes.min() < self.fewest_rows
        needs_seed = is_starved and state.reseeds < 3 * len(sizes)
        if needs_seed:
            new = self._reseeded(new, members, sizes)
        new.trace, new.reseeds = [*state.trace, new.value], state.reseeds + needs_seed
        new.converged = not needs_seed and abs(new.value - state.value) <= tol
        return new

    def run(self, state: State, max_iter: int, tol: float, report: Report) -> State:
        while len(state.trace) < max_iter and not state.converged:
            state = self.step(state, tol)
            report(state.value)
        return state

    def faults(self, state: State) -> list[int]:
        """List the clusters that are all but empty, or that have collapsed onto a curve."""
        sizes = [weights.sum() for _, weights in self._allocate(state)]
        return [
            k
            for k, component in enumerate(state.components)
            if sizes[k] < min(self.fewest_rows, max(sizes))
            or (len(sizes) > 1 and is_nearly_singular(component.copula.tau))
        ]
