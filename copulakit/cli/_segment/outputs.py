"""Decides which photos to read, and where each one's results go."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from copulakit.chunks._detect import is_zarr_path
from copulakit.io._output import check_output_paths, check_suffix, is_zarr_name
from copulakit.io.images._picture import MOST_PIXELS
from copulakit.io.images._write import IMAGE_SUFFIXES, LABEL_SUFFIXES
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
        partial(check_suffix, suffixes=(*IMAGE_SUFFIXES, ".npy", ".zarr")),
    ),
    "labels": ("_labels.png", partial(check_suffix, suffixes=(*LABEL_SUFFIXES, ".zarr"))),
    "palette": ("_palette.csv", _check_palette_format),
    "side_by_side": ("_side_by_side.png", partial(check_suffix, suffixes=IMAGE_SUFFIXES)),
    "plot": ("_plot.png", check_figure_format),
    "save": ("_model.ck", lambda path: None),
}
_OWN_ENDINGS = (*(ending for ending, _ in _KINDS.values()), "_segmented.zarr", "_labels.zarr")
# With --joint, these may name one file for the whole collection.
_COLLECTIVE_FLAGS = ("save", "palette")


def _photos_in(folder: Path) -> list[Path]:
    """List a folder's images, but not hidden files or the results of an earlier run."""
    entries = sorted(folder.iterdir())
    images = (p for p in entries if p.suffix.lower() in IMAGE_SUFFIXES or is_zarr_path(p))
    photos = [
        path for path in images if path.name[0] != "." and not path.name.endswith(_OWN_ENDINGS)
    ]
    if not photos:
        raise ValueError(f"{folder} holds no image ({', '.join(IMAGE_SUFFIXES)})")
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
        name = photo.stem + unused_name(photo.stem.lower(), names)[len(photo.stem.lower()) :]
        plan[photo] = {}
        for flag, path in given.items():
            ending, check_format = _KINDS[flag]
            plan[photo][flag] = _output_path(path, name, ending) if flag in for_many else path
            check_format(plan[photo][flag])

    for folder in {outputs[flag].parent for outputs in plan.values() for flag in for_many}:
        folder.mkdir(parents=True, exist_ok=True)
    files = [path for outputs in (*plan.values(), collective) for path in outputs.values()]
    check_output_paths(files, [*photos, *other_inputs])
    return plan, collective


def for_size(outputs: Outputs, n_pixels: int, inputs: list[Path]) -> Outputs:
    """Only Zarr holds a huge image. A default name changes to that, and any other is refused."""
    if n_pixels <= MOST_PIXELS:
        return outputs
    changed = dict(outputs)
    for flag in outputs.keys() & {"output", "labels", "side_by_side"}:
        if flag != "side_by_side" and outputs[flag].name.endswith(_KINDS[flag][0]):
            changed[flag] = outputs[flag].with_suffix(".zarr")
        if not is_zarr_name(changed[flag]):
            advice = "use --plot" if flag == "side_by_side" else "its name must end in .zarr"
            raise ValueError(
                f"cannot write {outputs[flag]} with over {MOST_PIXELS:,} pixels; {advice}"
            )
    check_output_paths(changed.values(), inputs)
    return changed
