from types import SimpleNamespace

import pytest

from copulakit.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def refused(run, tmp_path):
    """Check that a command fails in one line and changes no file, and return that line."""

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def refused(command):
        before, result = files(), run(command)
        assert result.status != 0
        assert (result.out, len(result.err.splitlines()), files()) == ("", 1, before)
        return result.err

    return refused


@pytest.fixture(params=["whole", "in chunks"])
def reading(request, monkeypatch):
    if request.param == "in chunks":
        monkeypatch.setattr("copulakit.io.images._picture.MOST_WHOLE_VALUES", 100)
        monkeypatch.setattr("copulakit.chunks._dask.arrays.VALUES_PER_CHUNK", 4000)
