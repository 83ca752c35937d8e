"""From the bytes of a text table or a workbook to rows of text cells."""

import codecs
import csv
import datetime
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from copulakit._support.extras import import_extra
from copulakit.io.tables._numbers import is_number

WHITESPACE = " "
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_SNIFFED_LINES = 100
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


@dataclass(frozen=True, eq=False)
class Cells:
    """The rows that are not empty, and the line on which each begins."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None = None

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, list[str]]], delimiter: str | None = None) -> "Cells":
        cells = cls([], [], delimiter)
        for line, row in numbered:
            if "".join(row).strip():
                cells.rows.append(row)
                cells.lines.append(line)
        return cells


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even_zeros, odd_zeros = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even_zeros - odd_zeros) > len(data[:2000]) // 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _with_windows_bytes(data: bytes) -> str:
    """Decode as UTF-8, and take each byte that is not as Windows-1252.

    That reads a Windows file, and also one that was edited on two systems.
    """
    text = data.decode("utf-8", "surrogateescape")
    if text.isascii():
        return text
    if strays := set(re.findall("[\udc80-\udcff]", text)):
        meanings = {ord(stray): bytes([ord(stray) & 0xFF]).decode("cp1252") for stray in strays}
        text = text.translate(meanings)
        if "\0" not in text:
            message = "the text is not UTF-8 and is read as Windows-1252; --encoding names another"
            warnings.warn(message, stacklevel=2)
    return text


def decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _with_windows_bytes(data)
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known encoding") from None
    except UnicodeError:
        tried = encoding or "UTF-8 or Windows-1252"
        raise ValueError(f"it is not {tried} text; if it is a table, name its --encoding") from None
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte: this is not text, or needs an --encoding")
    return text


def _split(text: str, delimiter: str, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = (match[0] for match in _LINE.finditer(text))
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            # An unclosed quote swallows the rows after it, up to the next quote or the end.
            if reader.line_num > start and any(_holds_rows(cell, delimiter) for cell in row):
                raise csv.Error("a quotation mark is not closed")
            yield start + skipped, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {start + skipped}: {error}") from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    lines = [line.split(delimiter) for line in cell.splitlines()[1:]]
    return delimiter != WHITESPACE and any(sum(map(is_number, line)) > 1 for line in lines)


def _usual_rows(text: str, delimiter: str) -> list[list[str]]:
    """Return those of the first rows that have the most common width."""
    rows = []
    try:
        for _, row in islice(filter(lambda item: item[1], _split(text, delimiter)), _SNIFFED_LINES):
            rows.append(row)
    except ValueError:
        pass  # the rows before the fault still count, and the real reading reports it
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0] if rows else 0
    return [row for row in rows if len(row) == width]


def _merit(rows: list[list[str]]) -> tuple[bool, int]:
    """Rate a delimiter by how many characters it leaves in numbers."""
    numbers = (cell for row in rows for cell in row if is_number(cell))
    return bool(rows) and len(rows[0]) > 1, sum(len(cell.strip()) for cell in numbers)


def _found_delimiter(text: str) -> str:
    rows = {delimiter: _usual_rows(text, delimiter) for delimiter in _DELIMITERS}
    ranked = sorted(rows, key=lambda delimiter: _merit(rows[delimiter]), reverse=True)
    # Spaces would win by cutting the number off a name such as "plot 7". They count only where
    # the next best delimiter finds no numbers, or leaves several in one cell.
    cells = (cell.split() for row in rows[ranked[1]] for cell in row)
    hides_numbers = any(len(words) > 1 and all(map(is_number, words)) for words in cells)
    is_next_sound = _merit(rows[ranked[1]]) > (True, 0) and not hides_numbers
    return ranked[1] if ranked[0] == WHITESPACE and is_next_sound else ranked[0]


def text_cells(data: bytes, encoding: str | None, delimiter: str | None) -> Cells:
    text, skipped = decode(data, encoding), 0
    if declared := re.match(r'"?sep=(.)"?\s*?(\r\n?|\n)', text):  # Excel's hint
        text, skipped, delimiter = text[declared.end() :], 1, delimiter or declared[1]
    delimiter = delimiter or _found_delimiter(text)
    return Cells.of(_split(text, delimiter, skipped), delimiter)


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else str(value)


def workbook_cells(data: bytes, sheet: str | None) -> Cells:
    openpyxl = import_extra("openpyxl", "formats", "reading an xlsx file")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for page in book.worksheets:
                if page.title == sheet or (sheet is None and page.sheet_state == "visible"):
                    page.reset_dimensions()  # some programs state a wrong size
                    rows = ([*map(_as_text, row)] for row in page.iter_rows(values_only=True))
                    sheets[page.title] = Cells.of(enumerate(rows, 1))
    except Exception as error:  # zip, XML and openpyxl each have their own
        raise ValueError(f"it is damaged, or is not an xlsx workbook ({error})") from None

    if sheet is not None and not sheets:
        raise ValueError(f"there is no sheet {sheet!r}, only {', '.join(book.sheetnames)}")
    tables = [name for name, cells in sheets.items() if _has_numbers(cells)]
    if len(tables) > 1:
        raise ValueError(f"the sheets {', '.join(tables)} all hold numbers; choose with --sheet")
    return sheets[tables[0]] if tables else next(iter(sheets.values()), Cells([], []))


def _has_numbers(cells: Cells) -> bool:
    return any(sum(map(is_number, row)) > 1 for row in cells.rows[:_SNIFFED_LINES])
