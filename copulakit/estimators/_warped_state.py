"""What is saved of a `TransformedMixture`."""

from dataclasses import replace
from typing import Any

import numpy as np

from copulakit._kernels import Mixture
from copulakit.estimators._ranked_state import (
    RANKED,
    margins_state,
    rebuilt_margin,
    rebuilt_model,
)
from copulakit.estimators._state import State, estimator_state, rebuilt_estimator
from copulakit.estimators._state_checks import is_finite, require
from copulakit.margins._spans import Spans
from copulakit.margins._warp import Warp
from copulakit.margins._warp_space import anchor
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
            "is_anchored": True,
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


def _anchored(warping: Warping, margins: list[State]) -> Warping:
    """Format 2 put a linear warp's 0 at the median, although the fit had it at the anchor."""
    spans = [Spans.of(rebuilt_margin(margin)) for margin in margins]
    anchors = np.array([*map(anchor, spans)])
    pairs = zip(warping.warps, anchors, strict=True)
    warps = [replace(warp, latent=warp.latent - at) for warp, at in pairs]
    has_data_units = np.isclose(warping.units, [one.unit for one in spans], atol=0)
    origins = warping.origins + warping.units * anchors * has_data_units
    return replace(warping, warps=warps, origins=origins)


def rebuilt_warped(kind: type, state: State) -> Any:
    estimator = rebuilt_estimator(kind, state, RANKED)
    warps = [
        _rebuilt_warp(knots, reach)
        for knots, reach in zip(state["warps"], state["reaches"], strict=True)
    ]
    origins, units = state["origins"], state["units"]
    margins = state.get("coded_margins") or state["margins"]
    dim = len(margins)
    are_finite = is_finite(origins, dim) and is_finite(units, dim, above=0)
    require(state["kind"] in KINDS and len(warps) == dim and are_finite, "transforms")
    weights, means, factors, df = state["mixture"]
    mixture = Mixture(weights, np.ascontiguousarray(means), np.ascontiguousarray(factors), df)
    is_lower = not np.triu(mixture.factors, 1).any()
    require(is_lower and abs(mixture.weights.sum() - 1) < 1e-6, "components")
    warping = Warping(state["kind"], warps, origins, units)
    if warping.kind == "linear" and "is_anchored" not in state:
        warping = _anchored(warping, margins)
    rebuilt_model(estimator, state, mixture, warping)
    estimator._adopt(estimator._model, state["candidates"])
    return estimator
