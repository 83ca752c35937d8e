"""Decides which photos to read, and where each one's results go."""

import argparse
import math
import os
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from copulakit.chunks._detect import is_zarr_path
from copulakit.io._output import check_output_paths, check_suffix, is_zarr_name
from copulakit.io.images._picture import MOST_PIXELS, MOST_VALUES, Picture
from copulakit.io.images._read import READ_SUFFIXES, envi_data, envi_header, sidecars
from copulakit.io.images._write import (
    ARRAY_SUFFIXES,
    IMAGE_SUFFIXES,
    LABEL_SUFFIXES,
    check_label_planes,
    check_library,
    is_geotiff,
)
from copulakit.io.tables._table import unused_name
from copulakit.plot._canvas import check_figure_format

Outputs = dict[str, Path]


def _check_palette_format(path: Path) -> None:
    from copulakit.io.tables._write import check_table_format  # pandas is slow to import

    check_table_format(path)


# For each flag: the end of its default file name, and the check of its format.
_KINDS: dict[str, tuple[str, Callable[[Path], None]]] = {
    "output": (
        "_segmented.png",
        partial(check_suffix, suffixes=tuple(dict.fromkeys([*IMAGE_SUFFIXES, *ARRAY_SUFFIXES]))),
    ),
    "labels": ("_labels.png", partial(check_suffix, suffixes=LABEL_SUFFIXES)),
    "palette": ("_palette.csv", _check_palette_format),
    "side_by_side": ("_side_by_side.png", partial(check_suffix, suffixes=IMAGE_SUFFIXES)),
    "plot": ("_plot.png", check_figure_format),
    "save": ("_model.ck", lambda path: None),
}
_OWN_ENDINGS = (
    *(ending for ending, _ in _KINDS.values()),
    *(
        f"_{kind}{suffix}"
        for kind in ("segmented", "labels")
        for suffix in (".zarr", ".ome.tif", ".nii.gz")
    ),
)
_MOST_LISTED = 40
# With --joint, these may name one file for the whole collection.
_COLLECTIVE_FLAGS = ("save", "palette")


def _is_image(path: Path) -> bool:
    if path.suffix.lower() == ".hdr":
        return envi_header(path) is not None
    return is_zarr_path(path) or (path.is_file() and path.name.lower().endswith(READ_SUFFIXES))


def _parts_of(photo: Path) -> list[Path]:
    """List the other files that belong to an image."""
    with suppress(ValueError):
        if photo.suffix.lower() == ".hdr":
            return [envi_data(photo), *sidecars(envi_data(photo))]
    return sidecars(photo) if photo.is_file() else []


def stem_of(path: Path) -> str:
    return re.sub(r"(?i)\.(nii|ome)$", "", path.stem) or path.stem


def files_of_stack(paths: list[Path]) -> tuple[Path, list[Path]]:
    """Return a name for the scene, and its files. In a folder, band 2 comes before band 10."""

    def place(path: Path) -> list[str]:
        return [
            part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)
        ]

    files = [file for path in paths for file in sorted(_photos_at(path), key=place)]
    start = os.path.commonprefix([*map(stem_of, files)])  # noqa: RUF071  (of names, not paths)
    common = re.sub(r"(?i)(^|[_.-])(b|band_?)?\d*$", "", start)
    name = paths[0].resolve().name if files != paths and not paths[1:] else common or "stack"
    return paths[0].parent / f"{name}.stack", files


def _photos_in(folder: Path) -> list[Path]:
    """List a folder's images, but not hidden files or the results of an earlier run."""
    entries = [
        p
        for p in sorted(folder.iterdir())
        if p.name[0] != "." and not p.name.endswith(_OWN_ENDINGS)
    ]
    photos = [path for path in entries if _is_image(path)]
    parts = {part for photo in photos for part in (photo, *_parts_of(photo))}
    if photos and (
        skipped := [path.name for path in entries if path not in parts and path.is_file()]
    ):
        more = f", and {len(skipped) - _MOST_LISTED} more" if len(skipped) > _MOST_LISTED else ""
        warnings.warn(
            f"skipped in {folder}, as not images: {', '.join(skipped[:_MOST_LISTED])}{more}",
            stacklevel=2,
        )
    if not photos:
        raise ValueError(f"{folder} holds no image ({', '.join(READ_SUFFIXES)})")
    return photos


def _is_for_many(given: Path, flag: str, is_batch: bool) -> bool:
    """Say whether a flag names a pattern or a folder. Only a model's file may lack a suffix."""
    is_new_folder = not given.suffix and (is_batch or flag != "save")
    return "{name}" in str(given) or (given.is_dir() and not is_zarr_name(given)) or is_new_folder


def _output_path(given: Path, name: str, ending: str) -> Path:
    if "{name}" in str(given):
        return Path(str(given).replace("{name}", name))
    return given / f"{name}{ending}"


def _photos_at(path: Path) -> list[Path]:
    return _photos_in(path) if path.is_dir() and not is_zarr_path(path) else [path]


def plan_outputs(
    paths: list[Path], other_inputs: list[Path], arguments: argparse.Namespace
) -> tuple[dict[Path, Outputs], Outputs]:
    """Return each photo's output files and the collection's, and check that all can be written."""
    photos = [photo for path in paths for photo in _photos_at(path)]
    is_batch = photos != paths[:1]
    given = {flag: path for flag in _KINDS if (path := getattr(arguments, flag))}
    given = {"output": Path()} | given
    collective = {
        flag: given.pop(flag)
        for flag in (_COLLECTIVE_FLAGS if arguments.joint else ())
        if flag in given and not _is_for_many(given[flag], flag, is_batch=False)
    }
    for flag, path in collective.items():
        _KINDS[flag][1](path)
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
            ending, check_format = _KINDS[flag]
            plan[photo][flag] = _output_path(path, name, ending) if flag in for_many else path
            check_format(plan[photo][flag])

    for folder in {outputs[flag].parent for outputs in plan.values() for flag in for_many}:
        folder.mkdir(parents=True, exist_ok=True)
    files = [path for outputs in (*plan.values(), collective) for path in outputs.values()]
    check_output_paths(
        files, [*photos, *(part for photo in photos for part in _parts_of(photo)), *other_inputs]
    )
    return plan, collective


def _default_suffix(picture: Picture) -> str:
    if math.prod(picture.grid) > (MOST_PIXELS if len(picture.grid) == 2 else MOST_VALUES):
        return ".zarr"
    if len(picture.grid) == 2:
        return ".png"
    return ".ome.tif" if picture.description.nifti_header is None else ".nii.gz"


def for_picture(outputs: Outputs, picture: Picture, inputs: list[Path]) -> Outputs:
    """A default name changes to a format that holds the picture, and any other is checked."""
    changed, suffix, description = dict(outputs), _default_suffix(picture), picture.description
    for flag in sorted(outputs.keys() & {"output", "labels", "side_by_side"}):
        if flag != "side_by_side" and outputs[flag].name.endswith(_KINDS[flag][0]):
            changed[flag] = outputs[flag].with_suffix(suffix)
        path = changed[flag]
        if suffix == ".zarr" and not (
            is_zarr_name(path) or (flag != "side_by_side" and is_geotiff(path, description))
        ):
            advice = "use --plot" if flag == "side_by_side" else "its name must end in .zarr"
            limit = MOST_PIXELS if len(picture.grid) == 2 else MOST_VALUES
            raise ValueError(f"cannot write {path} with over {limit:,} pixels; {advice}")
        if flag == "labels":
            check_label_planes(path, description)
        if flag != "side_by_side":
            check_library(path, description, flag == "labels")
    if changed != outputs:
        check_output_paths(changed.values(), inputs)
    return changed
