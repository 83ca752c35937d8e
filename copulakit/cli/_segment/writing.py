"""Writes the files of a segmentation."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from copulakit.chunks._detect import is_lazy
from copulakit.cli._segment.outputs import Outputs
from copulakit.image._job import Segments
from copulakit.io._output import is_zarr_name
from copulakit.io.images._picture import Picture
from copulakit.io.images._write import write_image, write_labels, write_side_by_side
from copulakit.plot import segmentation as plot_segmentation
from copulakit.plot._canvas import save_figure

# Lazy results are computed this many pixels at a time, so that small photos fill the cores.
_PIXELS_PER_BATCH = 2**25

Finished = tuple[Outputs, Picture, Segments]


def _write_palette(path: Path, result: Segments) -> None:
    import pandas as pd

    from copulakit.io.tables._write import write_table

    palette = result.palette
    is_rgb = palette.shape[1] == 3 and palette.dtype in (np.uint8, np.uint16)
    names = (
        ["red", "green", "blue"] if is_rgb else [f"channel_{j}" for j in range(palette.shape[1])]
    )
    columns = {"label": np.arange(len(palette)), "share": result.shares}
    write_table(path, pd.DataFrame(columns | dict(zip(names, palette.T, strict=True))))


def _write_model(path: Path, result: Segments, model: Any) -> None:
    from copulakit.image._estimators import estimator_of
    from copulakit.io.models._file import save

    estimator = estimator_of(result.fitted, model, result.training_labels)
    save(estimator.set_params(verbose=False), path)


def write_outputs(outputs: Outputs, picture: Picture, result: Segments, model: Any) -> None:
    has_alpha = picture.alpha is not None
    writers = {
        "output": lambda path: write_image(path, result.image, has_alpha, picture.pixels),
        "labels": lambda path: write_labels(path, result.labels),
        "palette": lambda path: _write_palette(path, result),
        "side_by_side": lambda path: write_side_by_side(path, picture.pixels, result.image),
        "plot": lambda path: save_figure(plot_segmentation(result, picture), path),
        "save": lambda path: _write_model(path, result, model),
    }
    arrays = {"output": result.image, "labels": result.labels}
    stores = {flag: path for flag, path in outputs.items() if flag in arrays and is_zarr_name(path)}
    if stores:
        from copulakit.io.images._chunked.write import write_zarr

        write_zarr({path: arrays[flag] for flag, path in stores.items()})
    for flag, path in outputs.items():
        if flag not in stores:
            writers[flag](path)


def _needs_memory(outputs: Outputs) -> bool:
    flags = outputs.keys() & {"output", "labels", "side_by_side"}
    return not all(is_zarr_name(outputs[flag]) for flag in flags)


def _computed_batch(batch: list[Finished]) -> list[Finished]:
    wanted = [
        (result.labels, result.image, picture.pixels) if _needs_memory(outputs) else None
        for outputs, picture, result in batch
    ]
    if not any(arrays and is_lazy(arrays[0]) for arrays in wanted):
        return batch
    from copulakit.chunks._dask.tasks import compute

    for number, arrays in enumerate(compute(*wanted)):
        if arrays:
            outputs, picture, result = batch[number]
            result = replace(result, labels=arrays[0], image=arrays[1])
            batch[number] = outputs, replace(picture, pixels=arrays[2]), result
    return batch


def ready_to_write(photos: Iterable[Finished]) -> Iterator[Finished]:
    """Compute the lazy results that go to formats other than Zarr."""
    batch: list[Finished] = []
    for photo in photos:
        batch.append(photo)
        if sum(result.labels.size for _, _, result in batch) >= _PIXELS_PER_BATCH:
            yield from _computed_batch(batch)
            batch = []
    yield from _computed_batch(batch)
