import json
import subprocess
import sys

import pytest

import copulakit as ck


@pytest.mark.parametrize("command", ["segment", "cluster", "predict", "info"])
def test_help_has_an_example_and_the_common_flags(run, command):
    text = run(f"{command} --help").out
    assert text.splitlines()[3].startswith(f"  copulakit {command}")
    for part in (f"\n  copulakit {command}", "--quiet", "--threads", "--seed", "--json"):
        assert part in text


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "copulakit", "cluster", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "copulakit.cli" in imports
    assert "numpy" not in imports


def test_info_and_version(run):
    facts = json.loads(run("info --json --threads 1").out)
    assert (facts["threads"], facts["version"]) == (1, ck.__version__)
    assert run("--version").out.strip() == ck.__version__
    assert "SIMD tier" in run("info").out


@pytest.mark.parametrize("command", ["", "sort", "info --threads 0", "info --seed -1"])
def test_mistakes_in_the_arguments_get_one_line(refused, command):
    assert "--help" in refused(command)
