"""Writes a table with results added, so that no cell of text can run as a formula."""

import re
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.io._output import check_suffix, writing
from copulakit.io.tables._features import has_leading_zeros
from copulakit.io.tables._table import Column, Table, unused_name

_SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".xlsx", ".parquet")
_MOST_SHEET_ROWS = 2**20 - 1
_MOST_EXACT_DIGITS = 15
_FORMULA = re.compile(r"[\t\r]|\s*[=@]|\s*[+-](?!(\d+\.?\d*|\.\d+)?([eE][+-]?\d+)?\s*$)")
_NOT_XML = re.compile("[\0-\b\v\f\x0e-\x1f]")


def check_table_format(path: Path, n_rows: int = 0) -> None:
    check_suffix(path, _SUFFIXES)
    if path.suffix.lower() == ".parquet":
        import_extra("pyarrow", "formats", "writing a Parquet file")
    if path.suffix.lower() == ".xlsx":
        import_extra("openpyxl", "formats", "writing an xlsx file")
        if n_rows > _MOST_SHEET_ROWS:
            raise ValueError(
                f"cannot write {path}: a sheet holds {_MOST_SHEET_ROWS:,} rows; use .csv"
            )


def _kept_values(column: Column, is_feature: bool, is_typed: bool) -> Any:
    """Return numbers for a column of quantities, and the cells as written for any other."""
    if column.cells.dtype != object:
        return column.cells
    if not is_feature and not (is_typed and _is_safely_numeric(column)):
        return column.cells
    numbers = pd.Series(column.numbers)
    are_whole = not (numbers % 1).any() and numbers.abs().max() < 10**_MOST_EXACT_DIGITS
    return numbers.astype("Int64") if are_whole else numbers


def _is_safely_numeric(column: Column) -> bool:
    if len(column.words) or column.doubt or not column.n_numbers or has_leading_zeros(column):
        return False
    return bool(np.nanmax(np.abs(column.numbers)) < 10**_MOST_EXACT_DIGITS)


def with_results(
    table: Table, features: list[str], results: dict[str, Array], path: Path
) -> pd.DataFrame:
    """Add the results to the table. A column with a result's name gets the prefix input_."""
    is_typed = path.suffix.lower() in (".xlsx", ".parquet")
    taken = {column.name for column in table.columns} | set(results)
    columns = {}
    for column in table.columns:
        name = unused_name(f"input_{column.name}", taken) if column.name in results else column.name
        columns[name] = _kept_values(column, column.name in features, is_typed)
    return pd.DataFrame(columns | results)


def as_text(cell: str) -> str:
    return "'" + cell if _FORMULA.match(cell) else cell


def _write_text(file: IO[bytes], frame: pd.DataFrame, delimiter: str) -> None:
    texts = [name for name, dtype in frame.dtypes.items() if dtype.kind == "O"]
    frame = frame.copy(deep=False)
    for name in texts:
        frame[name] = frame[name].map(as_text)
    # Python's csv module quotes a lone carriage return only if the line ending has one.
    has_return = any(frame[name].str.contains("\r", regex=False).any() for name in texts)
    header = [as_text(name) for name in frame.columns]
    ending = "\r\n" if has_return else "\n"
    frame.to_csv(file, sep=delimiter, index=False, header=header, lineterminator=ending, mode="wb")


def _write_workbook(file: IO[bytes], frame: pd.DataFrame) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("clusters")

    def cell_of(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        cell = WriteOnlyCell(sheet, _NOT_XML.sub("\N{REPLACEMENT CHARACTER}", value))
        cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
        return cell if value else None

    sheet.append([*map(cell_of, frame.columns)])
    for row in frame.itertuples(index=False, name=None):
        sheet.append([*map(cell_of, row)])
    book.save(file)


def write_table(path: Path, frame: pd.DataFrame) -> None:
    """Write in the format of the name's ending, or as CSV to standard output if it is "-"."""
    name = path.name.lower()
    delimiter = "\t" if name.endswith((".tsv", ".tsv.gz", ".txt")) else ","
    with writing(path) as file:
        if name.endswith(".xlsx"):
            _write_workbook(file, frame)
        elif name.endswith(".parquet"):
            frame.to_parquet(file, index=False)
        else:
            _write_text(file, frame, delimiter)
