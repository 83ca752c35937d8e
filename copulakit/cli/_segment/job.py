"""Segments image files, one after another or with one model for all."""

import argparse
import math
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.cli._segment.outputs import (
    Outputs,
    files_of_stack,
    for_picture,
    plan_outputs,
    stem_of,
)
from copulakit.cli._segment.writing import ready_to_write, write_outputs
from copulakit.cli._shared.console import MISTAKES, Console
from copulakit.cli._shared.summaries import mixture_summary
from copulakit.image._job import USUAL_COUNT, Job, Segments
from copulakit.image._pipeline import segment_picture
from copulakit.io.images._bands import stacked
from copulakit.io.images._picture import Picture, is_read_in_chunks
from copulakit.io.images._read import read_image
from copulakit.io.images._write import check_transparency


def _cluster(address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from copulakit.chunks._dask.cluster import connected

    return connected(address)


class _Photos:
    """A file that fails is reported, and the others are still done."""

    def __init__(
        self,
        paths: list[Path],
        model: Any,
        other_inputs: list[Path],
        arguments: argparse.Namespace,
        console: Console,
    ) -> None:
        other_inputs = [*other_inputs, *filter(None, [arguments.mask, arguments.scribbles])]
        self._stack: list[Path] = []
        if arguments.stack:
            scene, self._stack = files_of_stack(paths)
            paths, other_inputs = [scene], [*other_inputs, *self._stack]
        self._plan, self._collective = plan_outputs(paths, other_inputs, arguments)
        self._inputs, self._console = [*self._plan, *other_inputs], console
        self._model, self._channel_axis = model, arguments.channel_axis
        self._stays_in_files = bool(arguments.joint or arguments.scheduler)
        self._settings = {
            "n_components": arguments.k or USUAL_COUNT,
            "model": model,
            "smooth": arguments.smooth,
            "colors": arguments.colors,
            "mask": arguments.mask,
            "random_state": arguments.seed,
            "verbose": console.shows_progress,
            "spacing": arguments.spacing,
            "nodata": arguments.nodata,
            "bands": arguments.bands,
            "scribbles": arguments.scribbles,
            "n_dimensions": arguments.dimensions,
            "first_band": 1,
        }
        for path in filter(None, [arguments.mask, arguments.scribbles]):
            path.stat()  # a wrong name is reported once, and not for each photo
        if arguments.scribbles and len(self._plan) > 1:
            raise ValueError("--scribbles is for one image; --save its model to label the others")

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
        if not self._stays_in_files:
            return read_image(path, self._channel_axis)
        from copulakit.image._chunked.segment import left_in_its_file

        return left_in_its_file(read_image(path, self._channel_axis), path, self._channel_axis)

    def _read_stack(self) -> Picture:
        pictures = [self._read(self._stack[0])]
        # Many bands may be too large together, although each is not.
        self._stays_in_files |= is_read_in_chunks(pictures[0].pixels.size * len(self._stack))
        pictures = pictures * (not self._stays_in_files)
        pictures += map(self._read, self._stack[len(pictures) :])
        return stacked(pictures, [*map(stem_of, self._stack)])

    def _open(self, photo: Path) -> tuple[Outputs, Picture]:
        picture = self._read_stack() if self._stack else self._read(photo)
        outputs = for_picture(self._plan[photo], picture, self._inputs)
        if picture.alpha is not None:
            check_transparency(outputs["output"])
        return outputs, picture

    def _report(self, photo: Path, outputs: Outputs, result: Segments, seconds: float) -> None:
        fitted, description, grid = result.fitted, result.picture.description, result.picture.grid
        height, width = (grid[description.axes.index(name)] for name in "yx")
        size = f"{width} x {height} pixels"
        if len(grid) > 2:
            size = f"{' x '.join(map(str, grid))} voxels ({', '.join(description.axes)})"
        n_bands, n_unlabelled = (
            result.picture.bands.shape[-1],
            round(math.prod(grid) - result.sizes.sum()),
        )
        run = (fitted.fit.run.value, fitted.fit.run.converged) if fitted.fit else None
        size += f" in {n_bands} bands" if n_bands > 3 else ""
        model_facts, model_line = mixture_summary(
            fitted.name, fitted.n_segments, fitted.scores, fitted.criterion, run
        )
        if fitted.margins:
            model_facts["margins"] = fitted.margins
            model_line += f"; {fitted.margins} margins"
        if fitted.projection:
            model_facts["n_dimensions"] = fitted.projection.dim
            model_line += (
                f"; {len(fitted.channels)} bands reduced to {fitted.projection.dim} dimensions"
            )
            model_line += " (--dimensions none fits them all)" if fitted.fit else ""
        facts = {
            "input": str(photo),
            "width": width,
            "height": height,
            "shape": list(grid),
            "axes": list(description.axes),
            "bands": n_bands,
            "pixels_unlabelled": n_unlabelled,
            "classes": result.classes.tolist(),
            **model_facts,
            "seconds": round(seconds, 3),
            "palette": result.palette.tolist(),
            "shares": result.shares.tolist(),
            "outputs": list(map(str, outputs.values())),
        }
        lines = [
            f"{photo.name}: {size}, segmented in {seconds:.1f} s",
            model_line,
            *(
                [f"Labels: {' '.join(map(str, result.classes))}"]
                if fitted.classes is not None
                else []
            ),
            f"Shares: {' '.join(f'{share:.0%}' for share in result.shares)}",
            *(f"Wrote {path}" for path in outputs.values()),
        ]
        self._console.summary(facts, lines)

    def _note_doubts(self, result: Segments) -> None:
        for doubt in result.fitted.doubts:
            self._console.note(doubt)

    def segment_each(self) -> None:
        for photo in self._plan:
            with self._about(photo):
                outputs, picture = self._open(photo)
                started = time.perf_counter()
                result = segment_picture(picture, Job(**self._settings))
                self._note_doubts(result)
                write_outputs(*next(ready_to_write([(outputs, result)])), self._model)
                self._report(photo, outputs, result, time.perf_counter() - started)

    def segment_jointly(self) -> None:
        from copulakit.image._chunked.segment import segment_chunks

        opened = {}
        for photo in self._plan:
            with self._about(photo):
                opened[photo] = self._open(photo)
        if not opened:
            return
        started = time.perf_counter()
        all_outputs, pictures = zip(*opened.values(), strict=True)
        results = segment_chunks(pictures, Job(**self._settings), list(map(str, opened)))
        self._note_doubts(results[0])
        overall = replace(results[0], sizes=np.sum([one.sizes for one in results], axis=0))
        write_outputs(self._collective, overall, self._model)
        finished = ready_to_write(zip(all_outputs, results, strict=True))
        for photo, (outputs, result) in zip(opened, finished, strict=True):
            with self._about(photo):
                write_outputs(outputs, result, self._model)
                is_last = photo == next(reversed(opened))
                written = outputs | self._collective if is_last else outputs
                self._report(photo, written, result, time.perf_counter() - started)
                started = time.perf_counter()


def segment_files(
    paths: list[Path],
    model: Any,
    other_inputs: list[Path],
    arguments: argparse.Namespace,
    console: Console,
) -> None:
    photos = _Photos(paths, model, other_inputs, arguments, console)
    with _cluster(arguments.scheduler):
        return photos.segment_jointly() if arguments.joint else photos.segment_each()
