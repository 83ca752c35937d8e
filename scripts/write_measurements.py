"""Rewrites the manual's tables of measurements: ``python scripts/write_measurements.py [WORD...]``.

Each table follows a line that names its commands, and holds the rows that they print. With words,
only the tables whose line holds one of them are measured again. All of them take about two hours.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = ROOT / "docs" / "quality.md", ROOT / "docs" / "performance.md"
TABLE = re.compile(r"^(Source: .*)\n\n((?:\|.*\n)+)", re.MULTILINE)


def commands_of(source: str) -> list[str]:
    return re.findall(r"`(.+?)`", source)


def measured(source: str) -> str:
    """Commands that share a table print the same header, which is kept once."""
    rows: list[str] = []
    for command in commands_of(source):
        words = [sys.executable if word == "python" else word for word in command.split()]
        output = subprocess.check_output(words, cwd=ROOT, text=True).splitlines(keepends=True)
        own = [line for line in output if line.startswith("|")]
        if len(own) < 3 or any("skipped:" in line for line in own):
            sys.exit(f"{command} printed no whole table:\n{''.join(output)}")
        rows += own[2:] if rows else own
    return "".join(rows)


def rewrite(page: Path, words: list[str]) -> None:
    for source, _ in TABLE.findall(page.read_text("utf-8")):
        if not words or any(word in source for word in words):
            print(source, flush=True)
            table, text = measured(source), page.read_text("utf-8")
            old = next(found for found in TABLE.finditer(text) if found[1] == source)
            page.write_text(text[: old.start(2)] + table + text[old.end(2) :], "utf-8")


if __name__ == "__main__":
    for page in PAGES:
        rewrite(page, sys.argv[1:])
