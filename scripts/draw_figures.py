"""Draws the manual's figures from its own examples: ``python scripts/draw_figures.py [PAGE]``."""

import sys

from manual_examples import DOCS, examples

for example in examples():
    if not sys.argv[1:] or f"{example.page}.md" in sys.argv:
        namespace: dict = {}
        exec(example.code, namespace)
        namespace["figure"].savefig(DOCS / example.picture, dpi=80)
