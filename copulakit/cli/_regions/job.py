"""Finds the regions of image files, one after another."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from copulakit.cli._shared.console import Console
from copulakit.cli._shared.image_jobs import ImageFiles, picture_summary
from copulakit.cli._shared.image_outputs import Kind, check_table_format, with_suffixes
from copulakit.image._regions.find import RegionJob, regions_of
from copulakit.image._regions.result import Regions
from copulakit.io.images._polygons import POLYGON_SUFFIXES, check_polygons
from copulakit.io.images._write import (
    CUTOUT_SUFFIXES,
    IMAGE_SUFFIXES,
    LABEL_SUFFIXES,
    PICTURE_SUFFIXES,
)

_KINDS = {
    "output": Kind("_regions.png", with_suffixes(PICTURE_SUFFIXES), is_on_grid=True),
    "labels": Kind("_region_labels.png", with_suffixes(LABEL_SUFFIXES), is_on_grid=True),
    "cutout": Kind("_cutout.png", with_suffixes(CUTOUT_SUFFIXES)),
    "outlines": Kind("_outlines.png", with_suffixes(IMAGE_SUFFIXES)),
    "boundaries": Kind("_boundaries.png", with_suffixes(PICTURE_SUFFIXES), is_on_grid=True),
    "table": Kind("_regions.csv", check_table_format),
    "polygons": Kind("_regions.geojson", with_suffixes(POLYGON_SUFFIXES)),
}
_MOST_LISTED = 12


def _save_table(regions: Regions, path: Path) -> None:
    from copulakit.io.tables._write import write_table

    write_table(path, regions.table)


_WRITERS: dict[str, Callable[[Regions, Path], None]] = {
    "output": Regions.save_image,
    "labels": Regions.save_labels,
    "outlines": Regions.save_outlines,
    "boundaries": Regions.save_boundaries,
    "table": _save_table,
    "polygons": Regions.save_polygons,
}


class RegionFiles(ImageFiles):
    def __init__(self, paths: list[Path], arguments: argparse.Namespace, console: Console) -> None:
        if arguments.cutout and not arguments.markers and arguments.keep is None:
            raise ValueError("--cutout needs --markers, or the label to --keep")
        if arguments.keep is not None and not arguments.cutout:
            raise ValueError("--keep goes with --cutout")
        super().__init__(paths, [*filter(None, [arguments.markers])], arguments, console, _KINDS)
        if arguments.markers and len(self._plan) > 1:
            raise ValueError("--markers is for one image")
        settings = arguments.n_regions, arguments.min_size, arguments.detail, arguments.colors
        marking = arguments.markers, arguments.start_label
        self._job = RegionJob(*settings, arguments.seed, self._reading, *marking)
        self._writers = _WRITERS | {"cutout": partial(Regions.save_cutout, label=arguments.keep)}

    def _find(self, photo: Path) -> None:
        (outputs, picture), job = self._open(photo), self._job
        if "polygons" in outputs:
            check_polygons(picture.description)
        started = time.perf_counter()
        regions = regions_of(picture, job)
        if regions.n_regions == 1 and job.n_regions == "auto":
            self._console.note("no border is strong enough to keep; try -n, or a higher --detail")
        for flag, path in sorted(outputs.items(), key=lambda pair: pair[0] != "cutout"):
            # A cut-out goes first, since its label may be wrong.
            self._writers[flag](regions, path)
        seconds, areas = time.perf_counter() - started, regions.areas

        facts, heading = picture_summary(photo, self._reading.prepared(picture), int(areas.sum()))
        facts |= {
            "n_regions": regions.n_regions,
            **({"classes": regions.classes.tolist()} if job.markers else {}),
            "seconds": round(seconds, 3),
            "areas": areas.tolist(),
            "outputs": list(map(str, outputs.values())),
        }
        shares = " ".join(f"{share:.1%}" for share in areas[:_MOST_LISTED] / areas.sum())
        lines = [
            f"{heading}, {len(areas):,} region{'s' * (len(areas) > 1)} in {seconds:.1f} s",
            *([f"Labels: {' '.join(map(str, regions.classes))}"] if job.markers else []),
            f"Shares: {shares}{' ...' * (len(areas) > _MOST_LISTED)}",
            *(f"Wrote {path}" for path in outputs.values()),
        ]
        self._console.summary(facts, lines)

    def find_each(self) -> None:
        for photo in self._plan:
            with self._about(photo):
                self._find(photo)
