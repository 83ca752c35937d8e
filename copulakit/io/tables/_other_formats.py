"""Names the formats that people take for tables but that are not read, each with a way out."""

import re
import zipfile
from pathlib import Path
from typing import IO


def _pandas(reader: str) -> str:
    return f"convert it in Python: pandas.{reader}.to_parquet('table.parquet')"


_UNPACK = "unpack it, or pack it with gzip"
_EXPORT = "save or export the table as CSV or xlsx"
_GRID = "copulakit distributions reads grids"
# A column whose codes have labels for only some values cannot be written as Parquet.
_SPSS = (
    "install pyreadstat, and convert it in Python: "
    "pandas.read_spss(FILE, convert_categoricals=False).to_csv('table.csv', index=False)"
)
_ANNDATA = (
    "an AnnData file",
    "convert it in Python: anndata.read_h5ad(FILE).to_df().to_parquet('table.parquet')",
)
_BY_START = {
    rb"CDF[\1\2\5]": ("a NetCDF file", _GRID),
    rb"RD[XAB][23]\n": ("an R data file", "load it in R, and call write.csv"),
    rb"X\n\0\0\0[\2\3]": ("an RDS file", "convert it in R: write.csv(readRDS(FILE), 'table.csv')"),
    rb"\$FL[23]@": ("an SPSS file", _SPSS),
    rb"<stata_dta>|[\x6e-\x73][\1\2]\x01\0": ("a Stata file", _pandas("read_stata(FILE)")),
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": ("a SAS file", _pandas("read_sas(FILE)")),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "load it in MATLAB, and call writetable"),
    rb"SQLite format 3\0": ("an SQLite database", "export a table with sqlite3 -header -csv"),
    rb"ORC[\0-\x1f]": ("an ORC file", _pandas("read_orc(FILE)")),
    rb"Obj\x01": ("an Avro file", "export it as Parquet or CSV"),
    rb"\xff\xff\xff\xff": ("an Arrow stream", "write it with pyarrow.feather.write_feather"),
    rb"\x80[\2-\5]": ("a Python pickle", "if you trust it, " + _pandas("read_pickle(FILE)")),
    rb"%%MatrixMarket": ("a Matrix Market file", "read it with scipy.io.mmread, and save .npy"),
    rb'\s*(\[\s*[\[{]|\{\s*"[^"\n]*"\s*:)': ("JSON", _pandas("read_json(FILE)")),
    rb"(?i:\s*<(!doctype html|html|table)[\s>])": ("a web page", _pandas("read_html(FILE)[0]")),
    rb"\s*<\?xml": ("XML", _EXPORT),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"BZh[1-9]1AY": ("packed with bzip2", _UNPACK),
    rb"\xfd7zXZ\0": ("packed with xz", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"(?s:.{257})ustar[ \0]": ("a tar archive", "unpack it"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]": (
        "an image, not text or a table",
        "copulakit segment reads images",
    ),
}
_HDF5_BY_SUFFIX = {
    ".h5ad": _ANNDATA,
    ".nc": ("a NetCDF file", _GRID),
    ".loom": ("a loom file", _ANNDATA[1].replace("read_h5ad", "io.read_loom")),
}


def _archive(file: IO[bytes]) -> tuple[str, str] | None:
    try:
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
    except Exception:  # the workbook reader reports the damage
        return None
    if any(name.lower().startswith("xl/") or name == "content.xml" for name in names):
        return None
    if "model.json" in names:
        return "a saved model", "it goes first in copulakit predict MODEL TABLE"
    if names and all(name.endswith(".npy") for name in names):
        return "an .npz archive", f"save one array as .npy; {_GRID}"
    if any(name.startswith(("Index/", "word/", "ppt/")) for name in names):
        return "a Numbers, Word or PowerPoint document", _EXPORT
    return "a ZIP archive", _UNPACK


def refuse_other_formats(file: IO[bytes], head: bytes, path: Path) -> None:
    start = head.removeprefix(b"\xef\xbb\xbf")
    found = next((about for mark, about in _BY_START.items() if re.match(mark, start)), None)
    if head.startswith(b"\x89HDF"):
        usual = _ANNDATA if b"anndata" in head else ("an HDF5 file", _pandas("read_hdf(FILE)"))
        found = _HDF5_BY_SUFFIX.get(path.suffix.lower(), usual)
    elif head.startswith(b"PK\3\4"):
        found = _archive(file)
        file.seek(0)
    if found:
        raise ValueError(f"it is {found[0]}, which is not read as a table; {found[1]}")
