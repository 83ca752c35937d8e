"""Moves a cluster's margins and its copula together, towards their joint maximum."""

from dataclasses import replace

import numpy as np

from copulakit._support.typing import Floats
from copulakit.copula_mixture import _gaussian
from copulakit.copula_mixture._component import Component, copula_terms, log_copula_density
from copulakit.copula_mixture._margins import MarginEstimator, MarginValues
from copulakit.copula_mixture._rows import Rows
from copulakit.copulas._fitting.boxed import BoxedModel
from copulakit.copulas._fitting.errors import inside_bounds
from copulakit.copulas._fitting.sample import Sample

_NUDGE = 1e-6
_STEP_LENGTHS = (1, 0.3, 0.1, 0.02)


def _changes(copula: object, values: MarginValues, moved: MarginValues) -> Floats:
    """Return what the copula's log-density gains at each row if only column j moves, (d, n)."""
    u, changed = values.uniforms[0].T.copy(), []
    for j, (old, new) in enumerate(zip(values.uniforms[0], moved.uniforms[0], strict=True)):
        u[:, j] = new
        changed.append(values.rows.by_row(log_copula_density(copula, u)))
        u[:, j] = old
    return np.array(changed) - copula_terms(copula, values)


def _copula_scores(component: Component, values: MarginValues) -> list[Floats]:
    assert component.candidate is not None
    rows, model = values.rows, component.candidate.model
    if not len(component.x):
        return []
    upright = Sample.with_gaps(values.uniforms[0].T, rows.at_points(rows.weights))
    sample = component.candidate.unturned(upright)
    with np.errstate(invalid="ignore"):
        if sample.boxes:
            boxed = BoxedModel(model)
            by_point = boxed.box_scores(inside_bounds(boxed, component.x), sample.boxes)
        else:
            by_point = model.scores(inside_bounds(model, component.x), sample.u)
        return [rows.by_row(one) for one in by_point.T]


def _scores(component: Component, margins: MarginEstimator, rows: Rows) -> Floats:
    """Return each row's derivatives by the margins' parameters and then the copula's."""
    assert component.candidate is not None
    values, scores = MarginValues(component.stacks, rows), []
    is_gaussian = component.candidate.is_plain_gaussian and not rows.has_gaps
    for nudge in _NUDGE * np.eye(2):
        steps = nudge[:, None].repeat(len(rows.columns), axis=1)
        moved = MarginValues(margins.moved(component.stacks, steps), rows)
        if is_gaussian:
            change = _gaussian.changes(values, moved, component.copula.corr)
        else:
            change = _changes(component.copula, values, moved)
        scores.append((change + (moved.log_densities - values.log_densities)[0]) / _NUDGE)
    if is_gaussian:
        scores.append(_gaussian.correlation_scores(values, component.copula.corr))
    else:
        scores += _copula_scores(component, values)
    return np.nan_to_num(np.vstack(scores), posinf=0, neginf=0)


def joint_step(
    old: Component, old_logs: Floats, margins: MarginEstimator, rows: Rows, weights: Floats
) -> tuple[Component, Floats]:
    """Take a Newton step, with the scores' scatter as the curvature, unless it does harm.

    Returns the component, and its log-density at all rows.
    """
    assert old.candidate is not None
    model, dim, own = old.candidate.model, len(rows.columns), np.flatnonzero(weights)
    scores = _scores(old, margins, rows.subset(own, weights[own]))
    weighted = scores * weights[own]
    scatter = weighted @ scores.T
    ridge = np.diag(1e-6 * scatter.diagonal() + 1e-9)
    step = np.linalg.solve(scatter + ridge, weighted.sum(axis=1))
    step /= max(1, np.abs(step[: 2 * dim]).max())
    for length in _STEP_LENGTHS:
        stacks = margins.moved(old.stacks, length * step[: 2 * dim].reshape(2, dim))
        x = np.clip(old.x + length * step[2 * dim :], model.lower, model.upper)
        moved = Component(stacks, None, old.candidate, x, is_joint=True)
        try:
            logs = moved.log_density(rows)
        except ValueError:  # the step left the family
            continue
        if weights @ logs > weights @ old_logs:
            return moved, logs
    return replace(old, is_joint=False), old_logs
