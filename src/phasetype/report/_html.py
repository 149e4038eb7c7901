"""Findings as HTML. Every text passes through `_tag`, which keeps it text."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources

import phasetype
from phasetype._text import Section, amount, printable
from phasetype.report._findings import Findings, Plot
from phasetype.report._picture import as_url, require_plots

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def stylesheet() -> str:
    return resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")


def document(findings: Findings, sources: Sequence[str] = (), command: str | None = None) -> str:
    """A whole page, which needs no other file."""
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{_tag('title', findings.title)}<style>{stylesheet()}</style>"
    )
    parts = [_tag("h1", findings.title), *(_tag("p", text, "source") for text in sources)]
    parts.append(body(findings))
    if command:
        parts += ["<h2>To repeat this</h2>", _tag("pre", command)]
    parts.append(_tag("footer", f"Made with phasetype {phasetype.__version__}."))
    content = "\n".join(parts)
    page = f"<head>{head}</head><body><main>{content}</main></body>"
    return f'<!doctype html>\n<html lang="en">{page}</html>\n'


def body(findings: Findings) -> str:
    require_plots()
    answer = [_tag("p", text) for text in findings.answer]
    if findings.warnings:
        count = amount(len(findings.warnings), "warning").removeprefix("1 ")
        answer.append(f'<p><a href="#warnings">Read the {count} below.</a></p>')
    parts = [
        _group("div", "answer", answer),
        _group("div", "plots", map(_figure, findings.plots)),
        tables(findings.sections),
    ]
    for name, texts in ("warnings", findings.warnings), ("notes", findings.notes):
        if texts:
            items = (_tag("li", text) for text in texts)
            parts += [f'<h2 id="{name}">{name.capitalize()}</h2>', _group("ul", name, items)]
    return "\n".join(parts)


def tables(sections: Iterable[Section]) -> str:
    return _group("div", "tables", map(_table, sections))


def _tag(name: str, text: str, kind: str = "") -> str:
    opening = f'{name} class="{kind}"' if kind else name
    lines = map(printable, text.split("\n") if name == "pre" else [text])
    return f"<{opening}>" + escape("\n".join(lines)) + f"</{name}>"


def _group(name: str, kind: str, parts: Iterable[str]) -> str:
    content = "\n".join(parts)
    return content and f'<{name} class="{kind}">{content}</{name}>'


def _figure(plot: Plot) -> str:
    try:
        picture = f'<img alt="{escape(plot.name)}" src="{as_url(plot.draw)}">'
    except ValueError as error:  # the rest of the result stands
        picture = _tag("p", f"Not drawn: {error}", "absent")
    caption = f"{_tag('strong', plot.name + '.')} {_tag('span', plot.caption)}"
    return f"<figure><figcaption>{caption}</figcaption>{picture}</figure>"


def _table(section: Section) -> str:
    rows = []
    for number, (label, *cells) in enumerate(section.rows):
        kind = "th" if section.has_header and number == 0 else "td"
        rows.append(f"<tr>{_tag('th', label)}{''.join(_tag(kind, cell) for cell in cells)}</tr>")
    table = _group("table", "headed" if section.has_header else "plain", rows)
    remark = section.remark and _tag("p", section.remark)
    return f"<section>{_tag('h2', section.title)}{table}{remark}</section>"
