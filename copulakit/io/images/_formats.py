"""Tells an image's format from its first bytes, and finds the files that belong to it."""

import re
import struct
from pathlib import Path

from copulakit.io.images._picture import RefusedError

MARK_OF_VRT = b"<VRTDataset"
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
JPEG_2000_SIGNATURES = (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51")
_ENVI_SUFFIXES = ("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin")
_DRIVERS = {
    TIFF_SIGNATURES: "GTiff",
    JPEG_2000_SIGNATURES: "JP2OpenJPEG",
    (b"\x89PNG",): "PNG",
    (b"\xff\xd8\xff",): "JPEG",
    (b"GIF8",): "GIF",
    (b"BM",): "BMP",
    (b"RIFF",): "WEBP",
    (b"P5", b"P6"): "PNM",
    (b"EHFA_HEADER",): "HFA",
}
# GDAL opens these as images of any format, and looks for these marks before a signature.
_IMAGES_BESIDE = (".msk", ".ovr", ".msk.ovr")
_MARKS_OF_TEXT = re.compile(rb"<(VRTDataset|GDAL_WM|GDALTileIndex|WCS_GDAL|WMT_MS|WMS_)", re.I)
_XARRAY = "open it with xarray, and pass a variable to copulakit.segment"
_OTHER_FORMATS = {
    rb"CDF[\1\2\5]": ("a NetCDF file", f"{_XARRAY}, or convert it with gdal_translate"),
    rb"\x89HDF": ("a NetCDF or HDF5 file", f"{_XARRAY}, or convert it with gdal_translate"),
    rb"(?s).{128}DICM": ("a DICOM file", "convert its series to NIfTI, as dcm2niix does"),
}


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _beside(path: Path, endings: tuple[str, ...]) -> list[Path]:
    """Each ending follows the name, in either case."""
    names = (path.name + one for ending in endings for one in (ending, ending.upper()))
    return [one for one in map(path.with_name, names) if one.is_file()]


def derived_files(path: Path) -> list[Path]:
    """List the overviews, masks and statistics that were made for a file's present pixels."""
    return _beside(path, (".aux.xml", *_IMAGES_BESIDE))


def sidecars(path: Path) -> list[Path]:
    """List the files beside an image that say where it lies, or which of its pixels count."""
    suffix = path.suffix.lower()
    world = (f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld") if suffix[1:] else ()
    placing = _beside(path.with_suffix(""), (*world, ".rpb", "_rpc.txt"))
    return _beside(path, (".aux.xml", ".msk")) + placing


def has_appended_mask(path: Path) -> bool:
    """GDAL puts a JPEG file's mask after the picture, and then the picture's length."""
    with path.open("rb") as file:
        if (size := file.seek(0, 2)) < 8:
            return False
        file.seek(-4, 2)
        (length,) = struct.unpack("<I", file.read(4))
        file.seek(max(length - 2, 0))
        return size // 2 <= length < size - 4 and file.read(2) == b"\xff\xd9"


def envi_header(path: Path) -> Path | None:
    for header in _beside(path.with_suffix(""), (".hdr",)) + _beside(path, (".hdr",)):
        return header if head_of(header).startswith(b"ENVI") else None
    return None


def envi_data(header: Path) -> Path:
    for path in _beside(header.with_suffix(""), _ENVI_SUFFIXES):
        return path
    raise RefusedError(f"{header} is an ENVI header, but its data file is not beside it")


def gdal_driver(path: Path) -> str | None:
    """Name the one driver that may open a file. Left to guess, GDAL takes many a file for a VRT."""
    for other in _beside(path, _IMAGES_BESIDE):
        if not (head := head_of(other)).startswith(TIFF_SIGNATURES) or _MARKS_OF_TEXT.search(
            head.partition(b"\0")[0]
        ):
            raise RefusedError(f"{other} belongs to {path.name}, but is not a TIFF file")
    head = head_of(path)
    if _MARKS_OF_TEXT.search(head.partition(b"\0")[0]):
        return "VRT" if path.suffix.lower() == ".vrt" and MARK_OF_VRT in head else None
    known = (driver for signatures, driver in _DRIVERS.items() if head.startswith(signatures))
    # ENVI's data has no signature, so its first pixels may look like one.
    is_raw = path.suffix.lower() in _ENVI_SUFFIXES and not head.startswith(b"EHFA_HEADER")
    if is_raw and not head.startswith(TIFF_SIGNATURES) and envi_header(path):
        return "ENVI"
    return next(known, "ENVI" if envi_header(path) else None)


def refuse_other_formats(path: Path, head: bytes) -> None:
    """Name the formats that people take for images but that are not read, each with a way out."""
    found = next((about for mark, about in _OTHER_FORMATS.items() if re.match(mark, head)), None)
    if MARK_OF_VRT in head.partition(b"\0")[0]:
        found = "a VRT under another name", "if you trust it, rename it to end in .vrt"
    pair = Path(re.sub(r"(?i)\.img(\.gz)?$", r".hdr\1", str(path)))
    if ".hdr" in map(str.lower, pair.suffixes[-2:]) and pair.is_file():
        sizes = {int.from_bytes(head_of(pair)[:4], order) for order in ("little", "big")}
        if sizes & {348, 540} or pair.suffix == ".gz":
            advice = f"join them with: nib-convert {pair} volume.nii.gz"
            found = "half of a NIfTI or Analyze pair of .hdr and .img", advice
    if found:
        raise RefusedError(f"{path} is {found[0]}, which is not read as an image; {found[1]}")
