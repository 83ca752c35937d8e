"""Decides where the results for each image go."""

import argparse
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from copulakit._support.names import unused_name
from copulakit.cli._shared.image_inputs import photos_at, stem_of, with_parts
from copulakit.io._output import check_output_paths, check_suffix, is_zarr_name
from copulakit.io.images._picture import MOST_PIXELS, MOST_VALUES, Picture
from copulakit.io.images._write import (
    check_label_planes,
    check_library,
    is_geotiff,
)

Outputs = dict[str, Path]


class Kind(NamedTuple):
    """A flag that names an output."""

    ending: str  # of its default file name
    check_format: Callable[[Path], None]
    is_on_grid: bool = False  # if so, its default format is one that holds the image


Kinds = dict[str, Kind]


def with_suffixes(suffixes: tuple[str, ...]) -> Callable[[Path], None]:
    return partial(check_suffix, suffixes=suffixes)


def check_table_format(path: Path) -> None:
    from copulakit.io.tables import _write  # pandas is slow to import

    _write.check_table_format(path)


def own_endings(kinds: Kinds) -> tuple[str, ...]:
    """These files in a folder are the results of an earlier run."""
    stems = [kind.ending.rpartition(".")[0] for kind in kinds.values() if kind.is_on_grid]
    others = (stem + suffix for stem in stems for suffix in (".zarr", ".ome.tif", ".nii.gz"))
    return *(kind.ending for kind in kinds.values()), *others


def _is_for_many(given: Path, flag: str, is_batch: bool) -> bool:
    """Say whether a flag names a pattern or a folder. Only a model's file may lack a suffix."""
    is_new_folder = not given.suffix and (is_batch or flag != "save")
    return "{name}" in str(given) or (given.is_dir() and not is_zarr_name(given)) or is_new_folder


def _output_path(given: Path, name: str, ending: str) -> Path:
    if "{name}" in str(given):
        return Path(str(given).replace("{name}", name))
    return given / f"{name}{ending}"


def plan_outputs(
    paths: list[Path],
    other_inputs: list[Path],
    arguments: argparse.Namespace,
    kinds: Kinds,
    collective_flags: tuple[str, ...],
) -> tuple[dict[Path, Outputs], Outputs]:
    """Return each photo's output files and the collection's, and check that all can be written."""
    photos = [photo for path in paths for photo in photos_at(path, own_endings(kinds))]
    is_batch = photos != paths[:1]
    given = {flag: path for flag in kinds if (path := getattr(arguments, flag))}
    given = {"output": Path()} | given
    collective = {
        flag: given.pop(flag)
        for flag in collective_flags
        if flag in given and not _is_for_many(given[flag], flag, is_batch=False)
    }
    for flag, path in collective.items():
        kinds[flag].check_format(path)
    for_many = {flag for flag, path in given.items() if _is_for_many(path, flag, is_batch)}
    if is_batch and (single := [path for flag, path in given.items() if flag not in for_many]):
        raise ValueError(f"with several photos, {single[0]} must be a folder or contain {{name}}")

    plan: dict[Path, Outputs] = {}
    names: set[str] = set()
    for photo in dict.fromkeys(photos):
        # Names that differ only in case are one file on some systems.
        name = (stem := stem_of(photo)) + unused_name(stem.lower(), names)[len(stem.lower()) :]
        plan[photo] = {}
        for flag, path in given.items():
            ending, check_format, _ = kinds[flag]
            plan[photo][flag] = _output_path(path, name, ending) if flag in for_many else path
            check_format(plan[photo][flag])

    for folder in {outputs[flag].parent for outputs in plan.values() for flag in for_many}:
        folder.mkdir(parents=True, exist_ok=True)
    files = [path for outputs in (*plan.values(), collective) for path in outputs.values()]
    check_output_paths(files, with_parts([*photos, *other_inputs]))
    return plan, collective


def _default_suffix(picture: Picture) -> str:
    if math.prod(picture.grid) > (MOST_PIXELS if len(picture.grid) == 2 else MOST_VALUES):
        return ".zarr"
    if len(picture.grid) == 2:
        return ".png"
    return ".ome.tif" if picture.description.nifti_header is None else ".nii.gz"


def for_picture(outputs: Outputs, picture: Picture, inputs: list[Path], kinds: Kinds) -> Outputs:
    """A default name changes to a format that holds the picture, and any other is checked."""
    changed, suffix, description = dict(outputs), _default_suffix(picture), picture.description
    for flag in sorted(
        flag for flag in outputs if kinds[flag].is_on_grid or flag == "side_by_side"
    ):
        if kinds[flag].is_on_grid and outputs[flag].name.endswith(kinds[flag].ending):
            changed[flag] = outputs[flag] if suffix == ".png" else outputs[flag].with_suffix(suffix)
        path = changed[flag]
        if suffix == ".zarr" and not (
            is_zarr_name(path) or (kinds[flag].is_on_grid and is_geotiff(path, description))
        ):
            advice = "use --plot" if flag == "side_by_side" else "its name must end in .zarr"
            limit = MOST_PIXELS if len(picture.grid) == 2 else MOST_VALUES
            raise ValueError(f"cannot write {path} with over {limit:,} pixels; {advice}")
        if flag.endswith("labels"):
            check_label_planes(path, description)
        if kinds[flag].is_on_grid:
            check_library(path, description, flag.endswith(("labels", "probabilities")))
    if changed != outputs:
        check_output_paths(changed.values(), inputs)
    return changed
