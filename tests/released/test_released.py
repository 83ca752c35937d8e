"""What was released keeps working. The records and the programs here are never edited."""

import json
import runpy
from pathlib import Path

import pytest

import copulakit as ck
from copulakit.cli._shared import options
from released import surface

HERE = Path(__file__).parent
RECORDS = {path.stem: json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("*.json"))}
FIRST = RECORDS["7c695ec"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("part", surface.PARTS)
def test_nothing_released_is_lost_or_changed(part):
    today = surface.PARTS[part]()
    for release, record in RECORDS.items():
        assert list(surface.breaks(record[part], today)) == [], release


@pytest.mark.parametrize("program", sorted(HERE.glob("programs/*.py")), ids=lambda path: path.stem)
def test_programs_written_for_a_release_still_run(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(program), run_name="__main__")  # each checks its own results


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda X, method="average", *, sample_weight=None: 0, "lost or changed"),
        (lambda X, ties="max", *, sample_weight=None: 0, "lost or changed"),
        (lambda X, *, ties="average", sample_weight=None: 0, "lost or changed"),
        (lambda X, axis=0, ties="average", *, sample_weight=None: 0, "changed the order"),
        (lambda X, ties="average", *, axis, sample_weight=None: 0, "now needs"),
        (lambda X, ties="average", axis=0, *, new=1, sample_weight=None: 0, None),
        (lambda X, ties="average", sample_weight=None: 0, None),
    ],
    ids=["renamed", "default", "keyword", "order", "required", "added", "loosened"],
)
def test_the_guard_sees_a_changed_argument(monkeypatch, changed, fault):
    monkeypatch.setitem(vars(ck), "pseudo_observations", changed)
    found = list(surface.breaks(FIRST["names"], surface.names()))
    assert len(found) == (fault is not None)
    assert all(text.startswith(f"copulakit.pseudo_observations {fault}") for text in found)


def test_the_guard_sees_a_lost_name_flag_attribute_or_key(monkeypatch):
    monkeypatch.delattr(ck.IDR, "reproducible")
    monkeypatch.setattr(options, "add_grid_reading", lambda parser: None)
    assert list(surface.breaks(FIRST["names"], surface.names())) == [
        "copulakit.IDR.reproducible is gone"
    ]
    assert "predict --along is gone" in surface.breaks(FIRST["flags"], surface.flags())
    for part, name, key in (("attributes", "GMCM", "weights_"), ("outputs", "info", "threads")):
        fewer = {**FIRST[part], name: {k: v for k, v in FIRST[part][name].items() if k != key}}
        assert list(surface.breaks(FIRST[part], fewer)) == [f"{name} {key} is gone"]
        assert list(surface.breaks(fewer, FIRST[part])) == []
