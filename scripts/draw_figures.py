"""Draws the manual's figures from its own examples: ``python scripts/draw_figures.py [PAGE]``."""

import doctest
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"

FIGURES = {
    "mixtures.md": "panels.png",
    "images.md": "segmentation.jpg",
    "classifying.md": "classes.jpg",
    "regions.md": "regions.jpg",
    "copulas.md": "contours.png",
    "coclust.md": "groups.png",
    "copula-mixture.md": "copula_mixture.png",
    "uncertainty.md": "profiles.png",
    "idr.md": "reproducibility.png",
}

for page in sys.argv[1:] or FIGURES:
    name = FIGURES[page]
    namespace: dict = {}
    for example in doctest.DocTestParser().get_examples((DOCS / page).read_text("utf-8")):
        exec(example.source, namespace)
    namespace["figure"].savefig(DOCS / "images" / name, dpi=80)
