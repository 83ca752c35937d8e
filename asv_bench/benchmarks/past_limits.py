"""An input just past each limit that the manual states, and how quickly it is refused.

`python -m benchmarks.past_limits` tries them all with 2 GB of address space, and prints JSON.
"""

import contextlib
import io
import json
import os
import struct
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import copulakit as ck
from copulakit.cli import main

ADDRESS_SPACE = 2_048_000_000
Attempt = Callable[[], object]
# Each case makes its input in the present folder, and returns the call that must refuse it.
CASES: dict[str, tuple[Callable[[], Attempt], str]] = {}


def case(limit: str) -> Callable[[Callable[[], Attempt]], None]:
    def register(prepare: Callable[[], Attempt]) -> None:
        CASES[prepare.__name__] = prepare, limit

    return register


def command(line: str) -> Attempt:
    def attempt() -> None:
        with contextlib.redirect_stderr(io.StringIO()) as said, contextlib.suppress(SystemExit):
            if main([*line.split(), "--quiet"]) == 0:
                return
        raise ValueError(said.getvalue())

    return attempt


def _hollow(name: str, start: bytes, size: int) -> None:
    """Write a file whose zeros take no room on the disk."""
    Path(name).write_bytes(start)
    os.truncate(name, size)


def _hollow_npy(name: str, shape: tuple[int, ...]) -> None:
    header = {"descr": "|u1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    _hollow(name, file.getvalue(), file.tell() + int(np.prod(shape)))


def _normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=shape)


@case("2 GiB")
def table_bytes() -> Attempt:
    _hollow("t.csv", b"a,b\n1,2\n", 2**31 + 1)
    return command("cluster t.csv --model copula-mixture")


@case("2 GiB")
def folder_bytes() -> Attempt:
    Path("parts").mkdir()
    for name in "ab":
        _hollow(f"parts/{name}.csv", b"a,b\n1,2\n", 2**30 + 1)
    return command("coclust parts")


@case("2 GiB or 200 times")
def gzip_expansion() -> Attempt:
    packer, rows = zlib.compressobj(9, wbits=-15), b"1,2\n" * 2**18
    piece = packer.compress(rows) + packer.flush(zlib.Z_FULL_FLUSH)  # which can be repeated
    trailer = packer.flush() + struct.pack("<II", 0, 2049 * len(rows))
    Path("t.gz").write_bytes(b"\x1f\x8b\x08" + bytes(7) + piece * 2049 + trailer)
    return command("cluster t.gz")


@case("16,384")
def table_columns() -> Attempt:
    Path("t.csv").write_text(("1," * 16_384 + "1\n") * 3)
    return command("cluster t.csv")


@case("16,777,216")
def line_length() -> Attempt:
    Path("t.csv").write_text("1," * 2**23 + "1\n")
    return command("cluster t.csv")


@cache
def _many_values(kind: str) -> str:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pa.table({name: pa.nulls(2**23 + 1) for name in "ab"})
    opener = pq.ParquetWriter if kind == "parquet" else pa.ipc.new_file
    with opener(f"many.{kind}", table.schema) as writer:
        for _ in range(16):
            writer.write_table(table)
    return f"many.{kind}"


@case("2 GiB")
def parquet_values() -> Attempt:
    return command(f"idr --table {_many_values('parquet')}")


@case("2 GiB or 200 times")
def parquet_expansion() -> Attempt:
    return command(f"cluster {_many_values('parquet')}")


@case("2 GiB or 200 times")
def feather_expansion() -> Attempt:
    return command(f"cluster {_many_values('feather')}")


@case("512 MiB")
def parquet_batch() -> Attempt:
    import pyarrow as pa
    import pyarrow.parquet as pq

    texts = pa.DictionaryArray.from_arrays(np.zeros(2**13 + 1, np.int32), ["x" * 2**16])
    pq.write_table(pa.table({"a": texts}), "t.parquet", store_schema=False)
    return command("cluster t.parquet")


@case("33,554,432 cells")
def workbook_cells() -> Attempt:
    import openpyxl

    book = openpyxl.Workbook()
    book.active.cell(1, 1, 1)
    book.active.cell(2**11 + 1, 2**14, 1)
    book.save("t.xlsx")
    return command("cluster t.xlsx")


@case("2 GiB")
def sparse_arff_values() -> Attempt:
    attributes = "".join(f"@attribute a{j} real\n" for j in range(2**12))
    Path("t.arff").write_text(f"@relation r\n{attributes}@data\n" + "{}\n" * (2**16 + 1))
    return command("cluster t.arff")


@case("2 GiB")
def fcs_bytes() -> Attempt:
    _hollow("t.fcs", b"FCS3.0    ", 2**31 + 1)
    return command("cluster t.fcs")


@case("1,048,575 rows")
def sheet_rows() -> Attempt:
    _hollow_npy("t.npy", (2**20, 2))
    return command("cluster t.npy -o o.xlsx")


@case("2 GiB")
def peak_bytes() -> Attempt:
    _hollow("a.bed", b"chr1\t1\t2\tp\t3\n", 2**31 + 1)
    return command("idr -s a.bed a.bed")


@case("30,000,000")
def peak_pairs() -> Attempt:
    Path("a.bed").write_text("chr1\t1\t90\tp\t3\n" * 5478)
    return command("idr -s a.bed a.bed -p a.bed")


@case("limit of 100")
def peak_files() -> Attempt:
    return command("idr -s" + " a.bed" * 101)


@case("limit of 100")
def replicates() -> Attempt:
    return partial(ck.IDR().fit, _normal(200, 101))


@case("500,000,000")
def grid_values() -> Attempt:
    import netCDF4

    with netCDF4.Dataset("g.nc", "w") as grid:
        for name, length in {"level": 5, "lat": 10_001, "lon": 10_000}.items():
            grid.createDimension(name, length)
        grid.createVariable("heat", "f8", ("level", "lat", "lon"), zlib=True)
    return command("distributions g.nc")


@case("limit of 100")
def long_table_variables() -> Attempt:
    Path("t.csv").write_text("unit,variable,value\n" + "".join(f"a,v{j},1\n" for j in range(101)))
    return command("distributions t.csv")


def _model_file(model: str, level: int, **members: bytes) -> Attempt:
    with zipfile.ZipFile("m.ck", "w", zipfile.ZIP_DEFLATED, compresslevel=level) as archive:
        archive.writestr(
            "model.json", f'{{"format":"copulakit model","version":1,"model":{model}}}'
        )
        for name, content in members.items():
            archive.writestr(name, content)
    return partial(ck.load, "m.ck")


@case("256 times")
def model_expansion() -> Attempt:
    return _model_file("[" + "0," * 2**23 + "0]", 6)


@case("2,097,152")
def model_index() -> Attempt:
    return _model_file("[" + "[]," * 2**21 + "0]", 1)


@case("more than once")
def model_array_named_again() -> Attempt:
    np.save(file := io.BytesIO(), np.zeros(2**20))
    return _model_file(json.dumps([{"array": "a"}] * 2000), 6, a=file.getvalue())


@case("3,000 channels")
def image_channels() -> Attempt:
    _hollow_npy("i.npy", (100, 100, 3001))
    return command("segment i.npy")


@case("3,000 channels")
def tiff_channels() -> Attempt:
    import tifffile

    layout = {"photometric": "minisblack", "planarconfig": "separate"}
    tifffile.imwrite("i.tif", shape=(3001, 100, 100), dtype=np.uint8, **layout)
    return command("segment i.tif")


@case("10,000,000")
def channels_not_reduced() -> Attempt:
    np.save("i.npy", np.random.default_rng(0).integers(0, 255, (50, 50, 1001), np.uint8))
    return command("segment i.npy -k 10 --dimensions none")


@case("178,956,970")
def image_pixels() -> Attempt:
    _hollow("i.pgm", b"P5 17895698 10 255\n", 178_957_000)
    return command("segment i.pgm")


@case("64 MiB")
def vrt_bytes() -> Attempt:
    _hollow("i.vrt", b"<VRTDataset>", 2**26 + 1)
    return command("segment i.vrt")


@case("100,000 files")
def vrt_files() -> Attempt:
    sources = "".join(f"<SourceFilename>{j}</SourceFilename>" for j in range(100_001))
    Path("i.vrt").write_text(f"<VRTDataset>{sources}</VRTDataset>")
    return command("segment i.vrt")


@case("134,217,728")
def region_pixels() -> Attempt:
    _hollow_npy("i.npy", (2**13 + 1, 2**14))
    return command("regions i.npy")


@case("1,073,741,824")
def region_values() -> Attempt:
    return partial(ck.find_regions, np.broadcast_to(np.uint8(0), (2**12 + 1, 2**12, 64)))


@case("32,511")
def scribbled_class() -> Attempt:
    scribbles = np.zeros((20, 20), np.uint16)
    scribbles[0, :2] = 1, 32_512
    return partial(ck.segment, _normal(20, 20, 3), scribbles=scribbles)


@case("268,435,456")
def geojson_bytes() -> Attempt:
    np.save("i.npy", _normal(20, 20, 3))
    with open("t.geojson", "wb") as file:
        file.truncate(2**28 + 1)
    return command("classify i.npy --training t.geojson")


@case("limit of 256")
def classifier_classes() -> Attempt:
    return partial(ck.MixtureClassifier().fit, _normal(1028, 2), np.arange(1028) % 257)


@case("1 to 256")
def components() -> Attempt:
    return partial(ck.GMCM(257).fit, _normal(1000, 2))


@case("limit of 256")
def known_classes() -> Attempt:
    Path("t.csv").write_text("a,b,c\n" + "".join(f"{j}.5,{j % 7}.5,k{j}\n" for j in range(257)))
    return command("cluster t.csv --known c")


@case("10,000,000")
def matrix_entries() -> Attempt:
    return partial(ck.TransformedMixture(10).fit, _normal(2000, 1001))


@case("2,147,483,647")
def rows_in_memory() -> Attempt:
    return partial(ck.GMCM(2).fit, np.broadcast_to(np.float64(1), (2**31, 2)))


@case("4,096")
def simplex_parameters() -> Attempt:
    return partial(ck.GMCM(2, solver="nelder-mead").fit, _normal(1000, 63))


@case("1e+06")
def degrees_of_freedom() -> Attempt:
    return partial(ck.SMCM(2, df=10**6 + 1).fit, _normal(100, 2))


@case("500")
def archimedean_dimensions() -> Attempt:
    return partial(ck.copulas.Frank, 2, 501)


@case("100")
def nested_dimensions() -> Attempt:
    return partial(ck.copulas.Nested, "frank", [2] * 100)


@case("16")
def rotated_cdf_dimensions() -> Attempt:
    return partial(ck.copulas.Rotated(ck.copulas.Clayton(2, 17), 180).cdf, np.full(17, 0.5))


@case("128")
def standard_error_dimensions() -> Attempt:
    fit = ck.copulas.Gaussian.fit(ck.pseudo_observations(_normal(300, 129)), method="itau")
    return lambda: fit.std_error


@case("limit of 500")
def copula_mixture_columns() -> Attempt:
    return partial(ck.CopulaMixture(2).fit, _normal(1000, 501))


@case("100,000")
def coclust_rows() -> Attempt:
    return partial(ck.CoClust().fit, _normal(100_001, 3))


@case("50")
def coclust_clusters() -> Attempt:
    return partial(ck.CoClust(51).fit, _normal(500, 20))


@case("1,000")
def levels_of_a_category() -> Attempt:
    X = np.column_stack([_normal(4004, 1), np.arange(4004) % 1001])
    return partial(ck.TransformedMixture(categorical_features=[1]).fit, X)


def _try_all() -> dict[str, Any]:
    outcomes = {}
    for name, (prepare, _) in CASES.items():
        attempt, message = prepare(), "it was not refused"
        started = time.perf_counter()
        try:
            attempt()
        except (ValueError, MemoryError) as error:
            message = str(error)
        outcomes[name] = {"seconds": time.perf_counter() - started, "message": message}
    return outcomes


@cache
def outcomes() -> dict[str, Any]:
    """Return each case's seconds and message, from a process with little address space."""
    script = f'ulimit -v {ADDRESS_SPACE // 1024}; exec "$0" -m {__package__}.past_limits'
    # Each thread reserves address space, so the figure must not grow with the machine's cores.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "2")
    done = subprocess.run(
        ["sh", "-c", script, sys.executable],
        cwd=Path(__file__).parents[1],
        env=os.environ | threads | {"ARROW_DEFAULT_MEMORY_POOL": "system"},  # as the command sets
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


class Refusals:
    timeout = 300
    params = [list(CASES)]
    param_names = ["limit"]

    def setup_cache(self) -> dict[str, Any]:
        return outcomes()

    def track_seconds(self, found: dict[str, Any], name: str) -> float:
        if CASES[name][1] not in found[name]["message"]:
            raise AssertionError(found[name]["message"])
        return found[name]["seconds"]


if __name__ == "__main__":
    import copulakit.cli._shared.cluster_job

    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(json.dumps(_try_all(), indent=1))
