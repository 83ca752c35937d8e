"""What each format says about itself is honoured, and other formats are named."""

import bz2
import gzip
import io
import pickle
import sqlite3
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import arff, savemat

from table_files import choose_features, written, xlsx

FRAME = pd.DataFrame({"a": [1.5, 2.5, 4], "b": [3, 1, 2]})


def chosen(table, wanted=None):
    return choose_features(table, wanted, [], False)


def with_sheet_changed(data, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w") as z,
    ):
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            z.writestr(name, source.read(name).replace(old, new))
    return out.getvalue()


FORMULAS = xlsx(data=[["a", "b", "sum"], *([i + 0.5, i % 3, f"=A{i}+B{i}"] for i in range(2, 8))])


@pytest.mark.parametrize("saved", [b"<v />", b"<v>0</v>"], ids=["openpyxl", "XlsxWriter"])
def test_formulas_without_saved_values_are_named(read, saved):
    with pytest.warns(UserWarning, match="formulas without saved values; open the workbook"):
        table = read(with_sheet_changed(FORMULAS, b"<v />", saved))
    assert chosen(table).left_out == {"sum": "formulas without saved values"}
    with pytest.raises(ValueError, match="column 'sum': it has formulas without saved values"):
        chosen(table, ["a", "sum"])


def test_a_sheet_of_unsaved_formulas_only(read):
    with pytest.raises(ValueError, match="it has formulas without saved values"):
        read(xlsx(data=[["a", "b"], ["=1", "=2"], ["=3", "=4"]]))


def test_saved_formulas_are_their_values(read):
    table = read(with_sheet_changed(FORMULAS, b"<v />", b"<v>7.25</v>"))
    assert table.columns[2].numbers.tolist() == [7.25] * 6


def test_formatted_blank_cells_and_a_table_that_is_not_in_the_corner(read):
    book = openpyxl.Workbook()
    for i, row in enumerate([["a", "b"], *FRAME.to_numpy().tolist(), [1, "#N/A"], ["#REF!", 1]], 5):
        for j, value in enumerate(row, 3):
            book.active.cell(i, j, value)
        book.active.cell(i * 100_000, 2**14).number_format = "0.00"
    table = read(written(book.save))
    np.testing.assert_array_equal(table.columns[1].numbers, [3, 1, 2, np.nan, 1])
    with pytest.raises(ValueError, match="row 10, column 'a': '#REF!' is not"):
        chosen(table)


def test_numbers_in_a_sheet_do_not_follow_the_decimal_mark_of_its_text(read):
    table = read(xlsx(data=[["a", "b"], ["1,5", 1], ["2,25", 5], [1.125, 2]]))
    assert table.columns[0].numbers.tolist() == [1.5, 2.25, 1.125]


ARFF = """@relation r
@attribute "x y" real
@attribute grade {3, 1, 2}
@attribute z integer
@attribute when date "yyyy-MM-dd"
@attribute note string
@data
1.5,1,?,2024-01-31,'it\\'s, so'
{2 7, 4 'a b'}
"""


def test_arff_quotes_gaps_and_sparse_rows(read):
    table = read(ARFF)
    assert chosen(table).left_out == dict.fromkeys(["grade", "when", "note"], "text")
    np.testing.assert_array_equal(chosen(table).values[["x y", "z"]], [[1.5, np.nan], [0, 7]])
    assert [table.columns[j].cells.tolist() for j in (1, 4)] == [["1", "3"], ["it's, so", "a b"]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.5,1,", "1.5,", "line 8: it has 4 values, not 5"),
        ("so'", "so", "line 8: a quotation mark"),
        ("{2 7", "{5 7", "line 9: there is no attribute number 5"),
        ("integer", "relational", "line 4: attributes of the type 'relational'"),
        ("1.5,", "big,", "line 8, column 'x y': 'big' is not"),
    ],
)
def test_arff_faults(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        chosen(read(ARFF.replace(old, new)))


@pytest.mark.parametrize("kind", ["parquet", "feather"])
def test_codes_of_categories_are_no_measurements(read, kind):
    codes = np.arange(len(FRAME)) % 3
    frame = FRAME.assign(site=pd.Categorical(codes), grade=pd.Categorical(codes, ordered=True))
    found = chosen(read(written(getattr(frame, f"to_{kind}"))))
    assert (found.left_out, found.names) == ({"site": "category"}, [*FRAME, "grade"])


def test_text_that_is_stored_as_views(read):
    pa, feather = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.feather")
    words = pa.array(["a word of more than twelve bytes", None, "b"], pa.string_view())
    coded = pa.DictionaryArray.from_arrays([2, 0, 0], words)
    numbers = pa.array(["1.5", "2.5", None], pa.string_view())
    table = pa.table({"x": [1, 5, 2], "y": numbers, "word": words, "coded": coded})
    found = chosen(read(written(lambda file: feather.write_feather(table, file))))
    assert found.left_out == {"word": "text", "coded": "text"}
    np.testing.assert_array_equal(found.values["y"], [1.5, 2.5, np.nan])


def test_the_advice_on_an_spss_file_works(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    labels = {"mood": {1: "low", 5: "high"}}  # only the ends of a scale have words
    frame = pd.DataFrame({"age": [31.0, 58, 40], "mood": [1.0, 3, 5]})
    pytest.importorskip("pyreadstat").write_sav(frame, "t.sav", variable_value_labels=labels)
    with pytest.raises(ValueError, match="install pyreadstat") as refusal:
        read((tmp_path / "t.sav").read_bytes())
    exec(str(refusal.value).partition("in Python: ")[2], {"pandas": pd, "FILE": "t.sav"})
    pd.testing.assert_frame_equal(chosen(read((tmp_path / "table.csv").read_bytes())).values, frame)


def test_public_files_equal_their_fields_own_readers(read, shared):
    files = shared / "data" / "files"
    iris = pd.DataFrame(arff.loadarff(files / "iris.arff")[0]).iloc[:, :4]
    pd.testing.assert_frame_equal(chosen(read((files / "iris.arff").read_bytes())).values, iris)
    sheet = chosen(read((files / "iris.ods").read_bytes())).values
    assert (sheet.to_numpy() != iris.to_numpy()).any(axis=1).sum() <= 2  # UCI's two known slips
    data = (files / "Sample_Well_A02.fcs").read_bytes()
    channels = np.frombuffer(data[2816:], ">u2").reshape(37_395, 8)  # as its header says
    np.testing.assert_allclose(
        chosen(read(data)).values["FL1-Height"], 10 ** (channels[:, 2] / 256)
    )


@pytest.mark.parametrize("order", "CF")
def test_arrays_in_either_order_and_records(read, order):
    array = np.asarray(FRAME.to_numpy(), order=order)
    np.testing.assert_array_equal(chosen(read(written(lambda f: np.save(f, array)))).values, array)
    records = FRAME.assign(day=np.datetime64("2024-01-31")).to_records(index=False)
    table = read(written(lambda file: np.save(file, records)))
    assert chosen(table).left_out == {"day": "text"}
    assert table.columns[2].cells[0] == "2024-01-31 00:00:00"


def database():
    connection = sqlite3.connect(":memory:")
    FRAME.to_sql("t", connection)
    data = connection.serialize()
    connection.close()
    return data


OTHERS = {
    "cells.h5ad": (b"\x89HDF\r\n\x1a\n" + bytes(99), "an AnnData file.*anndata.read_h5ad"),
    "t.dta": (written(FRAME.to_stata), "a Stata file.*read_stata"),
    "t.mat": (written(lambda file: savemat(file, {"a": [1]})), "a MATLAB file"),
    "t.json": (FRAME.to_json(orient="records"), "JSON.*read_json"),
    "t.xls": (FRAME.to_html(), "a web page.*read_html"),
    "t.pkl": (pickle.dumps(FRAME), "a Python pickle"),
    "t.db": (database(), "an SQLite database"),
    "t.rds": (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "an RDS file.*readRDS"),
    "t.csv.bz2": (bz2.compress(FRAME.to_csv().encode()), "packed with bzip2.*unpack"),
    "t.zip": (written(lambda file: FRAME.to_csv(file, compression="zip")), "a ZIP archive"),
    "t.npz": (written(lambda file: np.savez(file, a=[1])), "an .npz archive"),
    "t.nc": (b"CDF\1" + bytes(28), "a NetCDF file.*copulakit distributions"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_formats_are_named_with_a_way_out(read, name):
    with pytest.raises(ValueError, match=f"it is {OTHERS[name][1]}"):
        read(OTHERS[name][0], name)
