"""Standard errors of an estimate. Where the data give none, they are infinite."""

import numpy as np
import scipy

from copulakit._support.typing import Floats
from copulakit.copulas._fitting.model import Model
from copulakit.copulas._fitting.sample import Sample

# The Hessian of a full correlation matrix in 128 dimensions takes 0.5 GB.
_MOST_PARAMETERS = 8200


def inside_bounds(model: Model, x: Floats) -> Floats:
    """Step back from the bounds, so that differences of differences stay within them."""
    if len(x) > _MOST_PARAMETERS:
        raise ValueError(
            f"standard errors need at most {_MOST_PARAMETERS} parameters, as in a full matrix of "
            f"128 dimensions; got {len(x)}"
        )
    room = 3 * model.steps(x)
    return np.clip(x, model.lower + room, model.upper - room)


def _curvature(model: Model, x: Floats, sample: Sample, index: int, size: float) -> Floats:
    step = np.where(np.arange(len(x)) == index, size, 0)
    return (model.mean_score(x - step, sample) - model.mean_score(x + step, sample)) / (2 * size)


def _inverse_information(model: Model, x: Floats, sample: Sample) -> Floats | None:
    steps = model.steps(x)
    if not np.isfinite(model.log_likelihood(x - steps * (len(x) == 1), sample)):
        return None
    information = np.array([_curvature(model, x, sample, *pair) for pair in enumerate(steps)])
    try:
        factor = scipy.linalg.cho_factor((information + information.T) / 2)
    except (scipy.linalg.LinAlgError, ValueError):
        return None
    return scipy.linalg.cho_solve(factor, np.eye(len(x)))


def _spread(influence: Floats, sample: Sample) -> Floats:
    centred = influence - sample.shares @ influence
    return np.sqrt(sample.shares @ centred**2 / sample.total)


def hessian_errors(model: Model, x: Floats, sample: Sample) -> Floats:
    inverse = _inverse_information(model, inside_bounds(model, x), sample)
    if inverse is None:
        return np.full(len(x), np.inf)
    return np.sqrt(model.parameters(model.parameters(inverse).T).diagonal() / sample.total)


def rank_errors(model: Model, x: Floats, sample: Sample) -> Floats:
    x = inside_bounds(model, x)
    inverse = _inverse_information(model, x, sample)
    if inverse is None:
        return np.full(len(x), np.inf)
    influence = model.through_ranks(x, sample)
    return _spread(model.parameters(influence @ inverse), sample)


def matching_errors(model: Model, x: Floats, sample: Sample, measure: str) -> Floats:
    """The delta method, for parameters that are means of inverted rank correlations."""
    x = inside_bounds(model, x)
    thetas, steps = model.parameters(x), model.steps(x)
    pairs_of: dict[int, list[tuple[int, int]]] = {}
    for pair in sample.pairs():
        pairs_of.setdefault(model.parameter_of_pair(*pair), []).append(pair)

    errors = np.full(len(x), np.inf)
    for index, (theta, step) in enumerate(zip(thetas, steps, strict=True)):
        if index not in pairs_of:  # df, which is estimated by likelihood given the others
            curvature = _curvature(model, x, sample, index, step)[index]
            errors[index] = (curvature * sample.total) ** -0.5 if curvature > 0 else np.inf
            continue
        above, below = (getattr(model.pair(theta + sign * step, x), measure) for sign in (1, -1))
        influence = np.mean([sample.influence(measure, *pair) for pair in pairs_of[index]], axis=0)
        if above > below:
            errors[index] = _spread(influence, sample) * 2 * step / (above - below)
    return errors
