"""Fits or applies a DistributionClustering on a file."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from copulakit._support.typing import Array, Indices
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.summaries import model_summary
from copulakit.cli._shared.table_jobs import default_output, dialect_of, listed
from copulakit.distributions._access import grid_options, some_units, wanted_variables
from copulakit.distributions._estimator import DistributionClustering
from copulakit.estimators._select import select_components
from copulakit.io._output import check_output_paths
from copulakit.io.grids._read import is_grid_file, read_grid
from copulakit.io.grids._read_long_table import long_table_units
from copulakit.io.grids._units import Units
from copulakit.io.models._file import save
from copulakit.io.tables._read import read_table
from copulakit.io.tables._write import check_table_format, write_table
from copulakit.plot._canvas import LITERAL, check_figure_format, new_figure, save_figure
from copulakit.plot._distributions import class_map, distributions, surfaces

_SETTINGS = ("copula", "margins", "coupling", "cdf", "algorithm", "criterion", "method")


def _read(path: Path, model: Any, arguments: argparse.Namespace) -> Units:
    """Read the variables of a saved model, and a grid as it was read for that model."""
    wanted = arguments.variables if model is None else wanted_variables(model)
    saved = {} if model is None else grid_options(model)
    if is_grid_file(path):
        return read_grid(
            path,
            wanted,
            arguments.along or saved.get("along"),
            arguments.levels or saved.get("levels"),
        )
    if arguments.along or arguments.levels:
        raise ValueError("--along and --levels are for grids, not for tables")
    return long_table_units(read_table(path, dialect_of(arguments)), arguments.columns, wanted)


def _complete(units: Units, skips_missing: bool) -> Indices:
    """Return the units that have values of every variable. A grid may always have gaps."""
    present = {name: units.has_values(name) for name in units.variables}
    for name, has_values in present.items():
        if not has_values.all() and not (skips_missing or units.is_grid):
            raise ValueError(
                f"{units.source}: unit {units.places().iloc[has_values.argmin(), 0]!r} has no "
                f"values of {name}. --skip-missing gives such units label -1"
            )
    complete = np.flatnonzero(np.all(list(present.values()), axis=0))
    if not len(complete):
        raise ValueError(f"{units.source}: no unit has values of every variable")
    return complete


def _fit(
    X: dict[str, Any],
    units: Units,
    complete: Indices,
    arguments: argparse.Namespace,
    console: Console,
) -> tuple[DistributionClustering, Any]:
    given = arguments.thresholds or []
    if any(not name for name, _ in given) and len(given) != len(X):
        raise ValueError(f"name the variables of --thresholds, as in {next(iter(X))}=1,2")
    thresholds = {name or list(X)[j]: numbers for j, (name, numbers) in enumerate(given)}
    latitudes = units.latitudes()
    if arguments.init == "strips" and latitudes is None:
        raise ValueError("--init strips needs a grid with a coordinate named lat or latitude")
    model = DistributionClustering(
        thresholds=thresholds or "auto",
        init=latitudes[complete] if latitudes is not None and arguments.init == "strips" else None,
        random_state=arguments.seed,
        verbose=console.shows_progress,
        **{name: getattr(arguments, name) for name in _SETTINGS},
    )
    counts = [count for count in arguments.k if count <= len(complete)] or arguments.k[:1]
    if len(counts) == 1:
        return model.set_params(n_components=counts[0]).fit(X), None
    selection = select_components(model, X, counts, "awe")
    return selection.best_estimator, selection


def _figure(model: Any, X: dict[str, Any], units: Units, labels: Array) -> Any:
    if not units.is_grid or len(units.axes) != 2:
        return distributions(model, X)
    figure = new_figure(11, 9)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[5.5, 3.5])[:, 0]
    grid, names = labels.reshape([len(axis) for axis in units.axes.values()]), list(units.axes)
    if names[0].lower().startswith(("lon", "x")):
        grid, names = grid.T, names[::-1]
    ax = upper.subplots()
    class_map(
        grid, units.axes[names[0]], units.axes[names[1]], n_classes=len(model.weights_), ax=ax
    )
    ax.set_ylabel(names[0], **LITERAL)
    ax.set_xlabel(names[1], **LITERAL)
    distributions(model, X, axes=lower.subplots(1, min(len(X), 4), squeeze=False)[0])
    return figure


def _results(units: Units, complete: Indices, probabilities: Array) -> pd.DataFrame:
    places = units.places()
    spread = np.full((len(places), probabilities.shape[1]), np.nan)
    spread[complete] = probabilities
    labels = np.full(len(places), -1)
    labels[complete] = probabilities.argmax(axis=1)
    results = {"label": labels} | {f"probability_{k}": column for k, column in enumerate(spread.T)}
    return places.rename(columns={name: f"input_{name}" for name in results}).assign(**results)


def classify(
    path: Path,
    model: Any,
    other_inputs: list[Path],
    arguments: argparse.Namespace,
    console: Console,
) -> None:
    """Fit a model unless one is given, and write each unit's class."""
    output, is_new = arguments.output or default_output(path, "classes"), model is None
    console.stdout_is_taken = str(output) == "-"
    figures = [file for file in (arguments.plot, getattr(arguments, "surfaces", None)) if file]
    files = [
        *([] if console.stdout_is_taken else [output]),
        *filter(None, [arguments.save]),
        *figures,
    ]
    check_output_paths(files, [path, *other_inputs])
    for file in figures:
        check_figure_format(file)

    units = _read(path, model, arguments)
    complete = _complete(units, arguments.skip_missing)
    n_units = len(next(iter(units.variables.values())))
    if not console.stdout_is_taken:
        check_table_format(output, n_units)
    X = {name: some_units(one, complete) for name, one in units.variables.items()}
    model, selection = _fit(X, units, complete, arguments, console) if is_new else (model, None)

    results = _results(units, complete, model.predict_proba(X))
    labels = results["label"].to_numpy()
    write_table(output, results)
    if arguments.save:
        grid_options(model).update(along=arguments.along, levels=arguments.levels)
        save(model.set_params(verbose=False), arguments.save)
    if arguments.plot:
        save_figure(_figure(model, X, units, labels), arguments.plot)
    if is_new and arguments.surfaces:
        save_figure(surfaces(X, model.thresholds_, cdf=model.cdf), arguments.surfaces)

    thresholds = {name: own.tolist() for name, own in zip(X, model.thresholds_, strict=True)}
    sizes = np.bincount(labels[complete], minlength=len(model.weights_)).tolist()
    facts, model_line = model_summary(model, selection, is_new)
    facts |= {"units": n_units, "units_skipped": n_units - len(complete), "thresholds": thresholds}
    skipped = f", {n_units - len(complete):,} of them skipped" if len(complete) < n_units else ""
    lines = [
        f"{units.source}: {n_units:,} units by {', '.join(units.axes)}{skipped}",
        *(
            f"{name}: read at {', '.join(f'{x:.4g}' for x in own)}"
            for name, own in thresholds.items()
        ),
        model_line,
        f"Units by label: {listed([f'{k}: {size}' for k, size in enumerate(sizes)])}",
        *(f"Wrote {file}" for file in files),
    ]
    console.summary(
        {"input": units.source, **facts, "sizes": sizes, "outputs": [*map(str, files)]}, lines
    )
