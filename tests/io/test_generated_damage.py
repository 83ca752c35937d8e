"""Readers get generated bad input. They may read it, or raise a ValueError that names the file."""

import gzip
import io
import json
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import copulakit as ck
from copulakit.io.grids._read import read_grid
from copulakit.io.grids._read_long_table import long_table_units
from copulakit.io.peaks._read import PeakReader
from copulakit.io.tables._read import Dialect, read_table
from table_files import choose_features, fcs, ods, written, xls

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # notes on what was guessed

SAVED = Path(__file__).with_name("saved")
TABLE = pd.DataFrame({"unit": [*"aabbcc"], "x": np.arange(6) ** 2 / 7, "value": [3, 1, 4, 1, 5, 9]})
ROWS = [list(TABLE), *TABLE.to_numpy().tolist()]
PIECES = [
    *(character.encode() for character in '\t\n\r ,;|"#-.%(_\0'),
    *(b"", b"e999", b"9" * 30, b"1e308", b"nan", b"inf", b"NA", b"Total", b"sep=", b"track "),
    *(b"\xff", b"\x81", b"\xff\xfe", b"\xef\xbb\xbf", "٣²".encode(), b"PAR1", b"\x1f\x8b"),
]


TABLES = {
    "csv": lambda: TABLE.to_csv(index=False).encode(),
    "european": lambda: b"A title\n" + TABLE.to_csv(sep=";", decimal=",").encode(),
    "spaces": lambda: TABLE.to_string(header=False).encode(),
    "utf-16": lambda: TABLE.to_csv(sep="\t").encode("utf-16"),
    "gzip": lambda: gzip.compress(TABLE.to_csv().encode(), mtime=0),
    "npy": lambda: written(lambda file: np.save(file, TABLE[["x", "value"]])),
    "parquet": lambda: written(TABLE.to_parquet),
    "xlsx": lambda: written(TABLE.to_excel),
    "xls": lambda: xls(ROWS),
    "ods": lambda: ods(ROWS),
    "feather": lambda: written(TABLE.to_feather),
    "arff": lambda: (
        b"@relation r\n@attribute u {a,b}\n@attribute x real\n@attribute 'v w' real\n@data\n"
        b"a,1.5,3\n'b',?,1\n{1 2.5, 2 4}\n"
    ),
    "fcs": lambda: fcs([[1, 2, 3], [6, 5, 9]], ["A", "B", "C"], ["", "CD3", ""]),
}
PEAKS = {
    "narrowPeak": b"chr1\t10\t90\tp\t7\t.\t3.5\t2\t1\t40\n" * 3,
    "broadPeak": b"track x\n" + b"chr1 10 90 p 7 + 3.5 2 1\n" * 3,
    "bed": b"chr1\t10\t90\tp\t7\t-\n" * 3,
    "gappedPeak": b"chr1\t10\t90\tp\t7\t.\t10\t90\t0\t2\t5,5\t0,75\t3.5\t2\t1\n" * 3,
    "seacr": b"chr1\t10\t90\t3.5\t2\tchr1:20-30\n" * 3,
    "sicer": b"chr1\t10\t90\t40\t12\t1e-5\t3.5\t0.01\n" * 3,
    "epic2": b"chr1\t10\t90\t1e-5\t9\t.\t40\t12\t0.01\t3.5\n" * 3,
    "homer": b"#PeakID\tchr\tstart\tend\tstrand\n" + b"p\tchr1\t10\t90\t+\t3.5\n" * 3,
    "macs": b"chr\tstart\tend\tlength\tpileup\n" + b"chr1 10 90 81 50 9 3 3.5 2 p\n" * 3,
    "gff": b"##gff\n" + b"chr1\tsource\tpeak\t10\t90\t7\t+\t.\tID=p\n" * 3,
}


@st.composite
def damaged(draw, data):
    result = bytearray(data)
    for _ in range(draw(st.integers(1, 6))):
        at = draw(st.integers(0, len(data)))
        length = draw(st.sampled_from([0, 1, 1, 1, 3, 20, len(data)]))
        result[at : at + length] = draw(st.sampled_from(PIECES) | st.binary(min_size=1, max_size=3))
    return bytes(result)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "input"


@contextmanager
def may_be_refused(path):
    try:
        yield
    except ValueError as error:
        assert str(error).startswith(str(path))  # noqa: PT017


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.slow
def test_tables(path, kind):
    @given(damaged(TABLES[kind]()), st.booleans())
    def check(data, skips_missing):
        path.write_bytes(data)
        with may_be_refused(path):
            table = read_table(path, Dialect())
            with may_be_refused(path):
                assert long_table_units(table, ["1", "3"], None).variables
            values = choose_features(table, None, [], skips_missing).values
            assert values.shape[1] > 1
            is_finite = np.isfinite(values.to_numpy())
            assert is_finite.all() if skips_missing else is_finite.any(axis=1).all()
            assert not np.isinf(values.to_numpy()).any()

    check()


@pytest.mark.sweep
@pytest.mark.parametrize("kind", PEAKS)
@given(data=st.data(), is_named=st.booleans(), keeps_names=st.booleans())
def test_peak_files(path, kind, data, is_named, keeps_names):
    path.write_bytes(data.draw(damaged(PEAKS[kind])))
    with may_be_refused(path):
        peaks = PeakReader(kind if is_named else None, keeps_names=keeps_names).read(path)[0]
        assert len(peaks)
        assert np.isfinite(peaks.signals).all()
        assert ((peaks.starts >= 0) & (peaks.starts <= peaks.ends)).all()


@pytest.mark.parametrize("form", ["npz", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_grids(path, form):
    import xarray

    heat = np.arange(24.0).reshape(2, 3, 4)
    if form == "npz":
        path.write_bytes(written(lambda file: np.savez(file, heat=heat, level=[1, 2])))
    else:
        dataset = xarray.Dataset({"heat": (("time", "lat", "lon"), heat, {"valid_min": 1.0})})
        dataset.assign_coords(lat=[1.0, 2, 3]).to_netcdf(path, format=form, engine="netcdf4")

    @given(damaged(path.read_bytes()))
    def check(data):
        path.unlink()  # HDF5 knows a file that it failed to open by its inode
        path.write_bytes(data)
        with may_be_refused(path):
            units = read_grid(path, None, None, None)
            assert {len(one) for one in units.variables.values()} == {len(units.places)}

    check()


def entries(node):
    """List every (container, key) of a JSON tree."""
    keys = (
        list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    )
    return [entry for key in keys for entry in [(node, key), *entries(node[key])]]


ODD_VALUES = [
    None,
    -1,
    0,
    1.5,
    10**12,
    np.nan,
    np.inf,
    "",
    "frank",
    [],
    [1],
    {},
    {"array": "0.npy"},
]
ODD_ARRAYS = [
    *(np.negative, np.ravel, np.zeros_like, np.atleast_3d, np.sum),
    *(lambda a: a[1:], lambda a: a[:0], lambda a: a[::-1], lambda a: a * np.nan),
    *(lambda a: a + np.inf, lambda a: a.astype(str), lambda a: a.astype(complex)),
]


def answers_of(model):
    if hasattr(model, "logpdf"):
        return model.logpdf(np.full(model.dim, 0.4))
    if isinstance(model, ck.CoClust):
        return model.labels_[model.index_matrix_] + model.theta_
    if isinstance(model, ck.DistributionClustering):
        return model.predict_proba([np.linspace(-1, 1, 12).reshape(3, 4)] * len(model.thresholds_))
    X = np.full((3, model.n_features_in_), 0.4)
    names = getattr(model, "feature_names_in_", None)
    table = X if names is None else pd.DataFrame(X, columns=names)
    if isinstance(model, ck.MixtureImputer):
        filled = pd.DataFrame(model.transform(table * np.nan)).infer_objects()
        return filled.select_dtypes("number").to_numpy(float)
    if isinstance(model, ck.MixtureOutlierDetector):
        return model.score_samples(table)
    return model.predict_proba(table)


@pytest.mark.parametrize("file", sorted(SAVED.glob("*.ck")), ids=lambda file: file.stem)
@given(data=st.data())
@pytest.mark.slow
def test_a_model_with_sound_checksums_is_refused_or_works(path, file, data):
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = data.draw(st.just("model.json") | st.sampled_from(list(members)))
    if name == "model.json":
        index = json.loads(members[name])
        places = entries(index)
        container, key = places[data.draw(st.integers(0, len(places) - 1))]
        container[key] = data.draw(st.sampled_from(ODD_VALUES))
        if data.draw(st.integers(0, 4)) == 0:
            del container[key]
        members[name] = json.dumps(index)
    else:
        array = np.load(io.BytesIO(members[name]))
        changed = data.draw(st.sampled_from(ODD_ARRAYS))(array)
        members[name] = written(lambda file: np.save(file, changed))
    with zipfile.ZipFile(path, "w") as archive:
        for member in members.items():
            archive.writestr(*member)

    model = None
    with may_be_refused(path):
        model = ck.load(path)
    assert model is None or not np.isnan(answers_of(model)).any()
