"""Segments image files, one after another or with one model for all."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.cli._shared.console import Console
from copulakit.cli._shared.image_jobs import ImageFiles, on_cluster, picture_summary
from copulakit.cli._shared.image_outputs import Outputs
from copulakit.cli._shared.objects import ObjectFiles
from copulakit.cli._shared.segment_files import kinds_of_files, ready_to_write, write_outputs
from copulakit.cli._shared.summaries import mixture_summary, note_empty_labels
from copulakit.image._job import USUAL_COUNT, Job, Segments
from copulakit.image._pipeline import segment_pictures

# With --joint, these may name one file for the whole collection.
_COLLECTIVE_FLAGS = ("save", "palette")


def _estimator(result: Segments, given: Any) -> Any:
    from copulakit.estimators._edge import estimator_of

    estimator = estimator_of(result.fit, given, result.training_labels) if result.fit else given
    return estimator.set_params(verbose=False)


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
        self._objects, kinds = ObjectFiles(arguments), kinds_of_files("segmented")
        super().__init__(paths, other_inputs, arguments, console, kinds, collective_flags)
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
            "order": arguments.order,
        }
        if arguments.scribbles and len(self._plan) > 1:
            raise ValueError("--scribbles is for one image; --save its model to label the others")

    def _write(self, outputs: Outputs, result: Segments) -> None:
        write_outputs(outputs, result, lambda: _estimator(result, self._model), {})

    def _finish(
        self, photo: Path, outputs: Outputs, result: Segments, started: float, others: Outputs
    ) -> None:
        """Write a photo's files, and report them with the `others` that have been written."""
        object_facts, object_lines = self._objects.written(outputs, result)
        self._write(outputs, result)
        seconds, outputs = time.perf_counter() - started, outputs | others
        model, fit, projection = result.model, result.fit, result.model.encoding.projection
        picture_facts, heading = picture_summary(photo, result.picture, result.sizes.sum())
        run = (fit.run.value, fit.run.converged) if fit else None
        scores, criterion = fit.by_size if fit else ([], "")
        model_facts, model_line = mixture_summary(
            model.name, model.components.n_components, scores, criterion, run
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
            **object_facts,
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
            *object_lines,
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
                self._finish(photo, *next(ready_to_write([(outputs, result)])), started, {})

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
        self._write(self._collective, overall)
        finished = ready_to_write(zip(all_outputs, results, strict=True))
        for photo, (outputs, result) in zip(opened, finished, strict=True):
            with self._about(photo):
                is_last = photo == next(reversed(opened))
                self._finish(photo, outputs, result, started, self._collective if is_last else {})
                started = time.perf_counter()


def segment_files(
    paths: list[Path],
    model: Any,
    other_inputs: list[Path],
    arguments: argparse.Namespace,
    console: Console,
) -> None:
    photos = _Photos(paths, model, other_inputs, arguments, console)
    with on_cluster(arguments.scheduler):
        return photos.segment_jointly() if arguments.joint else photos.segment_each()
