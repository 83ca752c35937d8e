"""The part of a summary that describes a model."""

from typing import Any


def model_summary(model: Any, selection: Any, is_new: bool) -> tuple[dict[str, Any], str]:
    facts: dict[str, Any] = {"model": type(model).__name__, "n_components": len(model.weights_)}
    line = f"{facts['model']} with {facts['n_components']} components"
    if selection is not None:
        tried = selection.table["n_components"].tolist()
        name = selection.criterion
        facts[name] = dict(zip(map(str, tried), selection.table[name], strict=True))
        line += f", chosen by {name.upper()} from {tried[0]} to {tried[-1]}"
    if not is_new:
        return facts, f"{line}, as saved"
    facts |= {"lower_bound": float(model.lower_bound_), "converged": bool(model.converged_)}
    return facts, f"{line}; log-likelihood {model.lower_bound_:.4f} per row"
