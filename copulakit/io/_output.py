"""Writes a file whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def _temporary_name(path: Path) -> Path:
    return path.with_name(f".copulakit-{secrets.token_hex(6)}.part")


def check_output_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise now, before any long work, if `path` cannot or must not be written."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; the output needs a file name")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise ValueError(f"{path} is an input and will not be overwritten; choose another output")
    probe = _temporary_name(path)
    try:
        probe.touch(exist_ok=False)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
    probe.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that takes the place of `path` if the block succeeds."""
    path = path.resolve()  # write through a symbolic link, and leave the link in place
    temporary = _temporary_name(path)
    try:
        with temporary.open("x+b") as file:
            yield file
        if path.exists():
            temporary.chmod(path.stat().st_mode)
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
