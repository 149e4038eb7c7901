"""Where a table starts among titles and notes, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from phasetype._files import SPREADSHEET_ERROR
from phasetype.traces._io._spelling import UNITS, Kind, kind_of, possible_marks
from phasetype.traces._io._table import column_kind, loosely
from phasetype.traces._reading import Reading

#: The shape of a table is judged on so many rows.
SAMPLE = 200
_VALUES = ("number", "duration", "time")
_TOTAL = re.compile(r"(?:grand |sub)?totals?|sum|summe|gesamt|somme|average|mean", re.IGNORECASE)


class Row(NamedTuple):
    #: Its first line, and the one after its last.
    line: int
    end: int
    cells: list[str]


class Heading(NamedTuple):
    names: list[str]
    kinds: list[Kind]
    #: The first line that may hold data, and the sample's rows from there on.
    start: int
    body: list[Row]
    notes: list[str]


def filled_width(cells: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def usual_width(rows: Sequence[Row]) -> int:
    """Of equally common ones, that which comes last: titles come first."""
    widths = Counter(len(row.cells) for row in reversed(rows))
    return widths.most_common(1)[0][0] if rows else 1


def _kinds(rows: Sequence[Row], width: int) -> list[Kind]:
    return [column_kind(row.cells[i] for row in rows if i < len(row.cells)) for i in range(width)]


def _is_word(cell: str) -> bool:
    return kind_of(cell) == "text" and not SPREADSHEET_ERROR.fullmatch(cell)


def heading(rows: list[Row], reading: Reading, comment: Row | None = None) -> Heading:
    """`rows` are not blank. `comment` is the one just above them, which may name the columns."""
    width = usual_width(rows)
    lower_half = [row for row in rows[len(rows) // 2 :] if len(row.cells) == width]
    valued = [i for i, kind in enumerate(_kinds(lower_half, width)) if kind in _VALUES]
    valued = valued or [i for i, kind in enumerate(_kinds(rows, width)) if kind in _VALUES]
    at = None if reading.header is False else _header(rows, lower_half, valued, reading)
    notes = []
    if at is None:
        titles = 0 if reading.header is False else _titles(rows, width)
        names, body = [""] * width, rows[titles:]
        if comment and len(comment.cells) == width and any(map(_is_word, comment.cells)):
            names = comment.cells
        start = body[0].line if body else 1
        lost = rows[:titles]
    else:
        header, body = rows[at], rows[at + 1 :]
        names, start = header.cells, header.end
        if body and _holds_units(body[0], valued):
            start, body = body[0].end, body[1:]
        lost = [row for row in rows[:at] if len(row.cells) == width and _has_value(row, valued)]
        if (len(names) == 1 or _has_value(header, valued)) and not _is_certain(header, reading):
            notes.append(f"line {header.line}: took {', '.join(names)!r:.60} for a header.")
        used = max(filled_width(row.cells) for row in rows[at:])
        names = names[:used]
    if lost:
        notes.append(
            f"line {lost[0].line}: took {', '.join(lost[0].cells)!r:.60} for a title, "
            f"and read from line {start} on."
        )
    return Heading(names, _kinds(body, len(names)), start, body, notes)


def _has_value(row: Row, valued: list[int]) -> bool:
    return any(kind_of(row.cells[i]) in _VALUES for i in valued if i < len(row.cells))


def _has_word(row: Row, valued: list[int]) -> bool:
    return any(_is_word(row.cells[i]) for i in valued if i < len(row.cells))


def _names_asked_for(row: Row, reading: Reading) -> bool:
    asked = set(map(loosely, reading.column_names()))
    return bool(asked) and asked <= set(map(loosely, row.cells))


def _is_certain(row: Row, reading: Reading) -> bool:
    """pandas calls nameless columns 0, 1, ..., after an index without a name."""
    numbered = ["", *map(str, range(len(row.cells) - 1))]
    is_from_pandas = len(row.cells) > 1 and row.cells == numbered
    return bool(reading.header) or is_from_pandas or _names_asked_for(row, reading)


def _header(rows: list[Row], sample: list[Row], valued: list[int], reading: Reading) -> int | None:
    width = usual_width(rows)
    named = [i for i, row in enumerate(rows) if _names_asked_for(row, reading)]
    if named:  # a title may be the name of a column, too
        return next((i for i in named[:2] if len(rows[i].cells) == width), named[0])
    usual = [i for i, row in enumerate(rows) if len(row.cells) == width]
    if not valued:
        return next((i for i in usual if any(map(_is_word, rows[i].cells))), None)
    always = [i for i in range(width) if all(row.cells[i] for row in sample)]
    for first in usual:
        row = rows[first]
        if all(row.cells[i] for i in always) and _has_value(row, valued):
            break
    above = [i for i in range(first) if not _has_value(rows[i], valued)]
    if width == 1:
        above = [i for i in above if re.match(r"[^\W\d]|[(\[]", rows[i].cells[0])]
        above = [i for i in above if _is_word(rows[i].cells[0])]
        plain = (i for i in above if not _is_title(rows[i], rows[i + 1]))
        found = next(plain, above[-1] if above else None)
    else:
        above = [i for i in above if len(rows[i].cells) > 1 and _has_word(rows[i], valued)]
        found = max(above, key=lambda i: _fitness(rows[i], width), default=None)
    if found is not None:
        return found
    top = rows[usual[0]]
    is_mixed = width > 1 and any(re.match(r"[^\W\d]", top.cells[i]) for i in valued)
    return usual[0] if _is_certain(top, reading) or (is_mixed and _has_word(top, valued)) else None


def _fitness(row: Row, width: int) -> tuple[bool, int]:
    return len(row.cells) == width, sum(map(bool, row.cells))


def _is_title(row: Row, below: Row) -> bool:
    return below.line > row.end or " " in row.cells[0] or ":" in row.cells[0]


def _titles(rows: list[Row], width: int) -> int:
    """How many lines of words stand above a table that has no header."""
    for count, row in enumerate(rows):
        is_alone = filled_width(row.cells) == 1 and row.cells[0][0].isalpha()
        if width == 1 or not is_alone or not _is_word(row.cells[0]):
            return count
    return 0


def _holds_units(row: Row, valued: list[int]) -> bool:
    cells = [row.cells[i] for i in valued if i < len(row.cells) and row.cells[i]]
    is_unit = [cell.lower() in UNITS or re.fullmatch(r"\[\D*\]|\(\D*\)", cell) for cell in cells]
    return any(is_unit) and not _has_value(row, valued)


def is_total(cells: Sequence[str], body: Sequence[Row]) -> bool:
    """Whether a last row sums up the others, going by a label that none of them has."""
    at = next((i for i, cell in enumerate(cells) if cell), 0)
    if len(cells) < 2 or not _TOTAL.fullmatch(cells[at].rstrip(": ")):
        return False
    return not any(row.cells[at : at + 1] == [cells[at]] for row in body[:-1])


def likely_marks(body: Sequence[Row], delimiter: str | None) -> str:
    """Semicolons go with decimal commas, so with them a point is no safe guess."""
    shown = {possible_marks(cell) for row in body for cell in row.cells if len(cell) < 30}
    if delimiter == ";":
        return "".join(shown & {".", ","}) if not {".", ","} <= shown else ""
    return "" if "," in shown and "." not in shown else "."
