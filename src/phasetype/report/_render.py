"""Findings as HTML, by the Jinja templates beside this file, which escape every text."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

lazy import jinja2

import phasetype
from phasetype._text import Section, printable
from phasetype.report._findings import Findings, Plot
from phasetype.report._picture import as_url, require_plots


class _Picture(NamedTuple):
    name: str
    caption: str
    url: str = ""
    #: Why there is no URL.
    refusal: str = ""


def document(findings: Findings, sources: Sequence[str] = (), command: str | None = None) -> str:
    """A whole page, which needs no other file."""
    require_plots()
    return _template("report.html").render(
        findings=findings,
        pictures=_pictures(findings.plots),
        sources=sources,
        command=command,
        version=phasetype.__version__,
    )


def fragment(findings: Findings) -> str:
    """For a notebook. It brings its own styles, which touch nothing outside it."""
    return _template("notebook.html").render(findings=findings, pictures=_pictures(findings.plots))


def body(findings: Findings) -> str:
    """For a page that has the `stylesheet`. This and the next two are marked as safe for Jinja."""
    return _macro("body", findings, _pictures(findings.plots))


def tables(sections: Sequence[Section]) -> str:
    return _macro("tables", sections)


def prose(text: str) -> str:
    """With what stands in backticks as code."""
    return _macro("prose", text)


def stylesheet() -> str:
    return "".join(_template(name).render() for name in ("page.css", "findings.css"))


def _pictures(plots: Iterable[Plot]) -> list[_Picture]:
    pictures = []
    for name, caption, draw in plots:
        try:
            pictures.append(_Picture(name, caption, url=as_url(draw)))
        except ValueError as error:  # the rest of the result stands
            pictures.append(_Picture(name, caption, refusal=str(error)))
    return pictures


def _macro(name: str, *arguments: object) -> str:
    html: str = getattr(_template("findings.html").module, name)(*arguments)
    return html


def _template(name: str) -> jinja2.Template:
    return _environment().get_template(name)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("phasetype.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_with_visible_controls,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    environment.filters["split_at_code"] = re.compile(r"`([^`]+)`").split
    return environment


def _with_visible_controls(value: Any) -> Any:
    """A name may hold control characters, or marks that reverse the text around it."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")
    return printable(value) if is_text and not value.isprintable() else value
