"""The examples in the manual's pages, for its pictures and its gallery."""

import doctest
import re
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).resolve().parents[1] / "docs"


class Example(NamedTuple):
    page: str
    title: str
    picture: str  # the page's first, which the code draws
    caption: str
    code: str  # it sets `figure`


def examples() -> list[Example]:
    """Return each page's first block of code, if that draws a figure."""
    found = []
    for path in sorted(DOCS.glob("*.md")):
        text = path.read_text("utf-8")
        block = re.search(r"```python\n(.*?)```", text, re.DOTALL)
        if block and ">>> figure = " in block[1]:
            code = "".join(one.source for one in doctest.DocTestParser().get_examples(block[1]))
            caption, picture = re.findall(r"!\[(.*?)\]\((.*?)\)", text)[0]
            found.append(Example(path.stem, text.partition("\n")[0][2:], picture, caption, code))
    return found
