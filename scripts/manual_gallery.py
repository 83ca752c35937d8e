"""A Sphinx extension that hands the pages' examples to Sphinx-Gallery."""

from pathlib import Path
from typing import Any

from manual_examples import DOCS, examples
from sphinx.application import Sphinx
from sphinx_gallery.scrapers import figure_rst

SCRIPTS = DOCS.parent / "build" / "examples"
_HEADER = """Gallery
=======

These are the examples of the :doc:`user guide </guide>`, as scripts and notebooks. The photo is
by `danielbuechele <https://www.flickr.com/photos/danielbuechele/>`_, under
`CC BY 2.0 <https://creativecommons.org/licenses/by/2.0/>`_.
"""


def write_scripts(*_: Any) -> None:
    SCRIPTS.mkdir(parents=True, exist_ok=True)
    for old in SCRIPTS.glob("*.py"):
        old.unlink()
    (SCRIPTS / "GALLERY_HEADER.rst").write_text(_HEADER)
    for page, title, picture, caption, code in examples():
        about = f"{title}\n{'=' * len(title)}\n\n{caption}. The :doc:`guide </{page}>` explains it."
        saving = f'figure.savefig("{Path(picture).name}")\n'
        path = SCRIPTS / f"plot_{page.replace('-', '_')}.py"
        path.write_text(f'"""\n{about}\n"""\n\n{code}{saving}', "utf-8")


def scrape_figure(block: Any, block_vars: dict[str, Any], gallery_conf: dict[str, Any]) -> str:
    """Our figures are made without pyplot, where the usual scraper looks."""
    figure = block_vars["example_globals"].pop("figure", None)
    if figure is None:
        return ""
    figure.savefig(path := next(block_vars["image_path_iterator"]), dpi=80)
    return figure_rst([path], gallery_conf["src_dir"])


def setup(app: Sphinx) -> None:
    app.connect("config-inited", write_scripts, priority=1)
