"""Reads the events of a flow or mass cytometer from an FCS file, of version 2.0 to 3.2.

It follows the standard (Spidlen et al., 2021). No maintained library reads 24-bit integers or a
type for each channel.
"""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from copulakit._support.typing import Array, Floats
from copulakit.io._input import Budget, UnsupportedError, damage_reported
from copulakit.io.tables._block import Block, check_width, number_column

_SPILLOVER_KEYS = {"SPILL", "SPILLOVER", "COMP"}
_TIME_NAME = re.compile(r"time([ _-]?[ml]sw)?|hdr-t", re.IGNORECASE)
_FLOAT_BITS = {"F": 32, "D": 64}


class _Keywords(dict[str, str]):
    """The TEXT segment. Names are in upper case, without their $."""

    def __missing__(self, name: str) -> str:
        raise ValueError(f"it lacks the keyword ${name}")

    def number(self, name: str, default: float) -> float:
        return float(self.get(name) or default)


def _keywords(segment: bytes) -> _Keywords:
    """The first byte is the delimiter. Doubled in a value, it stands for itself."""
    try:
        text = segment.decode()
    except UnicodeDecodeError:
        text = segment.decode("latin-1")
    mark = re.escape(text[0])
    # Some instruments write empty values, which the standard forbids.
    pair = rf"([^{mark}]+){mark}((?:[^{mark}](?:[^{mark}]|{mark}{mark}(?!\$))*+)?){mark}?"
    found = _Keywords()
    for name, value in re.findall(pair, text[1:]):
        name, value = name.strip().upper(), value.replace(2 * text[0], text[0]).strip()
        if name.startswith("$") or name not in found:
            found[name.removeprefix("$")] = value
    return found


def _offset(header: bytes, place: int) -> int:
    return int(header[10 + 8 * place : 18 + 8 * place].strip() or 0)


def _channel_type(keywords: _Keywords, n: int) -> tuple[str, int]:
    """Return "I", "F" or "D", and the number of bytes."""
    kind = (keywords.get(f"P{n}DATATYPE") or keywords["DATATYPE"]).upper()
    if kind in _FLOAT_BITS:
        return kind, _FLOAT_BITS[kind] // 8
    if kind != "I":
        raise UnsupportedError(f"events of the type {kind!r}, such as text, are not supported")
    if (bits := int(keywords[f"P{n}B"])) not in range(8, 65, 8):
        raise UnsupportedError(f"integers of {bits} bits are not supported")
    return kind, bits // 8


def _is_big_endian(keywords: _Keywords) -> bool:
    order = [int(place) for place in keywords["BYTEORD"].split(",")]
    if order not in (sorted(order), sorted(order, reverse=True)):
        raise UnsupportedError(f"the byte order {keywords['BYTEORD']} is not supported")
    return order[0] > order[-1]


def _events_place(data: bytes, keywords: _Keywords, event_size: int) -> tuple[int, int]:
    """Return where the events start, and their number.

    The HEADER and the TEXT both give the first and the last byte. Either may be absent or a byte
    off, so the number of events decides.
    """
    stated = [(_offset(data, 2), _offset(data, 3))]
    stated.append((int(keywords.number("BEGINDATA", 0)), int(keywords.number("ENDDATA", 0))))
    if not (stated := [(first, last) for first, last in stated if first > 0]):
        raise ValueError("it does not say where its events are")
    count = int(keywords.number("TOT", (stated[0][1] + 2 - stated[0][0]) // event_size))
    Budget().check_values(count * int(keywords["PAR"]))
    size = count * event_size
    possible = [
        (first, last)
        for first, last in stated
        if 0 <= size <= len(data) - first and (last <= first or last + 2 - first >= size)
    ]
    if not possible:
        raise ValueError(f"it does not hold the {count:,} events that it states")
    exact = [(first, last) for first, last in possible if last + 1 - first == size]
    (first, last), *others = exact or possible
    if any(other != first for other, _ in others):
        raise ValueError(
            f"its HEADER puts the events at byte {first:,} and $BEGINDATA at {others[0][0]:,}, "
            "and $TOT does not show which is right"
        )
    if min(last + 1, len(data)) - first - size > max(event_size, 8):
        warnings.warn(f"the file has room for more than its {count:,} events", stacklevel=2)
    return first, count


def _stored_values(cells: Array, kind: str) -> Array:
    """`cells` has each event's bytes, with the least significant first."""
    if kind in _FLOAT_BITS:
        return np.ascontiguousarray(cells).view(f"<f{cells.shape[1]}")[:, 0]
    return np.pad(cells, ((0, 0), (0, 8 - cells.shape[1]))).view("<u8")[:, 0]


def _linear_values(stored: Array, keywords: _Keywords, n: int) -> Floats:
    """Undo the amplifier. Bits of an integer above its range are flags, and no part of it."""
    top = keywords.number(f"P{n}R", 0)
    if stored.dtype.kind == "u" and 1 < top < 2**63:
        stored = stored & np.uint64(2 ** (int(top) - 1).bit_length() - 1)
    values = stored.astype(np.float64)
    if keywords.get(f"P{n}N", "").lower() == "time":
        return values * keywords.number("TIMESTEP", 1)
    decades, start = map(float, (keywords.get(f"P{n}E") or "0,0").split(","))
    if decades > 0:
        values = 10 ** (decades * values / float(keywords[f"P{n}R"])) * (start or 1)
    return values / (keywords.number(f"P{n}G", 1) or 1)


def _channels(data: bytes, keywords: _Keywords) -> list[Floats]:
    if keywords.get("MODE", "L").upper() != "L":
        raise UnsupportedError("it holds histograms, and only lists of events are supported")
    check_width(width := int(keywords["PAR"]))
    types = [_channel_type(keywords, n) for n in range(1, width + 1)]
    ends = np.cumsum([size for _, size in types]).tolist()
    first, count = _events_place(data, keywords, ends[-1])
    events = np.frombuffer(data, np.uint8, count * ends[-1], first).reshape(count, ends[-1])
    step, channels = -1 if _is_big_endian(keywords) else 1, []
    for n, ((kind, size), end) in enumerate(zip(types, ends, strict=True), 1):
        stored = _stored_values(events[:, end - size : end][:, ::step], kind)
        channels.append(_linear_values(stored, keywords, n))
    return channels


def fcs_blocks(file: IO[bytes], size: int) -> Iterator[Block]:
    Budget().begin_file(size)  # all events are read at once
    data = file.read()
    with damage_reported("an FCS file"), np.errstate(all="ignore"):
        keywords = _keywords(data[_offset(data, 0) : _offset(data, 1) + 1])
        channels = _channels(data, keywords)
        has_more = keywords.number("NEXTDATA", 0) > 0
    if has_more:
        warnings.warn("the file holds several data sets, and the first is read", stacklevel=2)
    if _SPILLOVER_KEYS & keywords.keys():
        warnings.warn("the file's spillover matrix is not applied to its events", stacklevel=2)
    markers = [keywords.get(f"P{n}S", "") for n in range(1, len(channels) + 1)]
    columns = []
    for n, (marker, values) in enumerate(zip(markers, channels, strict=True), 1):
        # The detector's name is added where the marker is not enough.
        detector = keywords.get(f"P{n}N", "")
        name = marker if marker and markers.count(marker) == 1 else f"{marker} {detector}".strip()
        is_time = _TIME_NAME.fullmatch(detector) or keywords.get(f"P{n}TYPE", "").lower() == "time"
        columns.append(replace(number_column(name, values), role="time" if is_time else None))
    yield Block(columns, range(1, len(channels[0]) + 1), "event")
