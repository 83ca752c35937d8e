"""A family's model for a sample of boxes, which has tied or missing values."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from copulakit._support.typing import Floats
from copulakit.copulas._fitting import boxed_elliptical
from copulakit.copulas._fitting.archimedean import ArchimedeanModel
from copulakit.copulas._fitting.elliptical import EllipticalModel
from copulakit.copulas._fitting.model import Model, mean_over_boxes
from copulakit.copulas._fitting.sample import RankedColumn, Sample
from copulakit.copulas._unit_boxes import UnitBoxes

# A box's probability has fewer digits than a density, so its differences need longer steps.
_STEP_FACTOR = 10
_EDGE_STEP = 1e-3


def model_for(model: Model, sample: Sample) -> Model:
    return BoxedModel(model) if sample.boxes else model


def _boxes(sample: Sample) -> UnitBoxes:
    assert sample.boxes is not None
    return sample.boxes


def _best_theta(model: ArchimedeanModel, boxes: UnitBoxes, start: Floats | None) -> Floats:
    """Search between the neighbours of the grid's best point, or else of the start."""

    def loss(stretched: float) -> float:
        theta = np.clip(np.sinh([stretched]), model.lower, model.upper)
        return -mean_over_boxes(model.copula(theta), boxes)

    grid = np.arcsinh(model.grid)
    here = min(grid, key=loss) if start is None else float(np.arcsinh(start[0]))
    bounds = grid[grid < here].max(initial=grid[0]), grid[grid > here].min(initial=grid[-1])
    found = scipy.optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-7})
    if found.fun <= loss(here):
        return np.clip(np.sinh([found.x]), model.lower, model.upper)
    return np.array([model.grid[np.abs(grid - here).argmin()]]) if start is None else start


class BoxedModel(Model):
    def __init__(self, inner: Model) -> None:
        super().__init__(inner.dim, inner.names, inner.lower, inner.upper)
        self._inner = inner

    def copula(self, x: Floats) -> Any:
        return self._inner.copula(x)

    def match(self, sample: Sample, measure: str) -> Floats:
        return self._inner.match(sample, measure)

    def pair(self, theta: float, x: Floats) -> Any:
        return self._inner.pair(theta, x)

    def parameter_of_pair(self, i: int, j: int) -> int:
        return self._inner.parameter_of_pair(i, j)

    def parameters(self, x: Floats) -> Floats:
        return self._inner.parameters(x)

    def troubles(self, x: Floats, sample: Sample) -> list[str]:
        return self._inner.troubles(x, sample)

    def steps(self, x: Floats) -> Floats:
        return _STEP_FACTOR * self._inner.steps(x)

    def maximise(self, sample: Sample, start: Floats | None = None) -> Floats:
        if isinstance(self._inner, ArchimedeanModel):
            return _best_theta(self._inner, _boxes(sample), start)
        if isinstance(self._inner, EllipticalModel):
            return boxed_elliptical.maximise(self._inner, sample, _boxes(sample), start)
        return self._inner.maximise(sample, start)

    def log_likelihood(self, x: Floats, sample: Sample) -> float:
        return float(_boxes(sample).weights @ self.copula(x)._log_mean_density(_boxes(sample)))

    def box_scores(self, x: Floats, boxes: UnitBoxes) -> Floats:
        """Return the derivatives of each distinct box's term by x."""
        scores = []
        for step in np.diag(self.steps(x)):
            above, below = (self.copula(x + h)._log_mean_density(boxes) for h in (step, -step))
            with np.errstate(invalid="ignore"):
                scores.append((above - below) / (2 * step.sum()))
        return np.column_stack(scores)

    def mean_score(self, x: Floats, sample: Sample) -> Floats:
        if isinstance(self._inner, EllipticalModel):
            return boxed_elliptical.mean_score(self._inner, x, _boxes(sample))
        return _boxes(sample).weights @ self.box_scores(x, _boxes(sample)) / sample.total

    def _edge_slopes(self, x: Floats, boxes: UnitBoxes, own: slice, edge: int) -> Floats:
        """Return the scores' derivatives by one edge of each row's side in one column.

        A point moves as a whole with its upper edge. An edge at 0 or 1 stays.
        """
        cells, is_wide = boxes.cells[own], boxes.is_wide[own]
        room = np.minimum(cells[:, edge], 1 - cells[:, edge])
        steps, moves = np.zeros(len(boxes.cells) + 1), np.zeros_like(boxes.cells)
        steps[own] = _EDGE_STEP * np.where(
            is_wide, np.minimum(room, np.ptp(cells, axis=1)), room * edge
        )
        moves[own] = steps[own, None] * (~is_wide[:, None] | (np.arange(2) == edge))
        above, below = (
            self.box_scores(x, replace(boxes, cells=boxes.cells + h)) for h in (moves, -moves)
        )
        return (above - below) / np.maximum(2 * steps[boxes.levels].sum(axis=0), 1e-300)[:, None]

    def through_ranks(self, x: Floats, sample: Sample) -> Floats:
        boxes = _boxes(sample)
        influence = self.box_scores(x, boxes)
        for j, levels in enumerate(boxes.levels):
            own, seen = slice(*boxes.offsets[j : j + 2]), levels >= 0
            shares = boxes.weights[seen] / boxes.weights[seen].sum()
            order = np.unique(boxes.cells[levels[seen], 0], return_inverse=True)[1]
            column = RankedColumn(order, np.bincount(order, shares).astype(float))
            lower, upper = (
                shares[:, None] * self._edge_slopes(x, boxes, own, e)[seen] for e in (0, 1)
            )
            # A row raises the upper edge of its own level, and both edges of those above.
            at_level = np.zeros((len(column.shares), len(x)))
            np.add.at(at_level, order, upper - lower)
            effect = column.sums_above(lower + upper) + at_level[order] / 2
            influence[seen] += effect - shares @ effect
        return influence[boxes.inverse]
