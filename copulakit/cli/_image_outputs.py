"""Decides which photos to read, and where each one's results go."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from copulakit.io._output import check_output_paths, check_suffix
from copulakit.io._table import unused_name
from copulakit.io._write_image import IMAGE_SUFFIXES, LABEL_SUFFIXES
from copulakit.plot._canvas import check_figure_format

Outputs = dict[str, Path]


def _check_palette_format(path: Path) -> None:
    from copulakit.io._write_table import check_table_format  # pandas is slow to import

    check_table_format(path)


# For each flag: the end of its default file name, and the check of its format.
_KINDS: dict[str, tuple[str, Callable[[Path], None]]] = {
    "output": ("_segmented.png", partial(check_suffix, suffixes=(*IMAGE_SUFFIXES, ".npy"))),
    "labels": ("_labels.png", partial(check_suffix, suffixes=LABEL_SUFFIXES)),
    "palette": ("_palette.csv", _check_palette_format),
    "side_by_side": ("_side_by_side.png", partial(check_suffix, suffixes=IMAGE_SUFFIXES)),
    "plot": ("_plot.png", check_figure_format),
    "save": ("_model.ck", lambda path: None),
}
_OWN_OUTPUT = re.compile("|".join(re.escape(ending) + "$" for ending, _ in _KINDS.values()))


def _photos_in(folder: Path) -> list[Path]:
    """List a folder's images, but not hidden files or the results of an earlier run."""
    images = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in IMAGE_SUFFIXES)
    photos = [path for path in images if path.name[0] != "." and not _OWN_OUTPUT.search(path.name)]
    if not photos:
        raise ValueError(f"{folder} holds no image ({', '.join(IMAGE_SUFFIXES)})")
    return photos


def _is_for_many(given: Path, flag: str, is_batch: bool) -> bool:
    """Say whether a flag names a pattern or a folder. Only a model's file may lack a suffix."""
    is_new_folder = not given.suffix and (is_batch or flag != "save")
    return "{name}" in str(given) or given.is_dir() or is_new_folder


def _output_path(given: Path, name: str, ending: str) -> Path:
    if "{name}" in str(given):
        return Path(str(given).replace("{name}", name))
    return given / f"{name}{ending}"


def plan_outputs(
    paths: list[Path], other_inputs: list[Path], arguments: argparse.Namespace
) -> dict[Path, Outputs]:
    """Return each photo's output files, after checking that all of them can be written."""
    photos = [photo for path in paths for photo in (_photos_in(path) if path.is_dir() else [path])]
    is_batch = photos != paths[:1]
    given = {flag: path for flag in _KINDS if (path := getattr(arguments, flag))}
    given = {"output": Path()} | given
    for_many = {flag for flag, path in given.items() if _is_for_many(path, flag, is_batch)}
    if is_batch and (single := [path for flag, path in given.items() if flag not in for_many]):
        raise ValueError(f"with several photos, {single[0]} must be a folder or contain {{name}}")

    plan: dict[Path, Outputs] = {}
    names: set[str] = set()
    for photo in dict.fromkeys(photos):
        # Names that differ only in case are one file on some systems.
        name = photo.stem + unused_name(photo.stem.lower(), names)[len(photo.stem.lower()) :]
        plan[photo] = {}
        for flag, path in given.items():
            ending, check_format = _KINDS[flag]
            plan[photo][flag] = _output_path(path, name, ending) if flag in for_many else path
            check_format(plan[photo][flag])

    for folder in {outputs[flag].parent for outputs in plan.values() for flag in for_many}:
        folder.mkdir(parents=True, exist_ok=True)
    files = [path for outputs in plan.values() for path in outputs.values()]
    check_output_paths(files, [*photos, *other_inputs])
    return plan
