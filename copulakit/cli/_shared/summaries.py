"""The part of a summary that describes a model."""

import warnings
from collections.abc import Iterable
from typing import Any

from copulakit._support.names import listed
from copulakit.mixture._criteria import best_of_each_size

Summary = tuple[dict[str, Any], str]


def note_empty_labels(labels: Iterable[Any], sizes: Iterable[float], unit: str) -> None:
    """`unit` is what a new fit has labelled, such as "row"."""
    if empty := [str(label) for label, size in zip(labels, sizes, strict=True) if not size]:
        warnings.warn(
            f"no {unit} gets the label {listed(empty)}, since another is always more probable. "
            "A smaller -k may fit as well",
            stacklevel=2,
        )


def mixture_summary(
    name: str, size: int, scores: list[dict[str, Any]], criterion: str, run: tuple[Any, Any] | None
) -> Summary:
    """`run` is the objective and whether it converged, or None for a saved model."""
    facts: dict[str, Any] = {"model": name, "n_components": size}
    line = f"{name} with {size} components"
    if tried := {str(row["n_components"]): row[criterion] for row in scores}:
        facts[criterion], sizes = tried, list(tried)
        by = "" if criterion == "criterion" else f" by {criterion.upper()}"
        line += f", chosen{by} from {sizes[0]} to {sizes[-1]}"
        if sizes[1:] and sizes[-1] == str(size):
            warnings.warn(
                f"the best number of clusters, {size}, is the largest that was tried; a wider "
                "range of -k may find more",
                stacklevel=2,
            )
    if run is None:
        return facts, f"{line}, as saved"
    facts |= {"lower_bound": float(run[0]), "converged": bool(run[1])}
    return facts, f"{line}; log-likelihood {run[0]:.4f} per row"


def model_summary(model: Any, selection: Any, is_new: bool) -> Summary:
    scores = selection.table.to_dict("records") if selection else []
    run = (model.lower_bound_, model.converged_) if is_new else None
    criterion = selection.criterion if selection else ""
    if is_searched := hasattr(model, "candidates_"):
        candidates = model.candidates_.to_dict("records")
        scores, criterion = best_of_each_size(candidates), "criterion"
        scores = scores if is_new and scores[1:] else []
    facts, line = mixture_summary(type(model).__name__, len(model.weights_), scores, criterion, run)
    if hasattr(model, "linkage_"):
        facts["n_merged_components"] = count = len(model.linkage_) + 1
        line = line.replace("components", f"clusters of {count} components", 1)
    if is_searched:
        facts |= {"margins": model.margins_, "covariance_type": model.covariance_type_}
        facts["candidates"] = candidates
        line += f"; {model.margins_} margins, {model.covariance_type_} covariances"
    if hasattr(model, "projection_"):
        facts["n_dimensions"] = model.projection_.shape[1]
        line += f"; in {facts['n_dimensions']} principal components"
    return facts, line
