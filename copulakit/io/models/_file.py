"""Saves and loads models. docs/saved-models.md describes the format, which must stay readable."""

import json
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from copulakit._support.typing import Array
from copulakit.io._output import check_output_path, replacing
from copulakit.io.models._classes import from_state, to_state

FORMAT_VERSION = 2
_FORMAT_NAME = "copulakit model"
_INDEX = "model.json"


def _member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    return archive.open(name, "w", force_zip64=True)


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
    index = json.dumps(content, default=encode, indent=1)
    check_output_path(Path(path))
    with (
        replacing(Path(path)) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        with _member(archive, _INDEX) as member:
            member.write(index.encode())
        for number, array in enumerate(arrays):
            with _member(archive, f"{number}.npy") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _read(archive: zipfile.ZipFile, index: bytes) -> Any:
    def decode(value: dict[str, Any]) -> Any:
        if value.keys() == {"array"}:
            with archive.open(value["array"]) as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
                member.read()  # the checksum is compared at the end of the member
            if array.dtype.kind not in "biuf":
                raise ValueError(f"{value['array']} does not hold real numbers")
            return array
        return from_state(value) if "class" in value else value

    model = json.loads(index, object_hook=decode)["model"]
    to_state(model)  # raises unless this is something that `save` writes
    return model


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. Raises ValueError if the file is damaged or from a newer version."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                index = archive.read(_INDEX)
                header = json.loads(index)
                if header["format"] != _FORMAT_NAME:
                    raise ValueError("it is in another format")
                if header["version"] <= FORMAT_VERSION:
                    return _read(archive, index)
        except Exception as error:  # damage shows up in zip, zlib, JSON, NumPy or a constructor
            raise ValueError(f"{path} is damaged or is not a copulakit model ({error})") from None
    raise ValueError(
        f"{path} has format version {header['version']}, but this copulakit reads up to "
        f"{FORMAT_VERSION}. Upgrade copulakit to open it."
    )
