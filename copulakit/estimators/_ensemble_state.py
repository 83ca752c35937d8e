"""What is saved of the estimators that hold an ensemble; see docs/saved-models.md."""

from typing import Any

import numpy as np

from copulakit.estimators._ensemble import describe_ensemble
from copulakit.estimators._model_state import (
    rebuilt_components,
    rebuilt_vocabulary,
    vocabulary_state,
    with_rebuilt_chances,
)
from copulakit.estimators._state import (
    State,
    estimator_state,
    is_finite,
    rebuilt_estimator,
    require,
)
from copulakit.mixture._ensembles.ensemble import Ensemble, Member


def _attributes(kind: type) -> tuple[str, ...]:
    return (
        ("n_features_in_", "offset_") if hasattr(kind, "decision_function") else ("n_features_in_",)
    )


def ensemble_state(estimator: Any) -> State:
    state, model = estimator_state(estimator, _attributes(type(estimator))), estimator._model
    state |= {name: getattr(model, name) for name in ("ranges", "origins", "units")}
    state["members"] = [
        {
            "columns": columns,
            "mixture": [one.weights, one.means, one.factors],
            "chances": one.chances,
        }
        for columns, one in model.members
    ]
    return state | vocabulary_state(estimator)


def rebuilt_ensemble(kind: type, state: State) -> Any:
    estimator = rebuilt_estimator(kind, state, _attributes(kind))
    estimator._vocabulary = rebuilt_vocabulary(state)
    categories, members = estimator._vocabulary.categories, []
    dim = max(1, estimator.n_features_in_ - len(categories))
    are_finite = is_finite(state["ranges"], 2, dim) and is_finite(state["origins"], dim)
    require(are_finite and is_finite(state["units"], dim, above=0) and state["members"], "columns")
    for one in state["members"]:
        columns, mixture = one["columns"], rebuilt_components(*one["mixture"])
        is_sound = columns.dtype.kind == "i" and np.isin(columns, range(dim)).all()
        is_whole = hasattr(kind, "decision_function") or np.array_equal(columns, range(dim))
        require(is_sound and is_whole and columns.shape == (mixture.dim,), "components")
        members.append(Member(columns, with_rebuilt_chances(mixture, categories, one["chances"])))
    scales = state["ranges"], state["origins"], state["units"]
    describe_ensemble(estimator, Ensemble(categories, *scales, members))
    return estimator
