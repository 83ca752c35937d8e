"""Writes the files of a segmentation or a classification."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from copulakit import plot
from copulakit.chunks._detect import is_lazy
from copulakit.cli._shared.image_outputs import (
    Kind,
    Kinds,
    Outputs,
    check_table_format,
    with_suffixes,
)
from copulakit.cli._shared.objects import OBJECT_KINDS
from copulakit.image._files import save_image, save_labels, save_probabilities, save_side_by_side
from copulakit.image._job import Segments
from copulakit.io._output import is_zarr_name
from copulakit.io.images._bands import band_names
from copulakit.io.images._picture import MOST_PIXELS
from copulakit.io.images._write import (
    ARRAY_SUFFIXES,
    IMAGE_SUFFIXES,
    LABEL_SUFFIXES,
    PICTURE_SUFFIXES,
    label_description,
)
from copulakit.plot._canvas import check_figure_format, save_figure

# Lazy results are computed this many pixels at a time, so that small photos fill the cores.
_PIXELS_PER_BATCH = 2**25

Result = TypeVar("Result", bound=Segments)
Finished = tuple[Outputs, Result]


def kinds_of_files(participle: str) -> Kinds:
    return {
        "output": Kind(f"_{participle}.png", with_suffixes(PICTURE_SUFFIXES), is_on_grid=True),
        "labels": Kind("_labels.png", with_suffixes(LABEL_SUFFIXES), is_on_grid=True),
        "probabilities": Kind("_probabilities.tif", with_suffixes(ARRAY_SUFFIXES), is_on_grid=True),
        "palette": Kind("_palette.csv", check_table_format),
        "side_by_side": Kind("_side_by_side.png", with_suffixes(IMAGE_SUFFIXES)),
        "plot": Kind("_plot.png", check_figure_format),
        "save": Kind("_model.ck", lambda path: None),
    } | OBJECT_KINDS


def _write_palette(path: Path, result: Segments, further: dict[str, Any]) -> None:
    import pandas as pd

    from copulakit._support.names import unused_name
    from copulakit.io.tables._write import write_table

    palette, picture = result.palette, result.picture
    names = band_names(result.description, palette.shape[1], palette.dtype)
    if calibration := result.description.to_physical:
        palette = calibration(palette)
    values = [*palette.T]
    if not result.is_in_own_colours:
        own = band_names(picture.description, result.means.shape[1], picture.pixels.dtype)
        names, values = names + [f"mean_{name}" for name in own], [*values, *result.means.T]
    columns = {"label": result.classes, "share": result.shares}
    taken = set(columns)
    pairs = [
        *zip(names, values, strict=True),
        *(one for one in further.items() if one[0] not in taken),
    ]
    write_table(path, pd.DataFrame(columns | {unused_name(name, taken): x for name, x in pairs}))


def _write_model(path: Path, result: Segments, make_model: Callable[[], Any]) -> None:
    from copulakit.io.models._file import save

    save(make_model(), path)


def write_outputs(
    outputs: Outputs, result: Segments, make_model: Callable[[], Any], further: dict[str, Any]
) -> None:
    """Write all but the objects. The palette gets the `further` columns too."""
    writers: dict[str, Callable[[Path, Segments], None]] = {
        "output": save_image,
        "labels": save_labels,
        "probabilities": save_probabilities,
        "palette": partial(_write_palette, further=further),
        "side_by_side": save_side_by_side,
        "plot": lambda path, result: save_figure(plot.segmentation(result, result.picture), path),
        "save": partial(_write_model, make_model=make_model),
    }
    stores = {
        flag: outputs[flag]
        for flag in outputs.keys() & {"output", "labels"}
        if is_zarr_name(outputs[flag])
    }
    if stores:
        from copulakit.chunks._dask.arrays import as_dask
        from copulakit.io.images._chunked.write import write_zarr

        if not is_lazy(result.labels):  # painted all at once, many bands could fill the memory
            result = replace(
                result, labels=as_dask(result.labels, tuple(range(result.labels.ndim)))
            )
        labels = result.named_labels.astype(np.int32)
        arrays = {
            "output": (result.image(), result.description),
            "labels": (labels, label_description(result.description, result.numbered_names)),
        }
        write_zarr({path: arrays[flag] for flag, path in stores.items()})
    for flag, path in outputs.items():
        if flag in writers and flag not in stores:
            writers[flag](path, result)


def _needs_labels(outputs: Outputs, result: Segments) -> bool:
    """Labels that several files need are computed once, if they fit in memory."""
    flags = outputs.keys() & {"output", "labels", "side_by_side", *OBJECT_KINDS}
    is_wanted = not all(is_zarr_name(outputs[flag]) for flag in flags)
    return is_wanted and is_lazy(result.labels) and result.labels.size <= MOST_PIXELS


def _computed_batch(batch: list[Finished[Result]]) -> list[Finished[Result]]:
    wanted = [one[1].labels.astype(np.int16) if _needs_labels(*one) else None for one in batch]
    if all(labels is None for labels in wanted):
        return batch
    from copulakit.chunks._dask.tasks import compute

    pairs = zip(batch, compute(*wanted), strict=True)
    return [
        (outputs, result if labels is None else replace(result, labels=labels))
        for (outputs, result), labels in pairs
    ]


def ready_to_write(photos: Iterable[Finished[Result]]) -> Iterator[Finished[Result]]:
    """Compute the lazy labels that go to formats other than Zarr."""
    batch: list[Finished[Result]] = []
    for photo in photos:
        batch.append(photo)
        if sum(result.labels.size for _, result in batch) >= _PIXELS_PER_BATCH:
            yield from _computed_batch(batch)
            batch = []
    yield from _computed_batch(batch)
