"""The site that `make docs` builds from these pages and from the docstrings."""

import sys
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import phasetype

sys.path.append(str(Path(__file__).parent / "_extensions"))

project = html_title = "phasetype"
release = phasetype.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_copybutton",
    "links_to_reference",
    "mathml",
    "reference_pages",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # they would turn the two hyphens of a flag into a dash
lexers["csv"] = TextLexer()

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types, in words
autosummary_generate = False
numpydoc_show_class_members = False  # each page lists them in full
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 100

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"
