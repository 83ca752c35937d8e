import io

import numpy as np
import pytest

from table_files import choose_features, fcs

EVENTS = [[0, 256, 10, 1], [512, 512, 30, 2], [256, 0, 20, 5]]
CHANNELS = ["FSC-A", "FL1-A", "FL1-H", "Time"], ["", "CD3", "CD3", ""]
FIRST, LAST = 1024, 1047


def chosen(table):
    return choose_features(table, None, [], False)


def test_channels_have_the_markers_names_and_the_declared_scales(read):
    found = chosen(read(fcs(EVENTS, *CHANNELS, P2E="4,1", P3G=2)))
    assert found.left_out == {"Time": "time"}
    assert found.values.to_dict("list") == {
        "FSC-A": [0, 512, 256],
        "CD3 FL1-A": [10, 100, 1],
        "CD3 FL1-H": [5, 15, 10],
    }


@pytest.mark.parametrize("padding", [b"", b"00000000"], ids=["bare", "checksum"])
@pytest.mark.parametrize(
    "slip",
    [
        {"BEGINDATA": FIRST + 1},
        {"BEGINDATA": FIRST - 1},
        {"header": (FIRST + 1, LAST)},
        {"header": (FIRST, LAST + 1), "ENDDATA": LAST + 1},
        {"header": (FIRST, LAST - 1), "ENDDATA": LAST - 1},
        {"header": (FIRST, FIRST), "ENDDATA": FIRST},
        {"header": (0, 0)},
        {"BEGINDATA": None, "ENDDATA": None},
        {"MODE": None, "NEXTDATA": None},
        {"TOT": None},
        {"P1S": "", "COM": "CD4//CD8"},
    ],
    ids=str,
)
def test_the_slips_of_instruments_are_read(read, slip, padding):
    found = chosen(read(fcs(EVENTS, *CHANNELS, **slip) + padding))
    np.testing.assert_array_equal(found.values, np.array(EVENTS)[:, :3])


@pytest.mark.parametrize("order", ["1,2,3,4", "4,3,2,1"])
def test_each_channel_has_its_own_width_and_type(read, order):
    mark, side = ("<", "little") if order[0] == "1" else (">", "big")
    events = [[70_000, 0.5, 1e-300, 3], [2**24 - 1, -2.25, 7.0, 200], [5, 1e6, -1.5, 0]]
    data = b"".join(
        a.to_bytes(3, side)
        + np.array(b, f"{mark}f4").tobytes()
        + np.array(c, f"{mark}f8").tobytes()
        + bytes([d])
        for a, b, c, d in events
    )
    types = {"P1B": 24, "P1R": 2**24, "P2B": 32, "P2DATATYPE": "F", "P3B": 64, "P3DATATYPE": "D"}
    file = fcs(events, [*"abcd"], ["CD4//CD8", "", "", ""], data, BYTEORD=order, P4B=8, **types)
    found = chosen(read(file))
    np.testing.assert_array_equal(found.values, events)
    assert found.names == ["CD4/CD8", "b", "c", "d"]


@pytest.mark.parametrize("name", ["TIME_MSW", "TIME_LSW", "HDR-T"])
def test_clocks_are_left_out(read, name):
    assert chosen(read(fcs(EVENTS, [*"abc", name], [""] * 4))).left_out == {name: "time"}


def test_events_equal_those_of_flowio(read):
    flowio = pytest.importorskip("flowio")
    events = np.random.default_rng(0).lognormal(size=(50, 3)).astype(np.float32)
    flowio.create_fcs(file := io.BytesIO(), events.ravel().tolist(), [*"abc"])
    flagged = np.array(EVENTS) + 2**12  # a bit above the range
    for content in (file.getvalue(), fcs(flagged, *CHANNELS, P1E="4,0", P2G=8)):
        expected = flowio.FlowData(io.BytesIO(content)).as_array()[:, :3]
        np.testing.assert_allclose(chosen(read(content)).values, expected)


@pytest.mark.parametrize(
    ("keywords", "note"),
    [
        ({"SPILLOVER": "1,FL1-A,1"}, "spillover matrix is not applied"),
        ({"NEXTDATA": 2000}, "several data sets"),
        ({"TOT": 1}, "room for more than its 1 events"),
    ],
)
def test_doubts_are_noted(read, keywords, note):
    with pytest.warns(UserWarning, match=note):
        read(fcs(EVENTS, *CHANNELS, **keywords))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"TOT": 4}, "damaged.* does not hold the 4 events"),
        ({"BEGINDATA": FIRST + 1, "ENDDATA": LAST + 1}, r"byte 1,024 and \$BEGINDATA at 1,025"),
        ({"PAR": None}, r"damaged.* lacks the keyword \$PAR"),
        ({"TOT": 2**26 + 1}, "table: it declares .* past the limit of 2 GiB"),
        ({"MODE": "U"}, "table: it holds histograms"),
        ({"DATATYPE": "A"}, "table: events of the type 'A'"),
        ({"P1B": 10}, "table: integers of 10 bits"),
        ({"BYTEORD": "3,4,1,2"}, "table: the byte order"),
    ],
)
def test_only_faults_are_called_damage(read, keywords, message):
    with pytest.raises(ValueError, match=message):
        read(fcs(EVENTS, *CHANNELS, **keywords) + b"00000000")
