"""TIFF files that are not georeferenced, through tifffile: many bands, OME, ImageJ and stacks."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from copulakit._support.extras import import_extra
from copulakit._support.typing import Array
from copulakit.chunks._detect import computed
from copulakit.io._output import replacing
from copulakit.io.images import _picture
from copulakit.io.images._axes import ChannelAxis, arranged, axis_kinds, spatial_cut
from copulakit.io.images._description import SPACE, Description
from copulakit.io.images._picture import (
    Picture,
    RefusedError,
    check_channels,
    check_size,
    is_read_in_chunks,
    turned,
    with_alpha,
)
from copulakit.io.images._slabs import slabs
from copulakit.io.images._tiff_metadata import GDAL_TAG, check_ome_files, facts_of, gdal_metadata

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_UNCOMPRESSED, _JPEG = 1, 7
_PREMULTIPLIED, _STRAIGHT = 1, 2
NODATA_TAG = 42113  # GDAL's
# tifffile's letters. I and Q are pages that the file does not explain, and others count frames.
_KINDS = {"X": "x", "Y": "y", "Z": "z", "T": "t", "C": "c", "S": "c", "E": "c", "I": "", "Q": ""}
_MOST_PAGES_AS_BANDS = 255
_PER_INCH = {2: 1, 3: 2.54}  # by ResolutionUnit


def _has_plain_values(page: Any) -> bool:
    return page.bitspersample > 1 and page.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB)


def _is_for_pillow(tiff: Any, keeps_indices: bool) -> bool:
    """Pillow knows palettes, CMYK and YCbCr, and has its own codecs for ordinary files."""
    series, page = tiff.series[0], tiff.series[0].keyframe
    is_stack = len(series.pages) > 1 or series.size > page.size
    has_facts = NODATA_TAG in page.tags or GDAL_TAG in page.tags
    has_facts |= any(one.keyframe.is_mask for one in tiff.series)
    is_indexed = page.photometric == _PALETTE
    if tiff.is_ome or tiff.is_imagej or (keeps_indices if is_indexed else has_facts):
        return False
    if not _has_plain_values(page):
        return not (is_stack and page.photometric in (_BLACK_IS_ZERO, _PALETTE))
    is_ordinary = page.bitspersample == 8 and page.samplesperpixel in (1, 3)
    return is_ordinary and not is_stack and not find_spec("imagecodecs")


def _chunked_tiff(path: Path, tiff: Any, cut: tuple[int, ...]) -> Array | None:
    series, page = tiff.series[0], tiff.series[0].keyframe
    is_slide = page.photometric == _YCBCR and page.compression == _JPEG  # it decodes to RGB
    if not (is_read_in_chunks(series.size) and (is_slide or _has_plain_values(page))):
        return None
    # Blank parts of a real file may be left out, but its header still lists all of them.
    if len(page.dataoffsets) < math.prod(page.chunked):
        raise ValueError("its header lists fewer tiles than its size needs")
    if max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size:
        raise ValueError("its last tiles are missing")
    if (
        page.compression == _UNCOMPRESSED
        and not page.is_tiled
        and sum(page.databytecounts) < page.nbytes
    ):
        raise ValueError("it holds fewer pixels than its header claims")
    if page.compression != _UNCOMPRESSED and math.prod(page.chunks) > _picture.MOST_WHOLE_VALUES:
        return None  # one strip is as large as a whole image
    from copulakit.io.images._chunked.read import tiff_as_dask

    return tiff_as_dask(path, series, cut)


def _kinds(
    letters: str, shape: tuple[int, ...], channel_axis: ChannelAxis, path: Path
) -> list[str]:
    kinds = [_KINDS.get(letter, "p") for letter in letters]
    if "" in kinds and channel_axis == "auto":
        n_pages = math.prod(n for n, kind in zip(shape, kinds, strict=True) if not kind)
        are_bands = n_pages <= _MOST_PAGES_AS_BANDS and "c" not in kinds and kinds.count("") == 1
        kinds = [kind or ("c" if are_bands else "t") for kind in kinds]
        if n_pages > 1:
            warnings.warn(
                f"the file's {n_pages} pages are taken as {'bands' if are_bands else 'frames'}; "
                "give channel_axis None for a volume" + ("" if are_bands else ", or 0 for bands"),
                stacklevel=2,
            )
    # The samples of a pixel are channels, whatever else is.
    own = [at for at, letter in enumerate(letters) if letter == "S"]
    kinds = axis_kinds(
        shape, ["p" if at in own else kind for at, kind in enumerate(kinds)], channel_axis, path
    )
    return ["c" if at in own else kind for at, kind in enumerate(kinds)]


def _values(tiff: Any, path: Path, kinds: list[str]) -> tuple[Array, bool]:
    """Return the first series, or an OME file's like series stacked, and whether they are."""
    series, page = tiff.series[0], tiff.series[0].keyframe
    others = tiff.series[1:] if tiff.is_ome else []
    are_alike = all((one.shape, one.axes) == (series.shape, series.axes) for one in others)
    if others and are_alike and not is_read_in_chunks(series.size * len(tiff.series)):
        check_size(path, page.imagelength * page.imagewidth, series.size * len(tiff.series))
        return np.stack([one.asarray() for one in tiff.series]), True
    if others:
        warnings.warn(
            f"only the first of the file's {len(tiff.series)} images is read", stacklevel=2
        )
    if (lazy := _chunked_tiff(path, tiff, spatial_cut(kinds))) is not None:
        return lazy, False
    check_size(path, page.imagelength * page.imagewidth, series.size)
    return series.asarray(), False


def _alpha_band(page: Any, n_bands: int) -> tuple[int | None, bool]:
    first = page.samplesperpixel - len(page.extrasamples)
    for band, kind in enumerate(page.extrasamples, first):
        if kind in (_PREMULTIPLIED, _STRAIGHT) and n_bands == page.samplesperpixel > 1:
            if kind == _PREMULTIPLIED or band < n_bands - 1:
                how = "premultiplied " * (kind == _PREMULTIPLIED)
                warnings.warn(f"band {band + 1} is {how}alpha, as the file says", stacklevel=2)
            return band, kind == _PREMULTIPLIED
    return None, False


def _with_tags(picture: Picture, page: Any, names: list[str]) -> Picture:
    n_bands, per_inch = picture.bands.shape[-1], _PER_INCH.get(page.resolutionunit)
    facts = {"colour_profile": page.iccprofile}
    if all(names) and len(names) == n_bands:
        facts["band_names"] = tuple(names)
    if per_inch and "XResolution" in page.tags:
        facts["dpi"] = tuple(per_inch * one for one in page.resolution)
    if (nodata := page.tags.valueof(NODATA_TAG)) is not None:
        facts["nodata"] = (float(str(nodata).replace(",", ".")),) * n_bands
    return picture.described(**facts)


def read_tiff(path: Path, channel_axis: ChannelAxis, keeps_indices: bool) -> Picture | None:
    """Return None for a file that is Pillow's to read."""
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        if tiff.ome_metadata:
            check_ome_files(tiff.ome_metadata, path)
        series, page = tiff.series[0], tiff.series[0].keyframe
        if series.dtype.kind not in "biuf":
            raise RefusedError(f"{path} holds {series.dtype} values, which have no order")
        if not is_read_in_chunks(series.size) and _is_for_pillow(tiff, keeps_indices):
            return None
        letters = "".join(letter for letter in "YX" if letter not in series.axes)  # of length 1
        kinds = _kinds(
            letters + series.axes, (1,) * len(letters) + series.shape, channel_axis, path
        )
        lengths = zip(series.shape, kinds[len(letters) :], strict=True)
        check_channels(math.prod(n for n, kind in lengths if kind == "c"), path)
        array, is_stacked = _values(tiff, path, kinds)
        if isinstance(array, np.ndarray) and _is_for_pillow(tiff, keeps_indices):
            return None
        array = array[(slice(None),) * is_stacked + (None,) * len(letters)]
        letters, kinds = "R" * is_stacked + letters + series.axes, ["p"] * is_stacked + kinds
        # ImageJ marks an inverting lookup table in this way, and measures the stored values.
        if page.photometric == _WHITE_IS_ZERO and array.dtype.kind == "u" and not tiff.is_imagej:
            array = 2**page.bitspersample - 1 - array
        steps, unit, names, calibrate = facts_of(tiff)
        spacing = [steps.get(letter, 1) for letter in letters] if "X" in steps else None
        picture = arranged(array, kinds, path, spacing)
        picture = with_alpha(picture, *_alpha_band(page, picture.bands.shape[-1]))
        picture = _with_tags(picture, page, names).described(
            unit=unit if spacing else None,
            has_named_axes=bool(tiff.is_ome or tiff.is_imagej),
            calibration=calibrate(picture.bands.shape[-1]),
        )
        if any(one.keyframe.is_mask for one in tiff.series[1:]):
            mask = next(one for one in tiff.series if one.keyframe.is_mask)
            picture = replace(picture, is_void=mask.asarray().reshape(picture.grid) == 0)
        is_flat = len(picture.grid) == 2
        return turned(picture, page.tags.valueof("Orientation", 1)) if is_flat else picture


def _planes(array: Array, n_leading: int) -> Iterator[Array]:
    for _, (slab,) in slabs(array):
        yield from slab.reshape(-1, *slab.shape[n_leading:])


def _ome_metadata(description: Description, letters: str) -> dict[str, Any]:
    metadata: dict[str, Any] = {"axes": letters}
    for name, step in zip(description.axes, description.spacing or (), strict=False):
        if name in SPACE:
            metadata[f"PhysicalSize{name.upper()}"] = step
            metadata[f"PhysicalSize{name.upper()}Unit"] = description.unit or "pixel"
        elif name == "t":
            metadata["TimeIncrement"] = step
    if description.band_names and "C" in letters:
        metadata["Channel"] = {"Name": list(description.band_names)}
    return metadata


def write_ome_tiff(path: Path, bands: Array, description: Description) -> None:
    """Each position becomes one of the file's images."""
    tifffile = import_extra("tifffile", "formats", f"writing {path}")
    axes, n = description.axes, len(description.axes)
    time = [axes.index("t")] if "t" in axes else []
    inner = sorted(time + description.spatial_axes[:-2])
    outer = [at for at in range(n) if axes[at] not in SPACE and at not in time]
    plane, is_rgb = description.spatial_axes[-2:], bands.shape[-1] == 3 and bands.dtype == np.uint8
    order = [*outer, *inner, *([*plane, n] if is_rgb else [n, *plane])]
    letters = "".join(axes[at].upper() for at in inner) + ("YXS" if is_rgb else "CYX")
    array, metadata = bands.transpose(order), _ome_metadata(description, letters)
    array = array.astype(np.uint8) if array.dtype == bool else array
    with (
        replacing(path) as file,
        tifffile.TiffWriter(file, ome=True, bigtiff=array.nbytes > 2**31) as tiff,
    ):
        for position in np.ndindex(array.shape[: len(outer)]):
            image = array[position]
            tiff.write(
                _planes(image, len(inner) + (not is_rgb)) if inner else computed(image),
                shape=image.shape,
                dtype=image.dtype,
                photometric="rgb" if is_rgb else "minisblack",
                compression="zlib",
                compressionargs={"level": 1},
                metadata=metadata,
            )


def write_tiff(path: Path, bands: Array, description: Description, has_alpha: bool) -> None:
    tifffile = import_extra("tifffile", "formats", "writing this TIFF file")
    n_colours, nodata = bands.shape[2] - has_alpha, description.shared_nodata
    n_named = 3 if n_colours == 3 else 1
    texts = {
        NODATA_TAG: None if nodata is None else str(nodata),
        GDAL_TAG: gdal_metadata(description),
    }
    with replacing(path) as file:
        tifffile.imwrite(
            file,
            computed(bands if bands.shape[2] > 1 else bands[..., 0]),
            photometric="rgb" if n_named == 3 else "minisblack",
            planarconfig="contig" if bands.shape[2] > 1 else None,
            extrasamples=["unspecified"] * (n_colours - n_named) + ["unassalpha"] * has_alpha,
            compression="zlib",
            resolution=description.dpi,
            iccprofile=description.colour_profile,
            extratags=[(tag, "s", 0, text) for tag, text in texts.items() if text],
        )
