"""Writes a file whole or not at all."""

import gzip
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO


def _temporary_name(path: Path) -> Path:
    return path.with_name(f".copulakit-{secrets.token_hex(6)}.part")


def check_suffix(path: Path, suffixes: tuple[str, ...]) -> None:
    if not path.name.lower().endswith(suffixes):
        raise ValueError(f"cannot write {path}: its name must end in {', '.join(suffixes)}")


def is_zarr_name(path: Path) -> bool:
    return path.suffix.lower() == ".zarr"


def _is_one_zarr_array(folder: Path) -> bool:
    names = {entry.name for entry in folder.iterdir()}
    if ".zarray" in names:
        return all(re.fullmatch(r"[\d.]+|\.z(array|attrs)", name) for name in names)
    is_plain = "zarr.json" in names and names <= {"zarr.json", "c"}
    return (
        is_plain
        and re.search(rb'"node_type":\s*"array"', (folder / "zarr.json").read_bytes()) is not None
    )


def check_output_path(path: Path) -> None:
    """Raise now, before any long work, if `path` cannot be written."""
    if is_zarr_name(path) and path.exists():
        if not path.is_dir() or (any(path.iterdir()) and not _is_one_zarr_array(path)):
            raise ValueError(f"{path} is not just one Zarr array, and will not be replaced")
    elif path.is_dir():
        raise ValueError(f"{path} is a folder; the output needs a file name")
    elif path.exists() and not path.is_file():
        raise ValueError(f"cannot write {path}: it is not an ordinary file")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    probe = _temporary_name(path)
    try:
        probe.touch(exist_ok=False)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
    probe.unlink()


def checked_output(path: str | os.PathLike[str], suffixes: tuple[str, ...]) -> Path:
    check_output_path(Path(path))
    check_suffix(Path(path), suffixes)
    return Path(path)


def _identity(path: Path) -> object:
    """Return something equal for all the names of one file, be they links or spellings."""
    return (path.stat().st_dev, path.stat().st_ino) if path.exists() else path.resolve()


def check_output_paths(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Check each output, and that none would overwrite an input or another output."""
    roles = dict.fromkeys(map(_identity, inputs), "an input")
    for path in outputs:
        if role := roles.get(_identity(path)):
            raise ValueError(f"{path} is {role}, and will not be overwritten; choose another name")
        check_output_path(path)
        roles[_identity(path)] = "already an output"


def _about(error: OSError, path: Path, temporary: Path) -> OSError:
    """Name the output in the error of a write, such as on a full disk."""
    if error.filename is not None and temporary.name not in str(error.filename):
        return error
    return OSError(error.errno, f"could not be written: {error.strerror or error}", str(path))


@contextmanager
def replacing_path(path: Path) -> Iterator[Path]:
    """Name a temporary file that takes the place of `path` if the block succeeds."""
    path = path.resolve()  # write through a symbolic link, and leave the link in place
    temporary = _temporary_name(path)
    try:
        yield temporary
        if path.exists():
            temporary.chmod(path.stat().st_mode)
        os.replace(temporary, path)
    except OSError as error:
        raise _about(error, path, temporary) from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    with replacing_path(path) as temporary, temporary.open("x+b") as file:
        yield file


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """Name a temporary folder that takes the place of `path` if the block succeeds."""
    path = path.resolve()
    temporary, old = _temporary_name(path), _temporary_name(path)
    try:
        yield temporary
        if path.exists():
            path.rename(old)
        temporary.rename(path)
    except OSError as error:
        raise _about(error, path, temporary) from None
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        for folder in (temporary, old):
            shutil.rmtree(folder, ignore_errors=True)


def is_stream(path: Path) -> bool:
    """Is this standard output, a device or a pipe, which can be written but not replaced?"""
    is_standard = str(path) in ("-", "/dev/stdout", "/dev/stderr")
    return is_standard or path.is_char_device() or path.is_fifo()


@contextmanager
def writing(path: Path) -> Iterator[Any]:
    """Open a stream, or else a file to write whole, which is compressed if its name ends in .gz."""
    standard = {"-": sys.stdout, "/dev/stdout": sys.stdout, "/dev/stderr": sys.stderr}
    if stream := standard.get(str(path)):
        yield stream.buffer
        stream.buffer.flush()
        return
    with path.open("wb") if is_stream(path) else replacing(path) as file:
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                yield packed
        else:
            yield file


def write_chunks(path: Path, chunks: Iterable[bytes]) -> None:
    with writing(path) as file:
        file.writelines(chunks)
