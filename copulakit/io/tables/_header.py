"""Finds the header and the first row of data among a table's opening rows."""

import warnings
from collections import Counter

import numpy as np

from copulakit.io.tables._delimiters import Cells
from copulakit.io.tables._numbers import is_missing, is_number, parse_number

SAMPLED_ROWS = 300
_MOST_ROWS_OF_UNITS, _ROWS_BESIDE_UNITS = 3, 50


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """Return the columns that hold mostly numbers, judged from the rows that hold any."""
    balance: Counter[int] = Counter()
    for row in rows:
        verdicts = {j: is_number(cell) for j, cell in enumerate(row) if not is_missing(cell)}
        if any(verdicts.values()):
            balance.update({j: 1 if verdict else -1 for j, verdict in verdicts.items()})
    return [j for j, votes in balance.items() if votes > 0]


def _count(row: list[str], columns: list[int]) -> tuple[int, int]:
    """Return how many of these columns hold a number in the row, and how many a word."""
    cells = [row[j] for j in columns if j < len(row) and not is_missing(row[j])]
    n_numbers = sum(map(is_number, cells))
    return n_numbers, len(cells) - n_numbers


def _numbers_may_be_names(rows: list[list[str]], columns: list[int]) -> bool:
    """Say whether the first row counts up, as years do, unlike the values below it."""

    def values(row: list[str]) -> list[float]:
        found = (
            parse_number(row[j].replace(",", "."), ".") if j < len(row) else None for j in columns
        )
        return [np.nan if value is None else value for value in found]

    first, below = np.array(values(rows[0])), np.array([*map(values, rows[1:])])
    steps = np.diff(first)
    if len(steps) == 0 or len(below) == 0 or (first % 1).any() or steps.min() <= 0:
        return False
    is_near = np.abs(below - first) <= 10 * steps.max()
    is_unlike = (below % 1 > 0).mean() > 0.5 or not is_near.any()
    return bool(is_unlike and (np.ptp(steps) == 0 or 1800 <= first[0] <= first[-1] <= 2200))


def _is_comment(row: list[str]) -> bool:
    return row[0].lstrip().startswith("#")


def _undecided(line: int, reason: str) -> ValueError:
    return ValueError(
        f"line {line} {reason}. Say --header {line} if it names the columns, or --no-header"
    )


def _detect(cells: Cells) -> tuple[int | None, int]:
    rows = cells.rows[:SAMPLED_ROWS]
    columns = _numeric_columns(rows)
    if not columns:
        raise ValueError("no row holds numbers; if one should, check --delimiter and --header")
    counts = [_count(row, columns) for row in rows]
    least = min(len(columns), max(2, len(columns) // 2))
    is_data = (n >= least and not rows[i][0].startswith("# ") for i, (n, _) in enumerate(counts))
    first = next((i for i, verdict in enumerate(is_data) if verdict), len(rows) - 1)

    # R leaves the column of row names out of the header, and pandas leaves its name empty.
    n_cells = sum(bool(cell.strip()) for cell in rows[first])
    n_names = [
        sum(bool(cell.strip()) and not is_number(cell) for cell in row) for row in rows[:first]
    ]
    least_names = min(2, max(map(len, rows[first:])))
    candidates = [
        i
        for i in range(first)
        if n_names[i] >= max(least_names, min(n_cells, len(columns)) - 1)
        and len(rows[i]) <= len(rows[first]) + 1 + rows[i].count("")
        and not (counts[i][0] and counts[i][0] >= counts[i][1])
    ]
    candidates = [i for i in candidates if not _is_comment(rows[i])] or candidates[-1:]
    if candidates:
        # Of equals, take the first of the last unbroken run: a second is a row of units or faults.
        best = max(candidates, key=lambda i: (min(n_names[i], n_cells), cells.lines[i] - i, -i))
        return best, best + 1

    top = next(
        i for i, (n, _) in enumerate(counts) if n > (0 if len(rows[i]) > 1 else 1) or i == first
    )
    line, below = cells.lines[top], rows[top + 1 :]
    if (
        below
        and not rows[top][0].strip()
        and all(row[0].strip() for row in below)
        and all(rows[top][1:])
    ):
        return top, top + 1
    if counts[top][1]:
        raise _undecided(line, "has both words and numbers where the lines below have numbers")
    if _numbers_may_be_names(rows[top:], columns):
        if rows[top] == [str(j) for j in range(len(rows[top]))]:  # pandas' default names
            return top, top + 1
        raise _undecided(line, "holds numbers that count up, unlike those below")
    return None, top


def _holds_units(row: list[str], below: list[list[str]]) -> bool:
    """Say whether the row has words where numbers belong, and nothing in common with the data."""
    if any(is_number(cell) and cell.strip() != "1" for cell in row):  # 1 is CF's "no unit"
        return False
    words = {j: cell for j, cell in enumerate(row) if cell.strip() == "-" or not is_missing(cell)}
    words = {j: cell for j, cell in words.items() if not is_number(cell)}
    columns = _numeric_columns(below)
    # A row with a name and dashes is data with gaps. One of dashes alone says "no unit".
    are_dashes = all(cell.strip() == "-" for cell in words.values())
    n_units = len(words.keys() & columns) if are_dashes else _count(row, columns)[1]
    recurs = any(other[j : j + 1] == [cell] for other in below for j, cell in words.items())
    return n_units >= max(1, row.count("1")) and not recurs


def _past_units(cells: Cells, first: int) -> int:
    for _ in range(_MOST_ROWS_OF_UNITS):
        below = cells.rows[first + 1 : first + _ROWS_BESIDE_UNITS]
        if not below or not _holds_units(cells.rows[first], below):
            break
        word, shown = "line" if cells.delimiter else "row", filter(str.strip, cells.rows[first])
        message = f"{word} {cells.lines[first]} seems to hold units ({', '.join(shown)[:40]})"
        warnings.warn(f"{message}, and is skipped", stacklevel=2)
        first += 1
    return first


def find_header(cells: Cells, header_line: int | None) -> tuple[list[str] | None, int]:
    """Return the names, if any, and the index of the first row of data.

    `header_line` is None to detect it, and 0 if there is none.
    """
    if header_line == 0:
        return None, 0
    if header_line is None:
        header, first = _detect(cells)
        if skipped := (first if header is None else header):
            warnings.warn(f"skipped the title, up to line {cells.lines[skipped - 1]}", stacklevel=2)
    elif header_line in cells.lines:
        header = cells.lines.index(header_line)
        first = header + 1
    else:
        raise ValueError(f"--header {header_line}: that line is empty or past the end")
    if header is None:
        return None, first
    names, first = [name.strip() for name in cells.rows[header]], _past_units(cells, first)
    if names[0] == "#" and cells.delimiter == " ":  # as np.savetxt writes it
        return names[1:], first
    return [names[0].removeprefix("# "), *names[1:]], first
