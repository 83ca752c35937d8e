"""Classifies image files, from training data or with a saved model."""

import argparse
import math
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from copulakit._support.defaults import DefaultFloat, DefaultStr
from copulakit._support.names import aligned_lines
from copulakit.cli._shared.console import Console
from copulakit.cli._shared.image_jobs import ImageFiles, on_cluster, picture_summary
from copulakit.cli._shared.objects import ObjectFiles
from copulakit.cli._shared.segment_files import kinds_of_files, ready_to_write, write_outputs
from copulakit.image._classify.accuracy import Accuracy
from copulakit.image._classify.pipeline import Classes, ClassJob, classify_picture


def _or_none(share: float) -> float | None:
    return None if math.isnan(share) else share


def _accuracy_facts(accuracy: Accuracy) -> dict[str, Any]:
    return {
        "overall": accuracy.overall,
        "kappa": _or_none(accuracy.kappa),
        "class_names": accuracy.class_names,
        "confusion": accuracy.confusion.tolist(),
        "producers": [*map(_or_none, accuracy.producers.tolist())],
        "users": [*map(_or_none, accuracy.users.tolist())],
    }


def _area_lines(result: Classes) -> list[str]:
    areas, (column, unit) = result.areas, result.picture.description.size_unit()
    columns: dict[str, Iterable[str]] = {"class": result.class_names} if result.class_names else {}
    columns["label"] = map(str, result.classes)
    if result.n_marked is not None:
        columns["marked"] = map("{:,}".format, result.n_marked)
    columns |= {
        "pixels": map("{:,}".format, areas["area"]),
        "share": map("{:.1%}".format, areas["share"]),
    }
    if column in areas:
        is_large = unit == "m²" and areas[column].sum() >= 1e6
        sizes, unit = (areas[column] / 1e6, "km²") if is_large else (areas[column], unit)
        columns[unit] = map("{:,.0f}".format if sizes.max() >= 1e4 else "{:.4g}".format, sizes)
    return aligned_lines([[*columns], *map(list, zip(*columns.values(), strict=True))])


def _model_of(result: Classes) -> Any:
    from copulakit.image._classify.api import estimator_of_classes  # it imports scikit-learn

    return estimator_of_classes(result)


class _Images(ImageFiles):
    def __init__(
        self,
        paths: list[Path],
        model: Any,
        other_inputs: list[Path],
        arguments: argparse.Namespace,
        console: Console,
    ) -> None:
        self._objects, self._validation = ObjectFiles(arguments), arguments.validation
        other_inputs = [*other_inputs, *filter(None, [self._validation])]
        super().__init__(paths, other_inputs, arguments, console, kinds_of_files("classified"))
        if len(self._plan) > 1 and arguments.training:
            raise ValueError("--training is for one image; --save its model, and use predict")
        self._stays_in_files = bool(arguments.scheduler)
        # `predict` has the defaults of `segment`.
        smooth = "auto" if isinstance(arguments.smooth, DefaultFloat) else arguments.smooth
        colors = "distinct" if isinstance(arguments.colors, DefaultStr) else arguments.colors
        training = arguments.training, arguments.class_field, arguments.features
        self._job = ClassJob(*training, smooth, model, colors, arguments.seed, self._reading)

    def _classify(self, photo: Path) -> None:
        (outputs, picture), started = self._open(photo), time.perf_counter()
        result = classify_picture(picture, self._job)
        _, result = next(ready_to_write([(outputs, result)]))
        accuracy = result.accuracy(self._validation) if self._validation else None
        if accuracy and accuracy.n_training:
            self._console.note(
                f"{accuracy.n_training:,} of the validation pixels are training pixels too, "
                "which makes the accuracy too high"
            )
        object_facts, object_lines = self._objects.written(outputs, result)
        write_outputs(outputs, result, lambda: _model_of(result), result.areas)
        seconds, areas = time.perf_counter() - started, result.areas

        facts, heading = picture_summary(photo, result.picture, result.sizes.sum())
        column, unit = result.picture.description.size_unit()
        facts |= {
            "classes": result.classes.tolist(),
            "class_names": result.shown_names,
            "features": result.features,
            "seconds": round(seconds, 3),
            "areas": areas["area"].tolist(),
            **({f"{column}s": areas[column].tolist(), "unit": unit} if column in areas else {}),
            "shares": result.shares.tolist(),
            **({"accuracy": _accuracy_facts(accuracy)} if accuracy else {}),
            **object_facts,
            "outputs": list(map(str, outputs.values())),
        }
        lines = [
            f"{heading}, classified by {len(result.features)} features in {seconds:.1f} s",
            *_area_lines(result),
            *(str(accuracy).split("\n") if accuracy else ()),
            *object_lines,
            *(f"Wrote {path}" for path in outputs.values()),
        ]
        self._console.summary(facts, lines)

    def classify_each(self) -> None:
        for photo in self._plan:
            with self._about(photo):
                self._classify(photo)


def classify_files(
    paths: list[Path],
    model: Any,
    other_inputs: list[Path],
    arguments: argparse.Namespace,
    console: Console,
) -> None:
    images = _Images(paths, model, other_inputs, arguments, console)
    with on_cluster(arguments.scheduler):
        images.classify_each()
