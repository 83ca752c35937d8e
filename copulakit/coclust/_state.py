"""What is saved of CoClust."""

from typing import Any

from copulakit.estimators._state import (
    State,
    estimator_state,
    is_finite,
    rebuilt_estimator,
    require,
)

_COCLUST = (
    *("n_features_in_", "n_clusters_", "index_matrix_", "labels_", "groups_", "discarded_"),
    *("clustered_data_", "copula_", "family_", "family_criterion_", "theta_", "std_error_"),
    *("p_value_", "log_likelihood_", "log_likelihood_path_", "family_scores_"),
)
_BY_SIZE = ("criterion_", "initial_groups_", "initial_log_likelihoods_")


def _check(model: Any) -> None:
    n_rows, groups = len(model.labels_), model.index_matrix_
    is_inside = groups.size and 0 <= groups.min() <= groups.max() < n_rows == len(model.groups_)
    require(is_inside and groups.shape[1] == model.n_clusters_ == model.copula_.dim, "groups")
    require(is_finite(model.theta_), "theta_")


def state_of(estimator: Any) -> State:
    state = estimator_state(estimator, _COCLUST)
    if estimator.copula != "auto":
        is_list = isinstance(estimator.copula, list | tuple)
        state["parameters"]["copula"] = (
            list(estimator.family_criterion_) if is_list else estimator.family_
        )
    by_size = [[getattr(estimator, name)[k] for name in _BY_SIZE] for k in estimator.criterion_]
    return {**state, "sizes": list(estimator.criterion_), "by_size": by_size}


def rebuilt(kind: type, state: State) -> Any:
    estimator = rebuilt_estimator(kind, state, _COCLUST)
    _check(estimator)
    for name, values in zip(_BY_SIZE, zip(*state["by_size"], strict=True), strict=True):
        setattr(estimator, name, dict(zip(state["sizes"], values, strict=True)))
    return estimator
