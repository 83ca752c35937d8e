"""What the estimators that hold an ensemble share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from copulakit._support.checks import check_not_empty
from copulakit._support.typing import Floats
from copulakit.estimators._access import describe_levels
from copulakit.estimators._input import TableEstimator
from copulakit.mixture._ensembles.ensemble import Ensemble
from copulakit.mixture._rows import Rows

_MOST_ROWS = 2**12  # more would take longer and change little


class EnsembleEstimator(TableEstimator):
    _model: Ensemble

    def _training_rows(
        self, X: Any, sample_weight: ArrayLike | None, rng: np.random.Generator
    ) -> tuple[Rows, Floats, Floats]:
        """Return all rows, and then a sample of distinct ones with their weights."""
        self._forget()
        rows = self._rows(X, sample_weight, fitting=True)
        sample, weights = rows.sample(_MOST_ROWS, rng)
        categories = self._vocabulary.categories
        counts = (~np.isnan(categories.numbers(sample))).sum(axis=0)
        check_not_empty(counts.tolist(), categories.of_numbers(self._names))
        return rows, sample, weights

    def _keep(self, model: Ensemble) -> None:
        self._model = model
        describe_levels(self)


def describe_ensemble(estimator: EnsembleEstimator, model: Ensemble) -> None:
    estimator._keep(model)
