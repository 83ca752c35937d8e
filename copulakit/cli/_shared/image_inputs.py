"""Decides which image files a command reads."""

import os
import re
import warnings
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from copulakit._support.names import listed, natural_order
from copulakit.chunks._detect import is_zarr_path
from copulakit.io.images._formats import envi_data, envi_header, sidecars
from copulakit.io.images._read import READ_SUFFIXES
from copulakit.io.images._vrt import is_vrt, source_files


def is_image(path: Path) -> bool:
    if path.suffix.lower() == ".hdr":
        return envi_header(path) is not None
    return is_zarr_path(path) or (path.is_file() and path.name.lower().endswith(READ_SUFFIXES))


def parts_of(photo: Path) -> list[Path]:
    """List the other files that belong to an image."""
    with suppress(ValueError):
        if photo.suffix.lower() == ".hdr":
            return [envi_data(photo), *sidecars(envi_data(photo))]
        if is_vrt(photo):
            return [*source_files(photo), *sidecars(photo)]
    return sidecars(photo) if photo.is_file() else []


def with_parts(paths: list[Path]) -> list[Path]:
    return [one for path in paths for one in (path, *parts_of(path))]


def stem_of(path: Path) -> str:
    return re.sub(r"(?i)\.(nii|ome)$", "", path.stem) or path.stem


def files_of_stack(paths: list[Path], own_endings: tuple[str, ...]) -> tuple[Path, list[Path]]:
    """Return a name for the scene, and its files. In a folder, band 2 comes before band 10."""
    found = (photos_at(path, own_endings) for path in paths)
    files = [file for own in found for file in sorted(own, key=lambda p: natural_order(p.name))]
    start = os.path.commonprefix([*map(stem_of, files)])  # noqa: RUF071  (of names, not paths)
    common = re.sub(r"(?i)(^|[_.-])(b|band_?)?\d*$", "", start)
    name = paths[0].resolve().name if files != paths and not paths[1:] else common or "stack"
    return paths[0].parent / f"{name}.stack", files


def _photos_in(folder: Path, own_endings: tuple[str, ...]) -> list[Path]:
    """List a folder's images, but not hidden files or the results of an earlier run."""
    entries = [
        p for p in sorted(folder.iterdir()) if p.name[0] != "." and not p.name.endswith(own_endings)
    ]
    photos = [path for path in entries if is_image(path)]
    parts = set(with_parts(photos))
    skipped = [path.name for path in entries if path not in parts and path.is_file()]
    if photos and skipped:
        warnings.warn(f"skipped in {folder}, as not images: {listed(skipped)}", stacklevel=2)
    if not photos:
        raise ValueError(f"{folder} holds no image ({', '.join(READ_SUFFIXES)})")
    return photos


def photos_at(path: Path, own_endings: tuple[str, ...]) -> list[Path]:
    return _photos_in(path, own_endings) if path.is_dir() and not is_zarr_path(path) else [path]


def demo_photo() -> Path:
    """Find it without importing scikit-learn, which would take longer than the job."""
    package = find_spec("sklearn")
    if package is None or package.origin is None:
        raise ValueError("the demo photo comes with scikit-learn, which is not installed")
    return Path(package.origin).parent / "datasets" / "images" / "china.jpg"
