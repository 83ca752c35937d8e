"""Segments image files, one after another or with one model for all."""

import argparse
import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.cli._segment.outputs import Outputs, for_size, plan_outputs
from copulakit.cli._segment.writing import ready_to_write, write_outputs
from copulakit.cli._shared.console import MISTAKES, Console
from copulakit.cli._shared.summaries import mixture_summary
from copulakit.image._job import Job, Segments
from copulakit.image._pipeline import segment_picture
from copulakit.io.images._picture import Picture
from copulakit.io.images._read import read_image
from copulakit.io.images._write import check_transparency

# These libraries log each fault of a damaged file, which then gets one error line of ours.
for _library in ("tifffile", "imagecodecs", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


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
        other_inputs = [*other_inputs, *filter(None, [arguments.mask])]
        self._plan, self._collective = plan_outputs(paths, other_inputs, arguments)
        self._inputs, self._console = [*self._plan, *other_inputs], console
        self._model = model
        self._stays_in_files = bool(arguments.joint or arguments.scheduler)
        self._settings = {
            "n_components": arguments.k,
            "model": model,
            "smooth": arguments.smooth,
            "colors": arguments.colors,
            "mask": arguments.mask and self._read(arguments.mask),
            "random_state": arguments.seed,
            "verbose": console.shows_progress,
        }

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
            return read_image(path)
        from copulakit.image._chunked.segment import left_in_its_file

        return left_in_its_file(read_image(path), path)

    def _open(self, photo: Path) -> tuple[Outputs, Picture]:
        picture = self._read(photo)
        height, width = picture.pixels.shape[:2]
        outputs = for_size(self._plan[photo], height * width, self._inputs)
        if picture.alpha is not None:
            check_transparency(outputs["output"])
        return outputs, picture

    def _report(self, photo: Path, outputs: Outputs, result: Segments, seconds: float) -> None:
        height, width = result.labels.shape
        fitted = result.fitted
        run = (fitted.fit.run.value, fitted.fit.run.converged) if fitted.fit else None
        model_facts, model_line = mixture_summary(
            fitted.name, fitted.n_segments, fitted.scores, fitted.criterion, run
        )
        if fitted.margins:
            model_facts["margins"] = fitted.margins
            model_line += f"; {fitted.margins} margins"
        facts = {
            "input": str(photo),
            "width": width,
            "height": height,
            **model_facts,
            "seconds": round(seconds, 3),
            "palette": result.palette.tolist(),
            "shares": result.shares.tolist(),
            "outputs": list(map(str, outputs.values())),
        }
        lines = [
            f"{photo.name}: {width} x {height} pixels, segmented in {seconds:.1f} s",
            model_line,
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
                write_outputs(*next(ready_to_write([(outputs, picture, result)])), self._model)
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
        write_outputs(self._collective, pictures[0], overall, self._model)
        finished = ready_to_write(zip(all_outputs, pictures, results, strict=True))
        for photo, (outputs, picture, result) in zip(opened, finished, strict=True):
            with self._about(photo):
                write_outputs(outputs, picture, result, self._model)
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
