"""Sphinx's settings for the manual, which `make docs` builds."""

import sys
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

import copulakit

sys.path.append(str(Path(__file__).resolve().parents[1] / "scripts"))

project, release = "copulakit", copulakit.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.intersphinx",
    "numpydoc",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "manual_gallery",
    "manual_reference",
]
templates_path, exclude_patterns = ["_templates"], ["_templates"]
default_role, highlight_language = "literal", "text"
myst_heading_anchors, smartquotes = 3, False
copybutton_prompt_text, copybutton_prompt_is_regexp = r">>> |\.\.\. ", True

autodoc_typehints = "none"  # the docstrings give the types, in words
numpydoc_show_class_members, numpydoc_xref_param_type, numpydoc_xref_ignore = False, True, "all"
numpydoc_xref_aliases = {
    # numpydoc's own links for Python's types fail a build that is offline.
    **{word: word for word, link in DEFAULT_LINKS.items() if link.startswith(":")},
    "array-like": "numpy.typing.ArrayLike",
    "DataFrame": "pandas.DataFrame",
    "Generator": "numpy.random.Generator",
}

# The second place is where Debian's packages put such manuals, for a build that is offline.
intersphinx_timeout = 10
intersphinx_mapping = {
    name: (address, (None, f"/usr/share/doc/{folder}/html/objects.inv"))
    for name, address, folder in [
        ("numpy", "https://numpy.org/doc/stable", "python-numpy"),
        ("scipy", "https://docs.scipy.org/doc/scipy", "python-scipy-doc"),
        ("sklearn", "https://scikit-learn.org/stable", "python-sklearn-doc"),
        ("pandas", "https://pandas.pydata.org/docs", "python-pandas-doc"),
    ]
}
sphinx_gallery_conf = {
    "examples_dirs": "../build/examples",
    "gallery_dirs": "gallery",
    "image_scrapers": ("manual_gallery.scrape_figure",),
    "within_subsection_order": "ExampleTitleSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
    "min_reported_time": 60,
}

html_theme, html_title = "pydata_sphinx_theme", "copulakit"
html_static_path, html_css_files = ["_static"], ["style.css"]
html_show_copyright = html_show_sourcelink = False
html_sidebars = {"index": []}
