"""The settings with which Sphinx builds the manual as a searchable site. `make site` runs it.

The pages stay where a reader of the repository finds them, as plain Markdown. So the source folder is the root
of the repository, and this folder adds only the table of contents and the reference of the Python functions.
"""

from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx

from herbivory import __version__

project = "herbivory"
release = __version__
html_title = f"herbivory {release}"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
# This puts a page at the top of the site, which leads to the table of contents.
html_extra_path = ["top"]

root_doc = "website/index"
include_patterns = ["README.md", "config/README.md", "docs/**", "website/*"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# A link may name any heading down to this level, in the same spelling as on GitHub.
myst_heading_anchors = 3
# The docstrings mark code with single backquotes, and their straight quotes must survive copying.
default_role = "literal"
smartquotes = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True


def setup(app: Sphinx) -> None:
    """Highlight Snakemake's rules as Python, which they extend."""
    app.add_lexer("snakemake", PythonLexer)
