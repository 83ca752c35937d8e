"""A Sphinx extension: each command's help, and links from names in the text to their entries."""

import contextlib
import io
import logging
import os

from docutils import nodes
from docutils.utils import get_source_line
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import copulakit as ck
from copulakit.cli import _main

_TARGETS = {
    **{name: f"copulakit.copulas.{name}" for name in ck.copulas.__all__},
    **{f"copulas.{name}": f"copulakit.copulas.{name}" for name in ck.copulas.__all__},
    **{f"plot.{name}": f"copulakit.plot.{name}" for name in ck.plot.__all__},
    **{name: f"copulakit.{name}" for name in ck.__all__},
    "GaussianMixture": "sklearn.mixture.GaussianMixture",
    "IsolationForest": "sklearn.ensemble.IsolationForest",
    "dendrogram": "scipy.cluster.hierarchy.dendrogram",
    "scipy.stats": "scipy.stats",
}


class CommandHelp(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        os.environ["COLUMNS"], found = "88", []
        for command in _main._SUBCOMMANDS:
            with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
                _main.main([command.NAME, "--help"])
            section = nodes.section("", nodes.title("", command.NAME), ids=[command.NAME])
            section += nodes.literal_block(text.getvalue(), text.getvalue(), language="text")
            found.append(section)
        return found


def link_names(app: Sphinx, doctree: nodes.document) -> None:
    """The pages then need no markup that only Sphinx can show."""
    for node in list(doctree.findall(nodes.literal)):
        target = _TARGETS.get(node.astext())
        if target and isinstance(node.parent, nodes.paragraph):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            node.replace_self(link)
            link += node


def _excuse_being_offline(record: logging.LogRecord) -> bool:
    """Other manuals that cannot be reached cost their links, and must not fail the build."""
    if "failed to reach any of the inventories" in str(record.msg):
        record.levelno, record.levelname = logging.INFO, "INFO"
    return True


def _unlink_inherited(
    app: Sphinx, env: object, link: addnodes.pending_xref, text: nodes.Element
) -> nodes.Element | None:
    """Docstrings from scikit-learn point into its manual, so offline their links are plain text."""
    return text if "docstring of sklearn." in (get_source_line(link)[0] or "") else None


def setup(app: Sphinx) -> None:
    app.add_directive("command-help", CommandHelp)
    app.connect("doctree-read", link_names)
    app.connect("missing-reference", _unlink_inherited, priority=900)  # after intersphinx
    logging.getLogger("sphinx.sphinx.ext.intersphinx").addFilter(_excuse_being_offline)
