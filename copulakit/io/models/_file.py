"""Saves and loads models. docs/saved-models.md describes the format, which must stay readable."""

import json
import math
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.io._input import LimitError, npy_header
from copulakit.io._output import check_output_path, replacing
from copulakit.io.models._classes import from_state, to_state

FORMAT_VERSION = 3
_FORMAT_NAME = "copulakit model"
_INDEX = "model.json"
# `save` packs lightly, and so never by more than 230 times. Small files may be packed any way.
MOST_EXPANSION, FREE_BYTES = 256, 2**24
MOST_OBJECTS = 2**21  # in the index; each takes a hundred bytes or more once it is parsed


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    return archive.open(name, "w", force_zip64=True)


def _check_index(index: bytes) -> None:
    if (count := index.count(b"[") + index.count(b"{")) > MOST_OBJECTS:
        raise LimitError(f"its index has {count:,} parts, past the limit of {MOST_OBJECTS:,}")


def _check_expansion(archive: zipfile.ZipFile, size: int) -> None:
    members = archive.infolist()
    if any(one.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for one in members):
        raise ValueError("it is not packed with deflate")
    if (total := sum(one.file_size for one in members)) > max(FREE_BYTES, MOST_EXPANSION * size):
        raise LimitError(
            f"it unpacks to {total:,} bytes, past the limit of {MOST_EXPANSION} times its size"
        )


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted estimator, or a copula, to one file that later versions can open.

    The file holds JSON and NumPy arrays, and no pickle. It is written whole or not at all.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import copulakit as ck
    >>> model = ck.GMCM(1).fit([[1, 2], [2, 1], [3, 4], [4, 3]])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ck.save(model, pathlib.Path(folder) / "model.ck")
    ...     ck.load(pathlib.Path(folder) / "model.ck").lower_bound_ == model.lower_bound_
    True
    """
    arrays: list[Array] = []

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            arrays.append(value)
            return {"array": f"{len(arrays) - 1}.npy"}
        return to_state(value)

    content = {"format": _FORMAT_NAME, "version": FORMAT_VERSION, "model": to_state(model)}
    index = json.dumps(content, default=encode, indent=1).encode()
    _check_index(index)
    check_output_path(Path(path))
    with (
        replacing(Path(path)) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        with _member(archive, _INDEX) as member:
            member.write(index)
        for number, array in enumerate(arrays):
            with _member(archive, f"{number}.npy") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        shape, _, dtype = npy_header(member)
        if dtype.kind not in "biuf":
            raise ValueError(f"{name} does not hold real numbers")
        # Reading to the very end also compares the checksum.
        if member.tell() + math.prod(shape) * dtype.itemsize != archive.getinfo(name).file_size:
            raise ValueError(f"{name} is not as long as its shape")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


def _read(archive: zipfile.ZipFile, index: bytes) -> Any:
    unread = set(archive.namelist())

    def decode(value: dict[str, Any]) -> Any:
        if value.keys() != {"array"}:
            return from_state(value) if "class" in value else value
        if value["array"] not in unread:
            raise ValueError(f"{value['array']} is absent, or is named more than once")
        unread.remove(value["array"])
        return _array(archive, value["array"])

    model = json.loads(index, object_hook=decode)["model"]
    to_state(model)  # raises unless this is something that `save` writes
    return model


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. Raises ValueError if the file is damaged or from a newer version."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                _check_expansion(archive, os.fstat(file.fileno()).st_size)
                with archive.open(_INDEX) as member:
                    index = member.read(archive.getinfo(_INDEX).file_size)
                _check_index(index)
                header = json.loads(index)
                if header["format"] != _FORMAT_NAME:
                    raise ValueError("it is in another format")
                if header["version"] <= FORMAT_VERSION:
                    return _read(archive, index)
        except LimitError as error:
            raise ValueError(f"{path} is refused: {error}") from None
        except MemoryError:
            raise
        except Exception as error:  # damage shows up in zip, zlib, JSON, NumPy or a constructor
            raise ValueError(f"{path} is damaged or is not a copulakit model ({error})") from None
    raise ValueError(
        f"{path} has format version {header['version']}, but this copulakit reads up to "
        f"{FORMAT_VERSION}. Upgrade copulakit to open it."
    )
