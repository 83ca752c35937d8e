"""Segments image files, one after another or with one model for all."""

import argparse
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.cli._segment.writing import ready_to_write, write_outputs
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.image_jobs import ImageFiles, picture_summary
from copulakit.cli._shared.image_outputs import Kind, Outputs, check_table_format, with_suffixes
from copulakit.cli._shared.summaries import mixture_summary, note_empty_labels
from copulakit.image._job import USUAL_COUNT, Job, Segments
from copulakit.image._pipeline import segment_pictures
from copulakit.io.images._write import (
    IMAGE_SUFFIXES,
    LABEL_SUFFIXES,
    PICTURE_SUFFIXES,
)
from copulakit.plot._canvas import check_figure_format

_KINDS = {
    "output": Kind("_segmented.png", with_suffixes(PICTURE_SUFFIXES), is_on_grid=True),
    "labels": Kind("_labels.png", with_suffixes(LABEL_SUFFIXES), is_on_grid=True),
    "palette": Kind("_palette.csv", check_table_format),
    "side_by_side": Kind("_side_by_side.png", with_suffixes(IMAGE_SUFFIXES)),
    "plot": Kind("_plot.png", check_figure_format),
    "save": Kind("_model.ck", lambda path: None),
}
# With --joint, these may name one file for the whole collection.
_COLLECTIVE_FLAGS = ("save", "palette")


def _cluster(address: str | None) -> AbstractContextManager[None]:
    if address is None:
        return nullcontext()
    from copulakit.chunks._dask.cluster import connected

    return connected(address)


class _Photos(ImageFiles):
    def __init__(
        self,
        paths: list[Path],
        model: Any,
        other_inputs: list[Path],
        arguments: argparse.Namespace,
        console: Console,
    ) -> None:
        other_inputs = [*other_inputs, *filter(None, [arguments.scribbles])]
        collective_flags = _COLLECTIVE_FLAGS if arguments.joint else ()
        super().__init__(paths, other_inputs, arguments, console, _KINDS, collective_flags)
        self._model, self._stays_in_files = model, bool(arguments.joint or arguments.scheduler)
        self._settings = {
            "n_components": arguments.k or USUAL_COUNT,
            "model": model,
            "smooth": arguments.smooth,
            "colors": arguments.colors,
            "random_state": arguments.seed,
            "verbose": console.shows_progress,
            "reading": self._reading,
            "scribbles": arguments.scribbles,
            "n_dimensions": arguments.dimensions,
        }
        if arguments.scribbles and len(self._plan) > 1:
            raise ValueError("--scribbles is for one image; --save its model to label the others")

    def _report(self, photo: Path, outputs: Outputs, result: Segments, seconds: float) -> None:
        model, fit, projection = result.model, result.fit, result.model.encoding.projection
        picture_facts, heading = picture_summary(photo, result.picture, result.sizes.sum())
        run = (fit.run.value, fit.run.converged) if fit else None
        scores, criterion = fit.by_size if fit else ([], "")
        model_facts, model_line = mixture_summary(
            model.name, model.n_clusters, scores, criterion, run
        )
        if model.name == "TransformedMixture":
            model_facts["margins"] = model.margins.kind
            model_line += f"; {model.margins.kind} margins"
        if projection:
            model_facts["n_dimensions"] = projection.dim
            model_line += f"; {len(projection.center)} bands reduced to {projection.dim} dimensions"
            model_line += " (--dimensions none fits them all)" if fit else ""
        facts = {
            **picture_facts,
            "classes": result.classes.tolist(),
            **model_facts,
            "seconds": round(seconds, 3),
            "palette": result.palette.tolist(),
            "means": result.means.tolist(),
            "shares": result.shares.tolist(),
            "outputs": list(map(str, outputs.values())),
        }
        lines = [
            f"{heading}, segmented in {seconds:.1f} s",
            model_line,
            *(
                [f"Labels: {' '.join(map(str, result.classes))}"]
                if result.label_names is not None
                else []
            ),
            f"Shares: {' '.join(f'{share:.0%}' for share in result.shares)}",
            *(f"Wrote {path}" for path in outputs.values()),
        ]
        self._console.summary(facts, lines)

    def _note_faults(self, result: Segments) -> None:
        if result.fit:
            if result.fit.warning:
                self._console.note(result.fit.warning)
            note_empty_labels(result.classes, result.sizes, "pixel")

    def segment_each(self) -> None:
        for photo in self._plan:
            with self._about(photo):
                outputs, picture = self._open(photo)
                started = time.perf_counter()
                (result,) = segment_pictures([picture], Job(**self._settings))
                self._note_faults(result)
                write_outputs(*next(ready_to_write([(outputs, result)])), self._model)
                self._report(photo, outputs, result, time.perf_counter() - started)

    def segment_jointly(self) -> None:
        opened = {}
        for photo in self._plan:
            with self._about(photo):
                opened[photo] = self._open(photo)
        if not opened:
            return
        started = time.perf_counter()
        all_outputs, pictures = zip(*opened.values(), strict=True)
        results = segment_pictures(pictures, Job(**self._settings), list(map(str, opened)))
        overall = replace(results[0], sizes=np.sum([one.sizes for one in results], axis=0))
        self._note_faults(overall)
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
