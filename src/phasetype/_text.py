"""Numbers for people and for JSON."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple


def table(rows: Sequence[Sequence[str]]) -> str:
    """Indented columns: the first flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join([f"  {label:<{widths[0]}}", *map(str.rjust, cells, widths[1:], strict=False)])
        for label, *cells in rows
    )
    return "\n".join(line.rstrip() for line in lines)


class Section(NamedTuple):
    """A table of a result, for a terminal or a page. Its first column holds the rows' labels."""

    title: str
    rows: Sequence[Sequence[str]]
    has_header: bool = True
    remark: str = ""

    def __str__(self) -> str:
        remark = self.remark and paragraphs([f"  {self.remark}"])
        return "\n".join(filter(None, [self.title, table(self.rows), remark]))


def joined(*blocks: str | Section) -> str:
    """With a blank line between those that are not empty."""
    return "\n\n".join(filter(None, map(str, blocks)))


def amount(number: float, noun: str) -> str:
    """Such as '1 phase' or '27,077 values'. A sum of weights need not be whole."""
    whole = number == round(number) and number < 1e15
    return f"{number:{',.0f' if whole else ',.6g'}} {noun}{'' if number == 1 else 's'}"


def figure(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.5g}"


def rounded(value: float, digits: int = 4) -> str:
    """As `figure`, to so many significant digits."""
    return figure(float(f"{value:.{digits}g}"))


def paragraphs(texts: Iterable[str]) -> str:
    return "\n".join(
        textwrap.fill(text, 80, subsequent_indent="  ", break_on_hyphens=False) for text in texts
    )


def finite(fields: Mapping[str, Any]) -> dict[str, Any]:
    """With None for the numbers that JSON cannot hold."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in fields.items()
    }


def printable(name: str) -> str:
    """A name from a user's file, with escapes for all that a terminal would act on."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in name)


def cause_of(error: BaseException) -> str:
    """Another library's message, to end a sentence of ours. It may quote much of a file."""
    line = printable(str(error).strip().partition("\n")[0][:300]).rstrip(".")
    return line or type(error).__name__


def listing(names: Iterable[str], most: int = 20) -> str:
    shown = [printable(name[:40]) for name in names]
    return ", ".join(shown[:most]) + f" and {len(shown) - most:,} more" * (len(shown) > most)


def percent(share: float) -> str:
    """Only none reads as 0%, and only all as 100%."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{100 * share:.3g}%" if share > 0.1 else f"{100 * share:.2g}%"
