"""What the commands on image files share: planning, reading, and going on after a bad file."""

import argparse
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from copulakit.cli._shared.console import MISTAKES, Console
from copulakit.cli._shared.image_inputs import files_of_stack, stem_of, with_parts
from copulakit.cli._shared.image_outputs import (
    Kinds,
    Outputs,
    for_picture,
    own_endings,
    plan_outputs,
)
from copulakit.image._reading import Reading
from copulakit.io.images._bands import stacked
from copulakit.io.images._picture import Picture, is_read_in_chunks
from copulakit.io.images._write import check_transparency


def on_cluster(address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from copulakit.chunks._dask.cluster import connected

    return connected(address)


def picture_summary(photo: Path, picture: Picture, n_labelled: float) -> tuple[dict[str, Any], str]:
    """Return the facts for JSON, and the start of a line."""
    axes, grid, n_bands = picture.description.axes, picture.grid, picture.bands.shape[-1]
    height, width = (grid[axes.index(name)] for name in "yx")
    size = f"{width} x {height} pixels"
    if len(grid) > 2:
        size = f"{' x '.join(map(str, grid))} voxels ({', '.join(axes)})"
    size += f" in {n_bands} bands" if n_bands > 3 else ""
    facts = {
        "input": str(photo),
        "width": width,
        "height": height,
        "shape": list(grid),
        "axes": list(axes),
        "bands": n_bands,
        "pixels_unlabelled": round(math.prod(grid) - n_labelled),
    }
    return facts, f"{photo.name}: {size}"


class ImageFiles:
    """A file that fails is reported, and the others are still done."""

    def __init__(
        self,
        paths: list[Path],
        other_inputs: list[Path],
        arguments: argparse.Namespace,
        console: Console,
        kinds: Kinds,
        collective_flags: tuple[str, ...] = (),
    ) -> None:
        self._stack: list[Path] = []
        other_inputs = [*other_inputs, *filter(None, [arguments.mask])]
        if arguments.stack:
            scene, self._stack = files_of_stack(paths, own_endings(kinds))
            paths = [scene]
        inputs = [*other_inputs, *self._stack]
        self._plan, self._collective = plan_outputs(
            paths, inputs, arguments, kinds, collective_flags
        )
        self._inputs, self._console, self._kinds = (
            with_parts([*self._plan, *inputs]),
            console,
            kinds,
        )
        self._channel_axis, self._stays_in_files = arguments.channel_axis, False
        self._reading = Reading(
            arguments.mask,
            arguments.spacing,
            arguments.nodata,
            arguments.bands,
            arguments.trust_vrt,
            arguments.rgb_bands,
            first_band=1,
        )
        for path in other_inputs:
            path.stat()  # a wrong name is reported once, and not for each photo

    @contextmanager
    def _about(self, photo: Path) -> Iterator[None]:
        console = self._console
        console.subject = str(photo) if len(self._plan) > 1 else ""
        try:
            yield
        except BrokenPipeError:
            raise
        except MISTAKES as error:
            console.summary({"input": str(photo), "error": console.error(error)}, [])
        console.subject = ""

    def _read(self, path: Path) -> Picture:
        picture = self._reading.opened(path, self._channel_axis)
        if not self._stays_in_files:
            return picture
        from copulakit.image._chunked.pixels import left_in_its_file

        return left_in_its_file(picture, path, self._channel_axis)

    def _read_stack(self) -> Picture:
        pictures = [self._read(self._stack[0])]
        # Many bands may be too large together, although each is not.
        self._stays_in_files |= is_read_in_chunks(pictures[0].pixels.size * len(self._stack))
        pictures = pictures * (not self._stays_in_files)
        pictures += map(self._read, self._stack[len(pictures) :])
        return stacked(pictures, [*map(stem_of, self._stack)])

    def _open(self, photo: Path) -> tuple[Outputs, Picture]:
        picture = self._read_stack() if self._stack else self._read(photo)
        outputs = for_picture(self._plan[photo], picture, self._inputs, self._kinds)
        if picture.alpha is not None:
            check_transparency(outputs["output"])
        return outputs, picture
