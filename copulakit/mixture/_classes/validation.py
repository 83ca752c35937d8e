"""Classes as mixtures, and how well they classify the rows that are held out of their moments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from copulakit._kernels import Mixture
from copulakit._support.typing import Floats, Indices
from copulakit.margins._categories import NO_CATEGORIES, Categories
from copulakit.mixture._classes.growth import grown
from copulakit.mixture._classes.moments import LatentRows, Moments, Shrinkage
from copulakit.mixture._grouping import Grouping

N_FOLDS = 5
# Columns are never quite what the model says, and it then counts their evidence several times.
_SHARPNESSES = np.array([1, 0.7, 1.4, 0.5, 0.33, 0.22, 0.15, 0.1])
_MOST_HELD_OUT = 1024  # of each fold


@dataclass(frozen=True, eq=False)
class Examples:
    """Labelled rows. Every class has some."""

    X: Floats
    classes: Indices
    weights: Floats
    folds: Indices  # rows that are much alike, such as a stroke's, belong in one
    priors: Floats  # of the classes
    categories: Categories = NO_CATEGORIES  # they are the last columns

    def with_rows(self, X: Floats) -> "Examples":
        """Put other numbers in the place of these."""
        categories = self.categories
        return replace(
            self, X=categories.appended(X, self.X), categories=categories.after(X.shape[1])
        )

    @property
    def numbers(self) -> Floats:
        return self.categories.numbers(self.X)

    def rows(self, which: Indices) -> LatentRows:
        return LatentRows(self.X[which], self.weights[which], self.categories)


class Trial(NamedTuple):
    loss: float  # Brier's score
    shrinkage: Shrinkage
    sharpness: float


def _without_priors(mixture: Mixture, owners: Indices) -> Floats:
    """Return the log-weights of the classes, which the mixture's posterior has in it."""
    return np.log(np.maximum(np.bincount(owners, mixture.weights), 1e-300))


class ClassMixtures:
    """The moments of each class's components, fold by fold. `examples` are latent."""

    def __init__(self, examples: Examples, most_components: int, seed: int) -> None:
        self._examples = examples
        Z, weights, folds = examples.X, examples.weights, examples.folds
        by_class = []
        for k in range(len(examples.priors)):
            own = np.flatnonzero(examples.classes == k)
            mixture = grown(Z[own], weights[own], most_components, seed, examples.categories)
            parts = (own[folds[own] == fold] for fold in range(N_FOLDS))
            by_class.append([examples.rows(at).moments(mixture)[1] for at in parts])
        self._owners = np.repeat(range(len(by_class)), [len(one[0].sums) for one in by_class])
        self._by_fold = [Moments.joined([*one]) for one in zip(*by_class, strict=True)]

    def _fitted(self, shrinkage: Shrinkage, held_out: int = -1) -> tuple[Mixture, Indices] | None:
        kept = (one for at, one in enumerate(self._by_fold) if at != held_out)
        moments = reduce(Moments.plus, kept)
        present = moments.present
        return (
            (moments.of(present).mixture(shrinkage), self._owners[present])
            if len(present)
            else None
        )

    @cached_property
    def _held_out(self) -> Sequence[tuple[int, Indices, LatentRows, Floats]]:
        """Each fold's rows, with weights that give the classes their priors."""
        examples, found = self._examples, []
        gains = examples.priors / np.bincount(examples.classes, examples.weights)
        for fold in np.unique(examples.folds):
            at = np.flatnonzero(examples.folds == fold)
            step = -(-len(at) // _MOST_HELD_OUT)
            classes, weights = examples.classes[at[::step]], examples.weights[at[::step]]
            rows = examples.rows(at[::step])
            found.append((fold, classes, rows, step * weights * gains[classes]))
        return found

    def trial(self, shrinkage: Shrinkage) -> Trial:
        """A row is not scored if its fold holds its whole class."""
        losses, priors = np.zeros(len(_SHARPNESSES)), self._examples.priors
        for fold, classes, rows, weights in self._held_out:
            if (fitted := self._fitted(shrinkage, fold)) is None:
                continue
            mixture, (seen, owners) = fitted[0], np.unique(fitted[1], return_inverse=True)
            sums = Grouping(owners=owners).posterior(rows.densities(mixture)[1].T)
            evidence = np.log(np.maximum(sums, 1e-300)) - _without_priors(mixture, owners)[:, None]
            evidence -= evidence.max(axis=0)
            odds = np.exp(_SHARPNESSES[:, None, None] * evidence) * priors[seen, None]
            is_right = seen[:, None] == classes
            errors = odds / odds.sum(axis=1, keepdims=True) - is_right
            losses += (errors**2).sum(axis=1) @ (weights * is_right.any(axis=0))
        return Trial(losses.min(), shrinkage, _SHARPNESSES[losses.argmin()])

    def finished(self, trial: Trial) -> tuple[Mixture, Grouping]:
        fitted, priors = self._fitted(trial.shrinkage), self._examples.priors
        assert fitted is not None
        mixture, owners = fitted
        weights = mixture.weights * (priors / np.bincount(owners, mixture.weights))[owners]
        biases = (1 - trial.sharpness) * np.log(priors)
        grouping = Grouping(None, owners, float(trial.sharpness), biases)
        parts = mixture.means, mixture.factors, mixture.df, None, mixture.chances
        return Mixture(weights, *parts), grouping
