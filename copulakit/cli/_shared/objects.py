"""The flags that split one class into objects, and write them."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.cli._shared.image_outputs import Kind, Outputs, check_table_format, with_suffixes
from copulakit.image._job import Segments
from copulakit.io.images._write import IMAGE_SUFFIXES, LABEL_SUFFIXES


def _holds_labels(path: Path) -> bool:
    return path.name.lower().endswith(LABEL_SUFFIXES)


def _check_format(path: Path) -> None:
    if not _holds_labels(path):
        check_table_format(path)


OBJECT_KINDS = {
    "objects": Kind("_objects.csv", _check_format),
    "object_labels": Kind("_objects.png", with_suffixes(LABEL_SUFFIXES), is_on_grid=True),
    "object_outlines": Kind("_object_outlines.png", with_suffixes(IMAGE_SUFFIXES)),
}


class ObjectFiles:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self._label, self._min_size = arguments.object_class, arguments.min_size
        is_wanted = any(getattr(arguments, flag) for flag in OBJECT_KINDS)
        if not is_wanted and (self._label is not None or self._min_size > 1):
            raise ValueError("--object-class and --min-size go with --objects")

    def _chosen(self, result: Segments) -> str:
        names = result.shown_names
        if self._label is not None:
            return str(self._label)
        if len(names) != 2:
            raise ValueError(
                f"say which class is the objects: --object-class {'|'.join(names[:12])}"
            )
        name = names[int(np.argmin(result.sizes))]
        warnings.warn(
            f"the smaller class, {name}, is taken for the objects; --object-class names another",
            stacklevel=2,
        )
        return name

    def written(self, outputs: Outputs, result: Segments) -> tuple[dict[str, Any], list[str]]:
        """Write the files that are wanted, and return the facts and the lines of the summary."""
        if not (wanted := {flag: outputs[flag] for flag in OBJECT_KINDS if flag in outputs}):
            return {}, []
        from copulakit.image._objects.result import objects_of  # it needs scipy.ndimage
        from copulakit.io.tables._write import write_table

        name = self._chosen(result)
        found = objects_of(result, name, self._min_size)
        for flag, path in wanted.items():
            if flag == "object_outlines":
                found.save_outlines(path)
            elif _holds_labels(path):
                found.save_labels(path)
            else:
                write_table(path, found.table)
        return {"n_objects": len(found), "object_class": name}, [
            f"Objects of class {name}: {len(found):,}"
        ]
