"""Fits or applies a DistributionClustering on a file."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.missing import spread
from copulakit._support.names import listed
from copulakit._support.typing import Array
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.summaries import model_summary
from copulakit.cli._shared.table_jobs import default_output, dialect_of
from copulakit.distributions._access import grid_options, some_units, wanted_variables
from copulakit.distributions._axes import role_of
from copulakit.distributions._estimator import DistributionClustering
from copulakit.distributions._grid import Grid
from copulakit.estimators._select import select_components
from copulakit.io._output import check_output_paths, check_suffix
from copulakit.io.grids._read import is_grid_file, read_grid
from copulakit.io.grids._read_long_table import long_table_units
from copulakit.io.grids._units import FileUnits
from copulakit.io.grids._xarray import import_netcdf, write_netcdf
from copulakit.io.models._file import save
from copulakit.io.tables._read import read_table
from copulakit.io.tables._write import SUFFIXES, check_table_format, write_table
from copulakit.plot._canvas import LITERAL, check_figure_format, new_figure, save_figure
from copulakit.plot._distributions import class_map, distributions, surfaces

_SETTINGS = ("copula", "margins", "coupling", "cdf", "algorithm", "criterion", "method")


def _read(path: Path, model: Any, arguments: argparse.Namespace) -> FileUnits:
    """Read the variables of a saved model, and a grid as it was read for that model."""
    wanted = arguments.variables if model is None else wanted_variables(model)
    saved = {} if model is None else grid_options(model)
    if is_grid_file(path):
        return read_grid(
            path,
            wanted,
            arguments.along or getattr(model, "along", None) or saved.get("along"),
            arguments.levels or saved.get("levels"),
        )
    if arguments.along or arguments.levels:
        raise ValueError("--along and --levels are for grids, not for tables")
    return long_table_units(read_table(path, dialect_of(arguments)), arguments.columns, wanted)


def _complete(units: FileUnits, skips_missing: bool) -> Array:
    """Mark the units that have values of every variable. A grid may always have gaps."""
    present = {name: one.has_values() for name, one in units.variables.items()}
    for name, has_values in present.items():
        if not has_values.all() and not (skips_missing or units.grid):
            raise ValueError(
                f"{units.source}: unit {units.places.iloc[has_values.argmin(), 0]!r} has no "
                f"values of {name}. --skip-missing gives such units label -1"
            )
    is_complete = np.all(list(present.values()), axis=0)
    if not is_complete.any():
        raise ValueError(f"{units.source}: no unit has values of every variable")
    return is_complete


def _latitudes(units: FileUnits, is_complete: Array) -> Array:
    if units.grid is None or (name := units.grid.latitude_like()) is None:
        raise ValueError("--init strips needs a grid with latitudes")
    return units.grid.on_grid(name).astype(np.float64)[is_complete]


def _fit(
    X: dict[str, Any],
    units: FileUnits,
    is_complete: Array,
    arguments: argparse.Namespace,
    console: Console,
) -> tuple[DistributionClustering, Any]:
    given = arguments.thresholds or []
    if any(not name for name, _ in given) and len(given) != len(X):
        raise ValueError(f"name the variables of --thresholds, as in {next(iter(X))}=1,2")
    thresholds = {name or list(X)[j]: numbers for j, (name, numbers) in enumerate(given)}
    model = DistributionClustering(
        thresholds=thresholds or "auto",
        init=_latitudes(units, is_complete) if arguments.init == "strips" else None,
        stage_components=arguments.stage_components,
        random_state=arguments.seed,
        verbose=console.shows_progress,
        **{name: getattr(arguments, name) for name in _SETTINGS},
    )
    counts = [count for count in arguments.k if count <= is_complete.sum()] or arguments.k[:1]
    if len(counts) == 1:
        return model.set_params(n_components=counts[0]).fit(X), None
    selection = select_components(model, X, counts, "awe")
    return selection.best_estimator, selection


def _figure(model: Any, X: dict[str, Any], grid: Grid | None, labels: Array) -> Any:
    if grid is None or len(grid.sizes) != 2:
        return distributions(model, X)
    figure = new_figure(11, 9)
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[5.5, 3.5])[:, 0]
    names, shape = list(grid.sizes), [*grid.sizes.values()]
    classes, at = labels.reshape(shape), [np.arange(n) for n in shape]
    for j, name in enumerate(names):
        if name in grid.coordinates() and grid.fields[name].kind in "iuf":
            at[j] = grid.fields[name].read() if grid.fields[name].shape == (shape[j],) else at[j]
    if role_of(names[0], grid.fields) == "X":
        classes, names, at = classes.T, names[::-1], at[::-1]
    ax = upper.subplots()
    class_map(classes, *at, n_classes=len(model.weights_), ax=ax)
    ax.set_ylabel(names[0], **LITERAL)
    ax.set_xlabel(names[1], **LITERAL)
    distributions(model, X, axes=lower.subplots(1, min(len(X), 4), squeeze=False)[0])
    return figure


def _is_netcdf_name(path: Path) -> bool:
    return path.suffix.lower() in (".nc", ".nc4")


def _check_output(output: Path, path: Path) -> None:
    if not _is_netcdf_name(output):
        check_suffix(output, (*SUFFIXES, ".nc"))
        check_table_format(output)
    elif not is_grid_file(path) and path.exists():
        raise ValueError(f"cannot write {output}: NetCDF is for grids, and {path} is a table")
    else:
        import_netcdf("writing NetCDF")


def _write(output: Path, units: FileUnits, labels: Array, probabilities: Array) -> None:
    if units.grid is not None and _is_netcdf_name(output):
        return write_netcdf(output, units.grid.dataset(labels, probabilities))
    results = {"label": labels} | {f"probability_{k}": p for k, p in enumerate(probabilities.T)}
    places = units.places.rename(columns={name: f"input_{name}" for name in results})
    return write_table(output, places.assign(**results))


def _input_summary(units: FileUnits, n_skipped: int) -> tuple[dict[str, Any], list[str]]:
    n_units, names = len(units.places), list(units.variables)
    axes = list(units.grid.sizes if units.grid else units.places)
    facts = {"input": units.source, "units": n_units, "units_skipped": n_skipped, "axes": axes}
    skipped = f", {n_skipped:,} of them skipped" if n_skipped else ""
    lines = [f"{units.source}: {n_units:,} units by {', '.join(axes)}{skipped}"]
    if units.grid is None:
        return facts | {"variables": names}, [*lines, f"Variables: {listed(names)}"]
    described = [
        f"{name} ({len(one.values) // n_units:,} values along {units.grid.along[name]})"
        for name, one in units.variables.items()
    ]
    facts |= {"variables": names, "along": units.grid.along}
    return facts, [*lines, f"Variables: {listed(described)}"]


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

    if not console.stdout_is_taken:
        _check_output(output, path)

    units = _read(path, model, arguments)
    is_complete = _complete(units, arguments.skip_missing)
    if not console.stdout_is_taken and not _is_netcdf_name(output):
        check_table_format(output, len(is_complete))
    X = {name: some_units(one, is_complete) for name, one in units.variables.items()}
    model, selection = _fit(X, units, is_complete, arguments, console) if is_new else (model, None)

    probabilities = model.predict_proba(X)
    labels = spread(probabilities.argmax(axis=1), is_complete, -1)
    _write(output, units, labels, spread(probabilities, is_complete, np.nan))
    if arguments.save:
        grid_options(model).update(along=arguments.along, levels=arguments.levels)
        save(model.set_params(verbose=False), arguments.save)
    if arguments.plot:
        save_figure(_figure(model, X, units.grid, labels), arguments.plot)
    if is_new and arguments.surfaces:
        save_figure(surfaces(X, model.thresholds_, cdf=model.cdf), arguments.surfaces)

    thresholds = {name: own.tolist() for name, own in zip(X, model.thresholds_, strict=True)}
    sizes = np.bincount(labels[is_complete], minlength=len(model.weights_)).tolist()
    facts, lines = _input_summary(units, int((~is_complete).sum()))
    model_facts, model_line = model_summary(model, selection, is_new)
    facts |= model_facts | {"thresholds": thresholds, "sizes": sizes, "outputs": [*map(str, files)]}
    lines += [
        *(
            f"{name}: read at {', '.join(f'{x:.4g}' for x in own)}"
            for name, own in thresholds.items()
        ),
        model_line,
        f"Units by label: {listed([f'{k}: {size}' for k, size in enumerate(sizes)])}",
        *(f"Wrote {file}" for file in files),
    ]
    console.summary(facts, lines)
