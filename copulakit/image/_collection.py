"""Gives the images of a collection the same bands, in the same order and units."""

from collections.abc import Sequence

from copulakit._support.names import listed
from copulakit.io.images._bands import positions_by_name, with_bands
from copulakit.io.images._picture import Picture, in_physical_values


def _with_bands_of(picture: Picture, name: str, first: Picture, first_name: str) -> Picture:
    """Grey ones among RGB ones become RGB."""
    wanted, names = first.description.band_names, picture.description.band_names
    if (picture.bands.shape[-1], first.bands.shape[-1]) == (1, 3):
        return with_bands(picture, [0, 0, 0])
    if not (wanted and names) or not {*(found := positions_by_name(wanted, names))} - {None}:
        return picture
    if absent := [band for band, at in zip(wanted, found, strict=True) if at is None]:
        raise ValueError(f"{name} lacks the bands {listed(absent, 10)}, which {first_name} has")
    return picture if found == [*range(len(names))] else with_bands(picture, found)


def alike(pictures: Sequence[Picture], names: Sequence[str]) -> list[Picture]:
    at = max(range(len(pictures)), key=lambda i: pictures[i].bands.shape[-1])
    pairs = zip(pictures, names, strict=True)
    pictures = [_with_bands_of(*pair, pictures[at], names[at]) for pair in pairs]
    scales = [one.description.to_physical for one in pictures]
    if len({one and (one.scales, one.offsets) for one in scales}) > 1:
        pictures = [*map(in_physical_values, pictures)]
    wanted = pictures[at].bands
    for name, bands in zip(names, (picture.bands for picture in pictures), strict=True):
        if (bands.shape[-1], bands.dtype.name) != (wanted.shape[-1], wanted.dtype.name):
            raise ValueError(
                f"one model needs images of one kind, but {name} has {bands.shape[-1]} channels "
                f"of {bands.dtype}, and {names[at]} has {wanted.shape[-1]} of {wanted.dtype}"
            )
    return list(pictures)
