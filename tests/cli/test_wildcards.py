from pathlib import Path

from copulakit.cli._main import _with_wildcards_expanded


def test_wildcards_are_expanded_as_a_posix_shell_would(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.jpg", "a.jpg", "c[1].png"):
        Path(name).touch()
    words = _with_wildcards_expanded(["segment", "*.jpg", "c[1].pn?", "*.tif", "-o", "{name}.png"])
    assert words == ["segment", "a.jpg", "b.jpg", "c[1].png", "*.tif", "-o", "{name}.png"]
