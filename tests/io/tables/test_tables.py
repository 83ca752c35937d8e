import csv
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from copulakit.io.tables._features import check_complete
from copulakit.io.tables._numbers import parse_number
from copulakit.io.tables._read import Dialect, read_table
from copulakit.io.tables._results import with_results
from copulakit.io.tables._write import write_table
from table_files import choose_features, ods, xls, xlsx
from table_files import written as written_by

CLEAN = "name,mass,temp\nZürich,1200.5,-3.25\nKöln,980,0.5\nLyon,1010.75,12\n"
VALUES = [[1200.5, -3.25], [980, 0.5], [1010.75, 12]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
IGNORE_NOTES = pytest.mark.filterwarnings("ignore::UserWarning")


def features(table, wanted=None, excluded=(), skip_missing=False):
    chosen = choose_features(table, wanted, excluded, skip_missing)
    check_complete(table, chosen, "this test needs it")
    return chosen


ROWS = [
    ["name", "mass", "temp"],
    ["Zürich", *VALUES[0]],
    ["Köln", *VALUES[1]],
    ["Lyon", *VALUES[2]],
]
SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "mixed encodings": CLEAN.encode().replace("ö".encode(), b"\xf6"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("1010", "1.010"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "Excel's hint": "sep=;\r\n" + EUROPEAN,
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "title": "Field survey\n\n" + CLEAN,
    "title with a comma": "Field survey, spring 2024\n" + CLEAN,
    "padded title": "Field survey;;\nYear;2024;\n;;\n" + EUROPEAN,
    "comments": "# exported, by hand, today\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "total": CLEAN + "Total,3191.25,9.25\n",
    "xlsx": xlsx(data=ROWS),
    "xlsx with a title and notes": xlsx(notes=[["Read me"]], data=[["Survey"], [], *ROWS]),
    "units": CLEAN.replace("temp\n", "temp\n,kg,C\n"),
    "dashes for units": CLEAN.replace("temp\n", "temp\n,-,-\n"),
    "xls": xls(ROWS),
    "xls with a title and units": xls([["Survey"], [], ROWS[0], ["", "kg", "°C"], *ROWS[1:]]),
    "ods": ods(ROWS),
    "Feather": written_by(pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_feather),
    "ARFF": "% plants\n@RELATION r\n@attribute name string\n@attribute 'mass' REAL\n"
    "@attribute temp numeric\n\n@data\n'Zürich', 1200.5, -3.25\n% note\nKöln,980,0.5 % late\n"
    '{0 "Lyon", 1 1010.75, 2 12}, {2}\n',
    "Parquet": pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("name").to_parquet(),
}


@IGNORE_NOTES
@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, content):
    table = read(content)
    chosen = features(table)
    assert chosen.values.to_dict("split", index=False) == {
        "columns": ["mass", "temp"],
        "data": VALUES,
    }
    assert chosen.left_out == {"name": "text"}
    assert [cell.strip() for cell in table.columns[0].cells[:3]] == ["Zürich", "Köln", "Lyon"]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@IGNORE_NOTES
@pytest.mark.parametrize(
    ("content", "left_out"),
    [
        ("1200.5,-3.25\n980,0.5\n1010.75,12", {}),
        ("1200,5;-3,25\n980;0,5\n1010,75;12", {}),
        ("Survey\n1200.5,-3.25\n980,0.5\n1010.75,12", {}),
        ("a,1200.5,-3.25\nb,980,0.5\nc,1010.75,12", {"column_1": "text"}),
        ("# mass temp\n1.2005e+03 -3.25\n980 0.5\n1010.75 12", {}),
        ('"","mass","temp"\n"4",1200.5,-3.25\n"9",980,0.5\n"2",1010.75,12', {"column_1": "ID"}),
        ('"mass" "temp"\n"4" 1200.5 -3.25\n"9" 980 0.5\n"2" 1010.75 12', {"column_1": "ID"}),
        ("mass\ttemp\na\t1200.5\t-3.25\nb\t980\t0.5\nc\t1010.75\t12", {"column_1": "text"}),
        (",0,1\n0,1200.5,-3.25\n1,980,0.5\n2,1010.75,12", {"column_1": "ID"}),
        ("0,1\n1200.5,-3.25\n980,0.5\n1010.75,12", {}),
        (npy(np.array(VALUES, dtype=">f4")), {}),
    ],
)
def test_missing_headers_and_row_names(read, content, left_out):
    chosen = features(read(content))
    assert (chosen.values.to_numpy().tolist(), chosen.left_out) == (VALUES, left_out)


def test_guesses_are_announced(read):
    with pytest.warns(UserWarning, match="Windows-1252; --encoding"):
        read(SAVED_AS["Windows code page"])
    with pytest.warns(UserWarning, match="skipped the title, up to line 1"):
        read(SAVED_AS["title"])
    with pytest.warns(UserWarning, match=r"line 2 seems to hold units \(kg, C\)"):
        read(SAVED_AS["units"])
    with pytest.warns(UserWarning, match=r"line 5 \(Total\) is a summary"):
        assert features(read(SAVED_AS["total"])).is_used.tolist() == [True] * 3 + [False]


@pytest.mark.parametrize(
    ("content", "message", "dialect", "first_row"),
    [
        ("a;b\n1.200;7\n950;8\n", "'1.200' may have .* --decimal", {"decimal": ","}, [1200, 7]),
        ('a,b\n"1,200",7\n950,8\n', "--decimal", {"decimal": "."}, [1200, 7]),
        ("a,2020,2021\nx,1.5,2.5\ny,3.5,0.5\n", "--header 1", {"header_line": 1}, [1.5, 2.5]),
        ("a,7\n1.5,2.5\n3.5,0.5\n", "both words and numbers", {"header_line": 1}, [1.5, 2.5]),
        ("1,2\n1.5,2.5\n3.5,0.5\n", "--no-header", {"header_line": 0}, [1, 2]),
        (
            "あ,b\n1,7\n3,2\n".encode("shift_jis") + b"\x81\x40",
            "--encoding",
            {"encoding": "shift_jis"},
            [1, 7],
        ),
        (
            xlsx(one=ROWS, two=ROWS[:1] + ROWS[2:]),
            "one, two .* --sheet",
            {"sheet": "two"},
            VALUES[1],
        ),
    ],
    ids=range(7),
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(
    read, content, message, dialect, first_row
):
    with pytest.raises(ValueError, match=message):
        features(read(content))
    assert features(read(content, **dialect)).values.iloc[0].tolist() == first_row


@IGNORE_NOTES
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\n" + CLEAN.replace("980", "broken"), "line 5, column 'mass': 'broken' is not"),
        (CLEAN.replace("1200.5", "12OO"), "line 2, column 'mass': '12OO' is not"),
        (CLEAN.replace("980", "inf"), "line 3, column 'mass': 'inf' is not"),
        (CLEAN.replace("980", "9_80"), "line 3, column 'mass': '9_80' is not"),
        (CLEAN.replace("temp\n", "temp\nLyon,kg,C\n"), "line 2, column 'mass': 'kg' is not"),
        (CLEAN.replace("Zürich", '"Zü\nrich"').replace("980", "NA"), "line 4, .* --skip-missing"),
        (CLEAN.replace(",0.5", ""), "line 3, column 'temp': the value is missing"),
        (CLEAN.replace("Köln", "Köln, Ost"), "line 3 has 4 fields, not 3"),
        (CLEAN.replace("Köln", '"Köln'), "line 3: a quotation mark is not closed"),
        (xlsx(data=[*ROWS, ["Bern", "#DIV/0!", 1]]), "row 5, column 'mass'"),
        ("name,mass\na,1\nb,2\n", r"needs two numeric columns, but found 1. Left out: name \(text"),
        ("", "empty"),
        ("a,b\n", "no row holds numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (xlsx(data=ROWS)[:-200], "damaged"),
        (npy(np.zeros((2, 2, 2))), "two axes"),
        (npy(np.array([[1, None]])), "Python objects"),
        (("1," * 20_000 + "\n") * 2, "past the limit"),
    ],
    ids=range(19),
)
def test_faults_are_reported_with_their_place(read, content, message):
    with pytest.raises(ValueError, match=message):
        features(read(content))


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1 234,5", ",", 1234.5), ("1'234.5", ".", 1234.5), ("12,34,567", ".", 1234567),
        ("\N{MINUS SIGN}3e-2", ".", -0.03), ("12.3%", ".", 0.123), ("-$1,200", ".", -1200),
        ("(45.50)", ".", -45.5), ("4,5 €", ",", 4.5), (",5", ",", 0.5), ("1,5", ".", None),
        ("31.01.2024", ",", None), ("1e999", ".", None), ("0,123", ".", None), ("(4", ".", None),
    ],
)  # fmt: skip
def test_numbers_as_people_write_them(cell, decimal, value):
    assert parse_number(cell, decimal) == value


def test_which_columns_are_used(read):
    header = "n,a,patient_id,zip,b,label,same,blank,date,grid\n"
    rows = (
        f"{i},{i * i}.5,{i * 7 % 5},0{i}1,{i % 3},{i % 2},4,,{45000 + i},{-i}\n" for i in range(6)
    )
    table = read(header + "".join(rows))
    assert features(table).left_out == {
        **dict.fromkeys(["n", "patient_id", "zip"], "ID"),
        **{"label": "labels", "same": "constant", "blank": "empty", "date": "date"},
    }
    assert list(features(table, ["B,1", "label"]).values) == ["b", "n", "label"]
    assert list(features(table, excluded=["b"]).values) == ["a", "grid"]
    with pytest.raises(ValueError, match="no column 'c'; it has n, a"):
        features(table, ["a", "c"])


RISKY = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=x", "a\r=b", "007", "-5", "12345678901234567890"]


def written(read, path):
    text = io.StringIO()
    csv.writer(text).writerows(
        [["=name", "x", "y"]] + [[cell, i, f"{i}.5"] for i, cell in enumerate(RISKY)]
    )
    table = read(text.getvalue())
    write_table(path, with_results(table, ["x", "y"], {"label": np.arange(len(RISKY))}, path))
    return path


@pytest.mark.parametrize(("name", "delimiter"), [("a.csv", ","), ("a.tsv.gz", "\t")])
def test_no_cell_of_a_text_file_runs_as_a_formula(read, tmp_path, name, delimiter):
    with (gzip.open if name.endswith("gz") else open)(
        written(read, tmp_path / name), "rt", newline=""
    ) as file:
        rows = list(csv.reader(file, delimiter=delimiter))
    assert [row[0] for row in rows] == ["'" + cell for cell in ["=name", *RISKY[:5]]] + RISKY[5:]
    assert rows[2][1:] == ["1", "1.5", "1"]


def test_typed_files_keep_text_as_text_and_numbers_as_numbers(read, tmp_path):
    sheet = openpyxl.load_workbook(written(read, tmp_path / "a.xlsx")).active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert [cell.value for cell in sheet[2]] == ["=1+1", 0, 0.5, 0]
    frame = pd.read_parquet(written(read, tmp_path / "a.parquet"))
    assert (frame["=name"].tolist(), frame["y"].dtype) == (RISKY, float)


@pytest.mark.parametrize("delimiter", ["\t", ", ", "; "])
def test_a_number_in_a_name_does_not_make_spaces_the_delimiter(tmp_path, delimiter):
    rows = [["name", "a", "b"], *([f"plot {i}", f"{i}.5", "2"] for i in range(10, 20))]
    (tmp_path / "t.txt").write_text("".join(delimiter.join(row) + "\n" for row in rows))
    name, a, _ = read_table(tmp_path / "t.txt", Dialect()).columns
    assert (name.cells[0], a.name, a.numbers[0]) == ("plot 10", "a", 10.5)
