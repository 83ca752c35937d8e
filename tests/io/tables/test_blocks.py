"""A long text table is read in chunks by pandas. It must equal the reading cell by cell."""

import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from copulakit.io.tables import _text
from copulakit.io.tables._block import Dialect
from copulakit.io.tables._read import read_table
from table_files import choose_features

ODD_CELLS = [
    *("", " ", "NA", "n/a", "-", "nan", "inf", "1e999", "True", "007", " 08", '"09"', "1_0", "5%"),
    *("12345678901234567891", "-0", "+3", "1e3", "0x1F", "word", '5" pipe', '"a""b"', "Zürich"),
    *(
        '"two\nlines"',
        '"a@b"',
        '"x\r\ny"',
        "2024-01-05",
        "0·1234567890123456789",
        "Mean",
        "None",
        "no",
    ),
]


def in_small_chunks(patch, size):
    patch.setattr(_text, "OPENING_BYTES", 200)
    patch.setattr(_text, "SAMPLED_ROWS", 20)
    patch.setattr(_text, "MOST_CHUNK_BYTES", size)


def reading(path):
    try:
        with warnings.catch_warnings(action="ignore"):
            table = read_table(path, Dialect(header_line=1))
            blocks = list(table.blocks(range(4)))
            cells = [
                [cell for block in blocks for cell in block.columns[j].values] for j in range(4)
            ]
            columns = [
                (c.name, cells[c.position], [*map(repr, c.numbers + 0)], c.profile.first_word)
                for c in table.columns
            ]
    except ValueError as error:
        return str(error), 1
    profiles = [column.profile for column in table.columns]
    facts = [
        (p.n_words, p.are_whole and (p.has_leading_zeros, p.has_long_integers)) for p in profiles
    ]
    return (columns, facts, [*map(table.line_of, range(len(table)))]), table.n_blocks


@pytest.mark.slow
@settings(phases=[Phase.generate])  # shrinking such a table takes minutes
@given(
    changes=st.lists(st.tuples(st.integers(45, 99), st.integers(0, 4), st.sampled_from(ODD_CELLS))),
    whole_lines=st.dictionaries(st.integers(45, 99), st.sampled_from(["", "@@@", "1", "1@2@3@4@"])),
    marks=st.sampled_from([",.", ";,", "\t.", "|."]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    size=st.sampled_from([150, 400]),
)
def test_chunks_equal_the_careful_reading(
    tmp_path_factory, changes, whole_lines, marks, ending, encoding, size
):
    rows = [[f"{i}·25", str(i * 7 % 11), f"name{i}", f"-{i}·5e-3"] for i in range(100)]
    for row, column, cell in changes:
        rows[row][column % 4] = cell
    lines = ["a@b@c@d", *(whole_lines.get(i, "@".join(row)) for i, row in enumerate(rows))]
    text = ending.join(lines).replace("@", marks[0]).replace("·", marks[1])
    path = tmp_path_factory.getbasetemp() / "chunks.csv"
    path.write_bytes(text.encode(encoding))
    expected, n_blocks = reading(path)
    assert n_blocks == 1
    with pytest.MonkeyPatch.context() as patch:
        in_small_chunks(patch, size)
        found, n_blocks = reading(path)
    assert found == expected
    assert n_blocks > 2 or isinstance(found, str)


@pytest.mark.parametrize("delimiter", [",", " ", ", "])
def test_doubles_come_back_to_the_bit_without_the_careful_reading(read, monkeypatch, delimiter):
    X = np.random.default_rng(0).normal(size=(6000, 3)) * [1e-200, 1, 1e30]
    careful, cells = [], _text.split_rows
    monkeypatch.setattr(_text, "split_rows", lambda *given: careful.append(1) or cells(*given))
    table = read("".join(delimiter.join(map(repr, row)) + "\n" for row in X.tolist()))
    np.testing.assert_array_equal(choose_features(table, None, [], False).values, X)
    assert (table.n_blocks, len(careful)) == (2, 1)


def test_what_a_late_row_shows_counts_for_the_whole_column(read, monkeypatch):
    in_small_chunks(monkeypatch, 100)
    rows = [f"{i},{i % 7}.5,{i // 99},{10 + i % 5},{i % 3}\n" for i in range(100)]
    text = "n,a,late,zip,b\n" + "".join(rows) + "100,1.5,1,01,2\nTotal,1,2,3,4.5\n"
    with pytest.warns(UserWarning, match=r"line 103 \(Total\)"):
        found = choose_features(read(text), None, [], False)
    assert (found.names, found.left_out) == (["a", "late", "b"], {"n": "ID", "zip": "ID"})


def test_a_decimal_mark_that_changes_late_is_not_guessed(read, monkeypatch):
    in_small_chunks(monkeypatch, 100)
    text = "a\tb\n" + "".join(f"1.{i:03}\t{i % 7}\n" for i in range(100)) + "2,5\t1\n"
    with pytest.raises(ValueError, match=r"column 'a'.* --decimal"):
        choose_features(read(text), None, [], False)


def test_a_file_that_changes_before_the_second_reading(read, monkeypatch, tmp_path):
    in_small_chunks(monkeypatch, 100)
    table = read("a,b\n" + "1.5,2\n" * 200)
    (tmp_path / "table").write_text("a,b\n1.5,2\n")
    with pytest.raises(ValueError, match="changed while"):
        list(table.blocks(()))


def test_short_lines_do_not_stand_for_millions_of_cells(read):
    with pytest.raises(ValueError, match="far fewer than its 16,000 fields"):
        read("a," * 15_999 + "a\n" + "1\n" * 5000, header_line=1, delimiter=",")
