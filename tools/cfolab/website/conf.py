"""Sphinx's settings."""

import re
from importlib.metadata import distribution
from typing import Any

import cfolab

project = html_title = "cfolab"
release = cfolab.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
include_patterns = ["*.md", "docs/**", "notebooks/**", "reference/**", "results/**"]

nb_execution_mode = "off"  # the notebooks are shown with their stored outputs
nb_merge_streams = True
myst_enable_extensions = ["amsmath", "dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 4

default_role = "literal"  # docstrings put code between single backticks
add_module_names = False
autodoc_member_order = "bysource"
autosummary_generate = False
maximum_signature_line_length = 80
napoleon_use_ivar = True
napoleon_custom_sections = ["Returns", "Yields"]  # or the words before a colon would be taken for a type

# `setup` has Jupyter's package of MathJax copied into the site, so that formulas show without a network.
mathjax_path = "MathJax.js?config=TeX-AMS-MML_HTMLorMML-full"
mathjax2_config = {
    "tex2jax": {"processClass": "math"},
    "HTML-CSS": {"availableFonts": [], "webFont": "STIX-Web", "preferredFont": None, "imageFont": None},
    "messageStyle": "none",
}
myst_update_mathjax = False

html_theme = "furo"
html_static_path = ["static", "../replication/report/report.css"]
html_css_files = ["site.css", "report.css"]
html_show_copyright = html_copy_source = False


def _note_html_anchors(app: Any, name: str, source: list[str]) -> None:
    """Remember the anchors that a page gives in HTML, as the report does so that they work on GitHub too."""
    app.env.current_document["html_anchors"] = re.findall(r'<(?:a|details)\b[^>]* id="([^"]+)"', source[0])


def _declare_html_anchors(app: Any, document: Any) -> None:
    """Tell MyST of those anchors, since it looks only at headings."""
    for anchor in app.env.current_document.get("html_anchors", ()):
        app.env.metadata[app.env.docname].setdefault("myst_slugs", {})[anchor] = (None, anchor, anchor)


def _let_pictures_enlarge(app: Any, document: Any) -> None:
    """Sphinx links a picture to its file at full size if it is given a scale."""
    for picture in document.findall(lambda node: node.tagname == "image"):
        picture["scale"] = 100


def setup(app: Any) -> None:
    mathjax = distribution("jupyter-server-mathjax").locate_file("jupyter_server_mathjax/static")
    app.config.html_static_path.append(str(mathjax))
    app.connect("source-read", _note_html_anchors)
    app.connect("doctree-read", _declare_html_anchors)
    app.connect("doctree-read", _let_pictures_enlarge)
