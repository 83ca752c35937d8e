"""Runs every example in the docstrings and the manual."""

import doctest
import importlib
import re
from pathlib import Path

import pytest
import write_measurements

import copulakit as ck

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    path
    for path in [*PAGES, *sorted(ROOT.glob("copulakit/**/*.py"))]
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_examples(path):
    if path.suffix == ".md":
        results = doctest.testfile(str(path), module_relative=False, encoding="utf-8")
    else:
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        results = doctest.testmod(importlib.import_module(name))
    assert (results.failed, results.attempted > 0) == (0, True)


def test_links_lead_to_files():
    links = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text("utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


def test_the_api_pages_have_every_public_name():
    listed = re.findall(r"^   (\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    public = [*ck.__all__, *ck.copulas.__all__, *ck.plot.__all__]
    assert sorted([*listed, "copulas", "plot"]) == sorted(public)


def test_every_table_of_measurements_names_the_commands_that_write_it():
    for page in write_measurements.PAGES:
        text = page.read_text("utf-8")
        tables = write_measurements.TABLE.findall(text)
        assert len(tables) == text.count("\n| --- ") > 0
        scripts = re.findall(r"`python (\S+?)[ `]", " ".join(source for source, _ in tables))
        assert [name for name in scripts if not (ROOT / name).exists()] == []


def test_a_table_is_rewritten_from_its_commands(tmp_path):
    script, page = tmp_path / "study.py", tmp_path / "page.md"
    script.write_text("import sys; print(f'noise\\n| a |\\n| --- |\\n| {sys.argv[1]} |')")
    source = f"Source: `python {script} 1`, `python {script} 2`\n\n"
    page.write_text(f"{source}| old |\n\nSource: `other`\n\n| kept |\n")
    write_measurements.rewrite(page, ["study.py"])
    expected = f"{source}| a |\n| --- |\n| 1 |\n| 2 |\n\nSource: `other`\n\n| kept |\n"
    assert page.read_text() == expected


def test_the_citation_has_this_version():
    assert f"\nversion: {ck.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_worked_example_on_share_returns(shared, monkeypatch):
    page = (ROOT / "docs" / "dependence.md").read_text("utf-8")
    code, found = re.search(r"```python\n(import .*?)```", page, re.DOTALL)[1], {}
    monkeypatch.chdir(shared / "data" / "finance")
    exec(code.replace("n_resamples=999", "n_resamples=19"), found)
    assert [family for family, test in found["tests"].items() if test.pvalue > 0.05] == [
        "student_t"
    ]
    history = -found["returns"][["MSFT", "GE"]].mean(axis=1).quantile(0.01)
    assert found["risks"][0] == pytest.approx(history, rel=0.15)
    assert all(f"{risk:.1%}" in page for risk in found["risks"])
