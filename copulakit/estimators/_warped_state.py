"""What is saved of a `TransformedMixture`."""

from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit.estimators._ranked_state import RANKED, margins_state, rebuilt_model
from copulakit.estimators._state import State, estimator_state, rebuilt_estimator
from copulakit.estimators._state_checks import is_finite, require
from copulakit.margins._warp import Warp
from copulakit.mixture._candidates import KINDS
from copulakit.mixture._warped import Warping


def warped_state(estimator: Any) -> State:
    model = estimator._model
    mixture, warping = model.mixture, model.warping
    return (
        estimator_state(estimator, RANKED)
        | margins_state(estimator)
        | {
            "mixture": [mixture.weights, mixture.means, mixture.factors, mixture.df],
            "kind": warping.kind,
            "warps": [[one.values, one.latent] for one in warping.warps],
            "reaches": np.array([one.reach for one in warping.warps]),
            "origins": warping.origins,
            "units": warping.units,
            "candidates": estimator.candidates_.to_dict("records"),
        }
    )


def _rebuilt_warp(both: Any, reach: float) -> Warp:
    values, latent = both
    for knots in (values, latent):
        is_sound = len(knots) > 1 and is_finite(knots, len(values))
        require(is_sound and (knots[1:] > knots[:-1]).all(), "transforms")
    require(reach > 0, "transforms")
    return Warp(values, latent, float(reach))


def rebuilt_warped(kind: type, state: State) -> Any:
    estimator = rebuilt_estimator(kind, state, RANKED)
    warps = [
        _rebuilt_warp(knots, reach)
        for knots, reach in zip(state["warps"], state["reaches"], strict=True)
    ]
    origins, units = state["origins"], state["units"]
    dim = len(state.get("coded_margins") or state["margins"])
    are_finite = is_finite(origins, dim) and is_finite(units, dim, above=0)
    require(state["kind"] in KINDS and len(warps) == dim and are_finite, "transforms")
    weights, means, factors, df = state["mixture"]
    mixture = Mixture(weights, np.ascontiguousarray(means), np.ascontiguousarray(factors), df)
    is_lower = not np.triu(mixture.factors, 1).any()
    require(is_lower and abs(mixture.weights.sum() - 1) < 1e-6, "components")
    rebuilt_model(estimator, state, mixture, Warping(state["kind"], warps, origins, units))
    estimator._adopt(estimator._model, state["candidates"])
    return estimator
