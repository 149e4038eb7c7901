"""Links code such as `ph.fit`, `fit(x)` and `Queue` in the Markdown pages to the reference."""

import re

from docutils import nodes
from reference_pages import public_names
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

#: A bare word in lower case is more often an argument or a command than a function.
_NAME = re.compile(r"(?:ph\.([\w.]+)|([A-Z]\w+)|([\w.]+)(?=\())(?:\(.*\))?")


def _link(app: Sphinx, page: nodes.document) -> None:
    if not page["source"].endswith(".md"):
        return
    names = public_names()
    for code in list(page.findall(nodes.literal)):
        match = _NAME.fullmatch(code.astext())
        if not match or isinstance(code.parent, nodes.reference | nodes.title | nodes.inline):
            continue
        if (target := f"phasetype.{match[match.lastindex]}") in names:
            link = pending_xref("", refdomain="py", reftype="obj", reftarget=target)
            code.replace_self(link)
            link += code


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _link)
