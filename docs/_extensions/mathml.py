"""Typesets formulas as MathML, which browsers draw without a script or a download."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator


def _typeset(latex: str, display: str, node: nodes.Element) -> str:
    markup = convert(latex, display=display)
    # The converter passes on a command that it does not know, as if it were a letter.
    if unknown := re.findall(r"\\[A-Za-z]+", markup):
        logging.getLogger(__name__).warning("cannot typeset %s", unknown, location=node)
    # It also sets a function's name as a letter, without space around it.
    markup = re.sub(r"<mi>([a-z]{2,})</mi>", r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', markup)
    return markup.replace("<mi>&#x02032;</mi>", '<mi class="prime">&#x02032;</mi>')


def _inline(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(_typeset(node.astext(), "inline", node))
    raise nodes.SkipNode


def _block(translator: HTML5Translator, node: nodes.math_block) -> None:
    for latex in filter(str.strip, node.astext().split("\n\n")):
        translator.body.append(f'<div class="math">{_typeset(latex, "block", node)}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
