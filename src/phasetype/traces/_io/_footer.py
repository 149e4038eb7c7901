"""The rows at the foot of a table that are not data."""

import re
from collections.abc import Sequence

from phasetype._text import listing
from phasetype.traces._io._heading import VALUES, Row, is_rule
from phasetype.traces._io._spelling import kind_of

#: So many last rows are looked at.
FOOT = 16
_TOTAL = re.compile(
    r"(?:(?:grand |sub)?totals?|total (?:result|general|général)|totale|totaal|sum|summe|somme"
    r"|gesamt(?:summe|ergebnis)?|average|avg|mean|median|mittelwert|moyenne)(?: \(.*\))?"
)
#: These could be labels of data, unless they stand beside a total.
_STATISTIC = re.compile(r"(?:min|max)(?:imum)?|count|n|sd|std?\.? ?(?:dev)?|standard deviation")
_SUBTOTAL = re.compile(r"subtotal.*|.+ (?:total|result|ergebnis)")
#: As database clients and DOS end their output.
_SIGN_OFF = re.compile(r"\(\d+ rows?(?: affected)?\)|\d+ rows? (?:in set.*|selected\.)|\x1a")


def footer(last: Sequence[Row], body: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """Which of a table's `last` rows to leave out, and notes on it. `body` is its first rows."""
    trim: list[Row] = []
    totals: list[Row] = []
    for row in reversed(last):
        label = _label(row).casefold()
        is_wide = len(row.cells) > 1
        if _SIGN_OFF.fullmatch(" ".join(row.cells).strip()) or (_is_wide(body) and is_rule(row)):
            trim.append(row)
        elif is_wide and _names_a_figure(label) and _is_unique(row, body):
            totals.insert(0, row)
        elif any(kind_of(cell) in VALUES for cell in row.cells):
            break
    if not any(_TOTAL.fullmatch(_label(row).casefold()) for row in totals):
        return trim, []
    labels = listing(repr(_label(row)) for row in totals)
    what = f"row, {labels}, as a total" if len(totals) == 1 else f"rows, {labels}, as totals"
    notes = [f"left out the last {what}."]
    others = (_label(row) for row in (*body, *last) if _label(row) not in map(_label, totals))
    if label := next((label for label in others if _SUBTOTAL.fullmatch(label.casefold())), ""):
        notes.append(f"read the row {label!r:.60} as data. If there are subtotals, delete them.")
    return trim + totals, notes


def _label(row: Row) -> str:
    return next(filter(None, row.cells), "").rstrip(": ")


def _is_wide(body: Sequence[Row]) -> bool:
    return any(len(row.cells) > 1 for row in body)


def _names_a_figure(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label))


def _is_unique(row: Row, body: Sequence[Row]) -> bool:
    """The body of a short table includes the row itself."""
    return [each.cells for each in body if _label(each) == _label(row)] in ([], [row.cells])
