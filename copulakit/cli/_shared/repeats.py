"""Notices when clusters say no more than one column of few values does."""

import shlex
import warnings

import numpy as np
import scipy

from copulakit._support.typing import Floats, Indices
from copulakit.io.tables._features import Choice

# Shares of entropy. The clusters may join the column's values, or may cut a few of them further.
_NEARLY_ALL, _MUCH = 0.8, 0.5
_MOST_NAMED = 2  # more columns than this that agree are no accident of coding


def _repeats(counts: Floats) -> bool:
    shares = counts / max(1, counts.sum())
    of_values, of_clusters, of_both = (
        scipy.special.entr(part).sum() for part in (shares.sum(axis=1), shares.sum(axis=0), shares)
    )
    shared = of_values + of_clusters - of_both
    tells_value = shared >= _NEARLY_ALL * of_values and shared >= _MUCH * of_clusters
    return min(of_values, of_clusters) > 1e-9 and (
        tells_value or shared >= _NEARLY_ALL * of_clusters
    )


class RepeatCheck:
    """Counts rows by cluster and by value, in each column that has few values."""

    def __init__(self, choice: Choice, n_clusters: int) -> None:
        self._names, columns = choice.names, choice.columns
        self._levels = {
            j: np.array(sorted(column.profile.levels))
            for j, column in enumerate(columns)
            if column.profile.levels and column.profile.n_numbers >= 5 * len(column.profile.levels)
        }
        for j, category in choice.vocabulary.columns.items():
            self._levels.pop(j, None)
            if (
                0
                < 5 * len(category.levels)
                <= columns[j].profile.n_numbers + columns[j].profile.n_words
            ):
                self._levels[j] = np.arange(len(category.levels))
        self._counts = {j: np.zeros((len(own), n_clusters)) for j, own in self._levels.items()}

    def add(self, numbers: Floats, labels: Indices) -> None:
        for j, levels in self._levels.items():
            counts, has_value = self._counts[j], ~np.isnan(numbers[:, j])
            cells = levels.searchsorted(numbers[has_value, j]) * counts.shape[1] + labels[has_value]
            counts += np.bincount(cells, minlength=counts.size).reshape(counts.shape)

    def report(self) -> None:
        repeated = [self._names[j] for j, counts in self._counts.items() if _repeats(counts)]
        # With no other column left, there would be nothing to cluster.
        if 0 < len(repeated) <= min(_MOST_NAMED, len(self._names) - 1):
            warnings.warn(
                f"the clusters mostly repeat {' and '.join(map(repr, repeated))}, which has few "
                f"values. If that is a code or a known class, use --exclude {shlex.join(repeated)}",
                stacklevel=2,
            )
