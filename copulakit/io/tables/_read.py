"""Reads a table from CSV, TSV, xlsx, Parquet or .npy, whatever the file is called."""

import gzip
import io
import sys
import unicodedata
import zlib
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array, Floats
from copulakit.io.tables._cells import Cells, text_cells, workbook_cells
from copulakit.io.tables._header import find_header
from copulakit.io.tables._numbers import decimal_evidence, is_missing, parse_number
from copulakit.io.tables._table import MOST_COLUMNS, Column, Table, unused_name

_MOST_BYTES = 2**31
_CELLS_OF_EVIDENCE = 1000


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file. None means to find out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None  # 0 for no header
    sheet: str | None = None


def _plain_numbers(cells: Array) -> Floats | None:
    """Convert at C speed if every cell is a finite number with nothing unusual about it."""
    try:
        numbers = cells.astype(np.float64)
    except ValueError:
        return None
    # Python reads 2024_01 as a number.
    return numbers if np.isfinite(numbers).all() and "_" not in "".join(cells) else None


def _text_column(name: str, cells: Array, decimal: str) -> Column:
    numbers = _plain_numbers(cells) if decimal == "." else None
    if numbers is not None:
        return Column(name, cells, numbers, np.empty(0, dtype=int))
    codes, distinct = pd.factorize(cells)
    values = np.array([parse_number(cell, decimal) for cell in distinct], dtype=np.float64)
    is_word = np.isnan(values)
    is_word[is_word] = [not is_missing(cell) for cell in distinct[is_word]]
    return Column(name, cells, values[codes], np.flatnonzero(is_word[codes]))


def _text_columns(
    names: list[str], cells: list[Array], delimiter: str | None, decimal: str | None
) -> list[Column]:
    """Read each column by its own decimal mark, or by the file's if it shows none."""
    if decimal is not None:
        return [
            _text_column(name, column, decimal) for name, column in zip(names, cells, strict=True)
        ]
    marked = ([cell for cell in column if "," in cell or "." in cell] for column in cells)
    evidence = [
        decimal_evidence(column[:: len(column) // _CELLS_OF_EVIDENCE + 1]) for column in marked
    ]
    in_file = sum((Counter(counts) for counts, _ in evidence), Counter())
    columns = []
    for name, column, (counts, ambiguous) in zip(names, cells, evidence, strict=True):
        seen, doubt = +Counter(counts) or in_file, None
        usual = "," if delimiter == ";" else "."
        if (
            ambiguous is not None
            and len(seen) != 1
            and not any(counts.values())
            and usual not in ambiguous
        ):
            doubt = (
                f"{ambiguous.strip()!r} may have a decimal or a thousands mark; say which --decimal"
            )
        mark = seen.most_common(1)[0][0] if seen else usual if ambiguous else "."
        columns.append(replace(_text_column(name, column, mark), doubt=doubt))
    return columns


def _check_width(width: int) -> None:
    if width > MOST_COLUMNS:
        raise ValueError(f"it has {width:,} columns, past the limit of {MOST_COLUMNS:,}")


def _named(columns: list[Column]) -> list[Column]:
    """Make the names distinct, and call a column with none by its position."""
    taken: set[str] = set()
    named = []
    for j, column in enumerate(columns, 1):
        name = " ".join(unicodedata.normalize("NFC", column.name).split())
        named.append(
            replace(column, name=unused_name(name or f"column_{j}", taken), is_named=bool(name))
        )
    return named


def _from_cells(source: str, cells: Cells, dialect: Dialect) -> Table:
    if not cells.rows:
        raise ValueError("it is empty")
    _check_width(max(map(len, cells.rows)))
    names, first = find_header(cells, dialect.header_line)
    rows, lines = cells.rows[first:], np.array(cells.lines[first:])
    if not rows:
        raise ValueError("it has no rows below the header")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if names is not None and len(names) == width - 1 and any(row[-1].strip() for row in rows):
        names = ["", *names]  # R's row names
    if cells.delimiter is not None:
        most = width if names is None else len(names)
        for row, line in zip(rows, lines, strict=True):
            if len(row) > most and "".join(row[most:]).strip():
                raise ValueError(
                    f"line {line} has {len(row)} fields, not {most}; quote any field that "
                    f"contains {cells.delimiter!r}, or check --delimiter and --header"
                )
    texts = [np.array(column, dtype=object) for column in zip_longest(*rows, fillvalue="")]
    pairs = zip_longest(names or [], texts, fillvalue=None)
    blank = np.full(len(rows), "", dtype=object)
    filled = [(name or "", blank if text is None else text) for name, text in pairs]
    kept = [(name, text) for name, text in filled if name or "".join(text).strip()]
    columns = _text_columns(
        [name for name, _ in kept], [text for _, text in kept], cells.delimiter, dialect.decimal
    )
    return Table(source, _named(columns), lines, "line" if cells.delimiter else "row")


def _typed_column(name: str, series: pd.Series, decimal: str | None) -> Column:
    if series.dtype.kind not in "iuf":
        text = series.astype(object).where(series.notna(), "").map(str).to_numpy(dtype=object)
        return _text_columns([name], [text], None, decimal)[0]
    numbers = series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    words = np.flatnonzero(np.isinf(numbers))
    numbers[words] = np.nan
    # NumPy's integers have no missing value, and floats would round long IDs.
    has_gaps = series.dtype.kind != "f" and series.hasnans
    cells = series.astype("string").fillna("").to_numpy(object) if has_gaps else series.to_numpy()
    return Column(name, cells, numbers, words)


def _read_frame(data: bytes) -> pd.DataFrame:
    if data.startswith(b"PAR1"):
        import_extra("pyarrow", "formats", "reading a Parquet file")
    try:
        if data.startswith(b"PAR1"):
            frame = pd.read_parquet(io.BytesIO(data), dtype_backend="numpy_nullable")
            is_plain = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
            return frame if is_plain else frame.reset_index(allow_duplicates=True)
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # Arrow has errors of its own
        raise ValueError(f"it is damaged, or holds Python objects ({error})") from None
    if array.ndim != (1 if array.dtype.names else 2):
        raise ValueError(f"a table needs two axes, but this array has shape {array.shape}")
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("=")))
    return frame if array.dtype.names else frame.set_axis([""] * frame.shape[1], axis=1)


def _from_frame(source: str, frame: pd.DataFrame, dialect: Dialect) -> Table:
    _check_width(frame.shape[1])
    if frame.empty:
        raise ValueError("it is empty")
    columns = [_typed_column(str(name), series, dialect.decimal) for name, series in frame.items()]
    return Table(source, _named(columns), np.arange(1, len(frame) + 1), "row")


def contents(path: Path) -> bytes:
    too_large = ValueError(f"it is larger than the limit of {_MOST_BYTES // 2**30} GiB")
    if str(path) != "-" and path.stat().st_size > _MOST_BYTES:
        raise too_large
    data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"its gzip data is damaged or cut short ({error})") from None
    if len(data) > _MOST_BYTES:
        raise too_large
    return data


def read_table(path: Path, dialect: Dialect) -> Table:
    """Read a file, or standard input if the path is "-"."""
    source = "standard input" if str(path) == "-" else str(path)
    try:
        data = contents(path)
        if data.startswith(b"\x93NUMPY") or (data.startswith(b"PAR1") and b"\0" in data):
            return _from_frame(source, _read_frame(data), dialect)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old or encrypted workbook; save it as plain xlsx or CSV")
        if data.startswith(b"PK\3\4"):
            return _from_cells(source, workbook_cells(data, dialect.sheet), dialect)
        return _from_cells(source, text_cells(data, dialect.encoding, dialect.delimiter), dialect)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
