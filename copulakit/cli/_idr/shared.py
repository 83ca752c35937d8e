"""What `copulakit idr` does alike for peak files and for tables."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.typing import Floats
from copulakit.cli._shared.console import Console
from copulakit.idr._analysis import Analysis, Settings, analyse
from copulakit.idr._peak_rates import TOOL_START
from copulakit.io._output import is_stream, write_chunks
from copulakit.plot._canvas import check_figure_format, save_figure, shortened
from copulakit.plot._reproducibility import rated_panels


def _model_settings(arguments: argparse.Namespace, console: Console) -> dict[str, Any]:
    signal_weight = arguments.initial_mix_param
    given = {
        "noise_weight": None if signal_weight is None else 1 - signal_weight,
        "mu": arguments.initial_mu,
        "sigma": arguments.initial_sigma,
        "rho": arguments.initial_rho,
    }
    start = TOOL_START | {name: value for name, value in given.items() if value is not None}
    return {
        "init": start,
        "fixed": {
            name: start[name] for name in ("mu", "sigma") if getattr(arguments, f"fix_{name}")
        },
        "max_iter": arguments.max_iter,
        "tol": arguments.convergence_eps,
        "random_state": arguments.seed,
        "verbose": console.shows_progress,
    }


def thresholds(arguments: argparse.Namespace) -> tuple[float, float]:
    """Return the largest IDR that is written, and the largest that counts as reproducible."""
    hard, soft = arguments.idr_threshold, arguments.soft_idr_threshold
    return 1.0 if hard is None else hard, next(x for x in (soft, hard, 0.05) if x is not None)


def plot_path(arguments: argparse.Namespace, output: Path) -> Path | None:
    if arguments.plot is None:
        return None
    beside = Path("idrValues.txt") if is_stream(output) else output
    path = Path(f"{beside}.png") if arguments.plot is True else arguments.plot
    try:
        check_figure_format(path)
    except ImportError as error:
        warnings.warn(f"no plot is drawn: {error}", stacklevel=2)
        return None
    return path


def _parameter_line(when: str, values: dict[str, float]) -> str:
    return (
        f"{when} parameters: mu {values['mu']:.2f}, sigma {values['sigma']:.2f}, "
        f"rho {values['rho']:.2f}, signal weight {1 - values['noise_weight']:.2f}"
    )


def fit(
    scores: pd.DataFrame, arguments: argparse.Namespace, console: Console, **own: Any
) -> tuple[Analysis, dict[str, Any], list[str]]:
    """Return the analysis, with its part of the summary as facts and as lines."""
    settings = Settings(**_model_settings(arguments, console), **own)
    found = analyse(scores.to_numpy(), None, list(scores.columns), settings)
    for warning in filter(None, (found.warning_of_ties, found.warning_of_fit)):
        console.note(warning)
    run, parameters = found.run, found.parameters._asdict()
    facts = {"solver": settings.solver, **parameters, "lower_bound": float(run.value)}
    lines = [_parameter_line("Initial", settings.init), _parameter_line("Final", parameters)]
    if arguments.verbose:
        lines.append(
            f"Solver {settings.solver}: {len(run.trace)} iterations, "
            f"log-likelihood {run.value:.6f} per row"
        )
    return found, facts | {"iterations": len(run.trace), "converged": bool(run.converged)}, lines


def draw(path: Path, found: Analysis, scores: pd.DataFrame, idr: Floats, threshold: float) -> None:
    titles = [shortened(name) for name in scores.columns]
    save_figure(rated_panels(found.model, scores.to_numpy(), titles, idr, threshold), path)


def count_summary(idr: Floats, hard: float, soft: float) -> tuple[dict[str, Any], list[str]]:
    written, passing = (int(np.count_nonzero(idr <= limit)) for limit in (hard, min(hard, soft)))
    lines = [
        f"{what}: {count}/{len(idr)} ({count / len(idr):.1%})"
        for what, count in (("Rows reported", written), (f"Rows with IDR <= {soft:g}", passing))
    ]
    return {"rows_reported": written, "rows_reproducible": passing, "threshold": soft}, lines


def report(
    arguments: argparse.Namespace, console: Console, facts: dict[str, Any], lines: list[str]
) -> None:
    if arguments.log_output_file is None:
        return console.summary(facts, lines)
    logged = [] if arguments.quiet else [*(f"Note: {note}" for note in console.notes), *lines]
    text = "".join(f"{line}\n" for line in logged)
    write_chunks(arguments.log_output_file, [text.encode(errors="backslashreplace")])
    return console.summary(facts, [])


def may_be_p_values(values: Any) -> bool:
    return bool(np.nanmin(values) >= 0 and np.nanmax(values) <= 1 and np.nanmedian(values) < 0.5)


def doubt_of_p_values(column: str) -> str:
    return f"large values of {column} count as strong; if they are p-values, pass --small-is-strong"
