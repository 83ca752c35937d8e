"""Finds out what a VRT would make GDAL read, before GDAL sees it.

A VRT is a short text that can name any file or URL, and present its bytes as pixels.
"""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from copulakit._support.names import listed
from copulakit.io.images._formats import MARK_OF_VRT, gdal_driver, head_of, sidecars
from copulakit.io.images._picture import RefusedError

MOST_BYTES, MOST_FILES = 2**26, 100_000
_SOURCES = {"sourcefilename", "sourcedataset"}
# These name further files in ways of their own.
_OPAQUE = {"dempath", "geoloctransformer", "verticalshiftgrids", "processingsteps", "openoptions"}
_HARMLESS_OPTIONS = {"OVERVIEW_LEVEL"}


class _Source(NamedTuple):
    name: str
    path: Path | None  # None if it is no plain file name
    is_raw: bool = False


def is_vrt(path: Path) -> bool:
    return path.suffix.lower() == ".vrt" and path.is_file() and MARK_OF_VRT in head_of(path)


def _tag(name: str) -> str:
    return name.rpartition("}")[2].lower()  # GDAL ignores case


def _source(element: ElementTree.Element, parent: ElementTree.Element, folder: Path) -> _Source:
    name, is_raw = element.text or "", _tag(parent.tag) == "vrtrasterband"
    stated = [value for key, value in element.items() if _tag(key) == "relativetovrt"]
    (is_relative, *others) = stated or ["1" if is_raw else "0"]
    # GDAL takes a colon or a bracket for a driver's own syntax, and /vsi for a virtual file.
    is_plain = not (
        {*os.path.splitdrive(name)[1]} & {*":<\\"} - {os.sep} or name.startswith("/vsi")
    )
    if (
        not is_plain
        or name != name.strip()
        or len(element)
        or others
        or is_relative not in ("0", "1")
    ):
        return _Source(name.strip(), None)
    return _Source(name, Path(folder if is_relative == "1" else "", name).absolute(), is_raw)


def _own_sources(path: Path) -> Iterator[_Source]:
    if path.stat().st_size > MOST_BYTES:
        raise RefusedError(f"{path} is a VRT past the limit of {MOST_BYTES // 2**20} MiB")
    text = path.read_bytes()
    if b"<!DOCTYPE" in text.upper():
        raise RefusedError(f"{path} is a VRT with a document type, which is not supported")
    try:
        root = ElementTree.fromstring(text.decode("utf-8-sig"))
    except (ElementTree.ParseError, UnicodeDecodeError) as error:
        raise RefusedError(f"{path} is damaged, or is not a VRT in UTF-8 ({error})") from None
    folder = path.resolve().parent
    for parent in root.iter():
        yield from (_Source(v, None) for k, v in parent.items() if _tag(k) in _SOURCES | _OPAQUE)
        for element in parent:
            if _tag(element.tag) in _SOURCES:
                yield _source(element, parent, folder)
            elif _tag(element.tag) in _OPAQUE:
                keys = {one.get("key") for one in element} if len(element) else {None}
                if not keys <= _HARMLESS_OPTIONS:
                    yield _Source(f"whatever its <{element.tag}> names", None)


def _sources(path: Path, within: Path | None = None) -> list[_Source]:
    """Include the sources of the VRTs among them, if those lie `within` a folder."""
    found: dict[_Source, None] = {}
    waiting, seen = [path], {path.resolve()}
    while waiting:
        found |= (sources := dict.fromkeys(_own_sources(waiting.pop())))
        if len(found) > MOST_FILES:
            raise RefusedError(f"{path} is a VRT of more than the limit of {MOST_FILES:,} files")
        for source in sources:
            if source.path is None or source.is_raw or (own := source.path.resolve()) in seen:
                continue
            seen.add(own)
            if (within is None or own.is_relative_to(within)) and is_vrt(source.path):
                waiting.append(source.path)
    return list(found)


def source_files(path: Path) -> list[Path]:
    return [one.path for one in _sources(path) if one.path and one.path.is_file()]


def _doubt(source: _Source, folder: Path) -> str | None:
    if source.path is None:
        return "is not a plain file"
    if not source.path.resolve().is_relative_to(folder):
        return "lies outside the VRT's folder"
    if source.is_raw or not source.path.exists():
        return None
    # Other formats, such as a description of a web service, can lead further.
    if not (source.path.is_file() and gdal_driver(source.path)):
        return "is not in a format that copulakit reads"
    outer = (one for one in sidecars(source.path) if not one.resolve().is_relative_to(folder))
    return next((f"has {one.name}, which lies outside the VRT's folder" for one in outer), None)


def check_vrt(path: Path, is_trusted: bool) -> None:
    """Unless it is trusted, it may only read files in its own folder."""
    folder = path.resolve().parent
    for source in _sources(path, None if is_trusted else folder):
        if not is_trusted and (doubt := _doubt(source, folder)):
            raise RefusedError(
                f"{path} reads {source.name[:200]}, which {doubt}. If you trust it, pass "
                "--trust-vrt, or trust_vrt=True in Python"
            )
        if source.path and not source.path.exists():
            raise RefusedError(f"{path} reads {source.name}, which does not exist")


def note_sources(path: Path) -> None:
    names = list(dict.fromkeys(source.name[:200] for source in _sources(path)))
    warnings.warn(f"{path} reads {listed(names, most=20) or 'no file'}", stacklevel=2)
