"""Sphinx's settings, for `make docs`. Any warning fails the build, and a broken link is one.

The pages are plain Markdown with relative links, so the site's root is the project's, and the
README is its front page. Its lists of pages also make the sidebar.
"""

import re
import shutil
from pathlib import Path
from typing import Any

from pygments.lexers.special import TextLexer

from qtpipe import __version__

project, release, html_title = "qtpipe", __version__, f"qtpipe {__version__}"
root_doc = "README"
include_patterns = [
    "README.md",
    "config/README.md",
    "docs/*",
    "examples/README.md",
    "examples/*.ipynb",
]
# Or Sphinx would walk through every environment and result, in search of pages.
_FOLDERS = [path.name for path in Path(__file__).parents[1].iterdir() if path.is_dir()]
exclude_patterns = sorted({*_FOLDERS} - {"config", "docs", "examples"})
extensions = ["myst_nb", "sphinx.ext.autodoc"]
default_role = "code"
myst_heading_anchors = 4
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_in_temp = True
nb_execution_timeout = 300
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
html_theme = "furo"
html_static_path, html_css_files = ["site.css"], ["site.css"]
smartquotes = False  # it would turn --out into a dash
html_show_search_summary = False  # which needs a server
html_show_copyright = html_show_sourcelink = html_copy_source = False


def add_sidebar(app: Any, name: str, source: list[str]) -> None:
    """Each third-level heading of the README is a path through the pages that it links to."""
    if name != root_doc:
        return
    paths = re.findall(r"(?m)^### (.*)\n((?:(?!#).*\n)*)", source[0])
    for title, text in paths:
        pages = "\n".join(re.findall(r"\]\(([\w/]+)\.(?:md|rst|ipynb)\)", text))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def as_restructured_text(
    app: Any, kind: str, name: str, item: Any, _: Any, lines: list[str]
) -> None:
    """Docstrings are written for `help()`: | and * are mathematics, and columns are aligned."""
    paragraphs = []
    for text in "\n".join(lines).strip().split("\n\n"):
        if text.startswith(">>>"):
            paragraphs.append(text)
        elif re.match(r".*\S  +\S", text):
            paragraphs.append(".. code-block:: text\n\n" + re.sub(r"(?m)^", "    ", text))
        else:
            escaped = re.sub(r"(`[^`]*`)|([|*])", lambda x: x[1] or "\\" + x[2], text)
            paragraphs.append(re.sub(r"docs/(\w+)\.md", r":doc:`\1`", escaped))
    lines[:] = [*"\n\n".join(paragraphs).splitlines(), ""]


def add_index_page(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_sidebar)
    app.connect("autodoc-process-docstring", as_restructured_text)
    app.connect("build-finished", add_index_page)
