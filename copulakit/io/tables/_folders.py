"""Finds the files of a table that is saved as a folder, as Dask, Spark and pyarrow write them."""

import os
import warnings
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from copulakit._support.names import listed, natural_order

_SUFFIXES = (".csv", ".tsv", ".parquet", ".parq", ".pq", ".feather", ".arrow", ".part")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_EXPORT = "export its present rows as Parquet"
_LOGS = {
    "_delta_log": (
        "a Delta Lake table",
        f"{_EXPORT}: deltalake.DeltaTable(FOLDER).to_pandas().to_parquet('table.parquet')",
    ),
    ".hoodie": ("a Hudi table", _EXPORT),
}


def is_table_name(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((*_SUFFIXES, ".arff", ".fcs"))


def files_in(folder: Path) -> list[Path]:
    """List the files in a folder and in its KEY=VALUE folders, without writers' own markers."""
    paths = []
    for parent, folders, names in os.walk(folder):
        entries = [name for name in (*names, *folders) if not name.startswith((".", "_"))]
        folders[:] = [name for name in folders if "=" in name and name in entries]
        paths += [Path(parent, name) for name in entries if name not in folders]
    return sorted(paths, key=lambda path: natural_order(str(path)))


def _refuse_versioned(folder: Path) -> None:
    """Such a table keeps deleted and replaced rows in its files. Its log says which count."""
    partitions = takewhile(
        lambda one: "=" in one.name, (folder.resolve(), *folder.resolve().parents)
    )
    for top in (folder, *(one.parent for one in partitions)):
        for log, (kind, advice) in _LOGS.items():
            if (top / log).is_dir():
                raise ValueError(
                    f"{folder}: it is {kind}, whose files also hold deleted rows; {advice}"
                )


def table_files(folder: Path) -> list[Path]:
    _refuse_versioned(folder)
    paths = files_in(folder)
    tables = [path for path in paths if is_table_name(path) and path.is_file()]
    if not tables:
        raise ValueError(f"{folder}: the folder holds no CSV, TSV, Parquet or Feather file")
    if others := sorted({*paths} - {*tables}):
        shown = listed([str(path.relative_to(folder)) for path in others], most=10)
        warnings.warn(f"skipped in {folder}: {shown}", stacklevel=2)
    return tables


def partition_of(path: Path, folder: Path) -> dict[str, str]:
    """Return the columns that the names of a file's folders stand for."""
    pairs = (name.partition("=") for name in path.relative_to(folder).parts[:-1])
    return {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, _, value in pairs}
