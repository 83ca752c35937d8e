"""Re-estimates clusters from their weights for the rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copula_mixture import _gaussian
from copulakit.copula_mixture._component import Component, copula_terms
from copulakit.copula_mixture._joint_step import joint_step
from copulakit.copula_mixture._margins import MarginEstimator, MarginValues, StackedMargins
from copulakit.copula_mixture._rows import VALUES_PER_BLOCK, Rows
from copulakit.copulas._candidates import Candidate
from copulakit.copulas._fitting.archimedean import ArchimedeanModel
from copulakit.copulas._fitting.boxed import model_for
from copulakit.copulas._fitting.result import METHODS
from copulakit.copulas._fitting.sample import Sample

_ROUNDING = 1e-11
_MOST_JOINT_PARAMETERS = 200
# A family's best log-likelihood is taken to exceed that at a good guess by at most this share of
# it, and this much more.
_GUESS_SHARE, _GUESS_MARGIN = 0.3, 5

Starts = dict[Candidate, Floats | None]


class ComponentFit(NamedTuple):
    component: Component
    logs: Floats  # its log-density at every row


class _Copula(NamedTuple):
    candidate: Candidate
    x: Floats
    logs: Floats


def _promising(starts: Starts, samples: dict[int, Sample], to_beat: float) -> Starts:
    """Of the Archimedean families keep the best at a good guess, unless even that is hopeless."""
    kept = {one: x for one, x in starts.items() if not isinstance(one.model, ArchimedeanModel)}
    guesses = {
        one: one.model.guess(samples[one.degrees]) if x is None else x
        for one, x in starts.items()
        if isinstance(one.model, ArchimedeanModel)
    }
    if not guesses or (len(guesses) == 1 and to_beat == -np.inf):
        return kept | guesses
    values = {one: one.model.log_likelihood(x, samples[one.degrees]) for one, x in guesses.items()}
    best = max(values, key=values.__getitem__)
    is_hopeless = values[best] + _GUESS_SHARE * abs(values[best]) + _GUESS_MARGIN < to_beat
    return kept if is_hopeless else kept | {best: guesses[best]}


@dataclass(frozen=True, eq=False)
class Updater:
    margins: MarginEstimator
    candidates: list[Candidate]
    method: str
    is_rough: bool = False  # as suits a race: no joint steps, and no search in hopeless families

    def _estimate(self, candidate: Candidate, sample: Sample, start: Floats | None) -> Floats:
        model, measure = model_for(candidate.model, sample), METHODS[self.method]
        if measure is not None:
            return model.match(sample, measure)
        if start is None and sample.boxes:  # a rough one saves a long search
            start = candidate.model.maximise(Sample(sample.u, sample.weights))
        return model.maximise(sample, start)

    def _best_copula(
        self,
        values: MarginValues,
        k: int,
        weights: Floats,
        candidates: list[Candidate],
        old: Component | None,
        best: _Copula | None,
    ) -> _Copula:
        """Fit these families to cluster k's uniforms, and choose among them and `best` by BIC."""
        at_points, penalty = values.rows.at_points(weights), np.log(max(weights.sum(), 2)) / 2
        own = np.flatnonzero(at_points)
        upright = Sample.with_gaps(values.uniforms[k].T[own], at_points[own])
        by_turn = {one.degrees: one for one in candidates}
        samples = {degrees: one.unturned(upright) for degrees, one in by_turn.items()}
        to_beat = -np.inf if best is None else weights @ best.logs - penalty * len(best.x)
        starts = {one: old.x if old and old.candidate is one else None for one in candidates}
        if self.is_rough and self.method == "ml" and not upright.boxes:
            starts = _promising(starts, samples, to_beat + penalty)
        for candidate, start in starts.items():
            x = self._estimate(candidate, samples[candidate.degrees], start)
            logs = copula_terms(candidate.copula(x), values, k)
            if (score := weights @ logs - penalty * len(x)) > to_beat or best is None:
                best, to_beat = _Copula(candidate, x, logs), score
        assert best is not None
        return best

    def _with_copulas(
        self, margins: StackedMargins, rows: Rows, weights: Floats, olds: list, compares: bool
    ) -> list[ComponentFit]:
        """Without `compares`, each cluster keeps the family of its old component."""
        values = MarginValues(margins, rows)
        choices = [self.candidates if compares else [old.candidate] for old in olds]
        gaussians: list[_Copula | None] = [None] * len(olds)
        plain = next((one for own in choices for one in own if one.is_plain_gaussian), None)
        if plain is None or rows.has_gaps or self.method != "ml":
            plain = None
        else:
            matrices = _gaussian.best_matrices(values, weights, self.is_rough)
            pairs = matrices[:, ~np.tri(len(rows.columns), dtype=bool)]
            logs = _gaussian.log_densities(values, matrices)
            gaussians = [_Copula(plain, *own) for own in zip(pairs, logs, strict=True)]
        fits = []
        for k, (old, own) in enumerate(zip(olds, choices, strict=True)):
            best = gaussians[k] if plain in own else None
            if others := [one for one in own if one is not plain]:
                best = self._best_copula(values, k, weights[k], others, old, best)
            assert best is not None
            component = Component(margins.of_cluster(k), None, best.candidate, best.x)
            fits.append(ComponentFit(component, values.log_density[k] + best.logs))
        return fits

    def two_step(
        self, rows: Rows, weights: Floats, olds: list | None = None, compares: bool = True
    ) -> list[ComponentFit]:
        """Estimate each cluster's margins, and then its copula. `weights` is (clusters, n)."""
        size, fits = max(1, VALUES_PER_BLOCK // rows.columns.size), []
        for first in range(0, len(weights), size):
            own = weights[first : first + size]
            before = olds[first : first + size] if olds else [None] * len(own)
            fits += self._with_copulas(self.margins.fit(rows, own), rows, own, before, compares)
        return fits

    def _no_worse(
        self,
        old: ComponentFit,
        new: ComponentFit | None,
        rows: Rows,
        weights: Floats,
        compares: bool,
        refines: bool,
    ) -> ComponentFit:
        """The two-step estimate is not the joint maximum, so it can be worse than the old one.

        The old margins then stay; with `refines`, they move together with the copula.
        """
        if new is not None:
            loss = weights @ old.logs - weights @ new.logs
            if loss <= 0 or self.method != "ml":
                return new
            if self.is_rough:
                return old
            refines &= loss > _ROUNDING * weights.sum()
        if new is not None or (compares and len(self.candidates) > 1):
            stacks, olds = old.component.stacks, [old.component]
            refitted = self._with_copulas(stacks, rows, weights[None], olds, compares)[0]
            old = max(old, refitted, key=lambda fit: weights @ fit.logs)
        is_small = 2 * len(rows.columns) + len(old.component.x) <= _MOST_JOINT_PARAMETERS
        if refines and is_small and self.margins.is_parametric:
            return ComponentFit(*joint_step(*old, self.margins, rows, weights))
        return old

    def improved(
        self, olds: list[ComponentFit], rows: Rows, weights: Floats, compares: bool, refines: bool
    ) -> list[ComponentFit]:
        """Under maximum likelihood, return components that explain their rows no worse."""
        simple = [k for k, old in enumerate(olds) if not old.component.is_joint]
        found = self.two_step(rows, weights[simple], [olds[k].component for k in simple], compares)
        news = dict(zip(simple, found, strict=True))
        return [
            self._no_worse(old, news.get(k), rows, weights[k], compares, refines)
            for k, old in enumerate(olds)
        ]
