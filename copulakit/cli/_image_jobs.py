"""Segments image files one after another."""

import argparse
import logging
import time
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.cli._console import MISTAKES, Console
from copulakit.cli._image_outputs import Outputs, plan_outputs
from copulakit.cli._summaries import model_summary
from copulakit.image import Segmentation, segment
from copulakit.io._model_file import save
from copulakit.io._picture import Picture
from copulakit.io._read_image import read_image
from copulakit.io._write_image import (
    check_transparency,
    write_image,
    write_labels,
    write_side_by_side,
)
from copulakit.plot import segmentation as plot_segmentation
from copulakit.plot._canvas import save_figure

# These libraries log each fault of a damaged file, which then gets one error line of ours.
for _library in ("tifffile", "imagecodecs", "PIL"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def _write_palette(path: Path, result: Segmentation) -> None:
    import pandas as pd

    from copulakit.io._write_table import write_table

    palette = result.palette
    is_rgb = palette.shape[1] == 3 and palette.dtype in (np.uint8, np.uint16)
    names = (
        ["red", "green", "blue"] if is_rgb else [f"channel_{j}" for j in range(palette.shape[1])]
    )
    columns = {"label": np.arange(len(palette)), "share": result.shares}
    write_table(path, pd.DataFrame(columns | dict(zip(names, palette.T, strict=True))))


def _write(outputs: Outputs, picture: Picture, result: Segmentation) -> None:
    has_alpha = picture.alpha is not None
    writers = {
        "output": lambda path: write_image(path, result.image, has_alpha, picture.pixels),
        "labels": lambda path: write_labels(path, result.labels),
        "palette": lambda path: _write_palette(path, result),
        "side_by_side": lambda path: write_side_by_side(path, picture.pixels, result.image),
        "plot": lambda path: save_figure(plot_segmentation(result, picture), path),
        "save": lambda path: save(result.model.set_params(verbose=False), path),
    }
    for flag, path in outputs.items():
        writers[flag](path)


def _segment_file(
    photo: Path, outputs: Outputs, settings: dict[str, Any], console: Console
) -> None:
    picture = read_image(photo)
    if picture.alpha is not None:
        check_transparency(outputs["output"])
    started = time.perf_counter()
    result = segment(picture, **settings)
    seconds = time.perf_counter() - started
    _write(outputs, picture, result)

    height, width = result.labels.shape
    is_new = isinstance(settings["model"], str)
    model_facts, model_line = model_summary(result.model, result.selection, is_new)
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
    console.summary(facts, lines)


def segment_files(
    paths: list[Path],
    model: Any,
    other_inputs: list[Path],
    arguments: argparse.Namespace,
    console: Console,
) -> None:
    """A file that fails is reported, and the others are still done."""
    plan = plan_outputs(paths, [*other_inputs, *filter(None, [arguments.mask])], arguments)
    settings = {
        "n_components": arguments.k,
        "model": model,
        "smooth": arguments.smooth,
        "colors": arguments.colors,
        "mask": arguments.mask and read_image(arguments.mask),
        "random_state": arguments.seed,
        "verbose": console.shows_progress,
    }
    for photo, outputs in plan.items():
        console.subject = str(photo) if len(plan) > 1 else ""
        try:
            _segment_file(photo, outputs, settings, console)
        except BrokenPipeError:
            raise
        except MISTAKES as error:
            console.summary({"input": str(photo), "error": console.error(error)}, [])
