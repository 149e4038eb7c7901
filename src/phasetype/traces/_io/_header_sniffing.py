"""Where a table starts among titles and notes, and what its columns are called.

csv.Sniffer.has_header misses a header below a title or above units; pyarrow takes line 1 for it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from phasetype._files import SPREADSHEET_ERROR
from phasetype.traces._io._cell_syntax import UNITS, Kind, is_missing, kind_of, possible_marks
from phasetype.traces._io._table import column_kind, loosely
from phasetype.traces._reading_options import ReadingOptions

#: The shape of a table is judged on so many rows.
SAMPLE = 200
VALUES = ("number", "duration", "time")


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
    #: The line of the header, if no row of data could be just like it.
    header: int | None = None
    #: Whether the names are those of a comment or a title, which may be mere words.
    may_be_prose: bool = False


def cells_of(rows: Sequence[Row], column: int) -> list[str]:
    return [row.cells[column] if column < len(row.cells) else "" for row in rows]


def filled_width(cells: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def usual_width(rows: Sequence[Row]) -> int:
    """Of equally common ones, that which comes last: titles come first."""
    widths = Counter(len(row.cells) for row in reversed(rows))
    return widths.most_common(1)[0][0] if rows else 1


def _kinds(rows: Sequence[Row], width: int) -> list[Kind]:
    return [column_kind(cells_of(rows, i)) for i in range(width)]


def _is_word(cell: str) -> bool:
    return kind_of(cell) == "text" and not SPREADSHEET_ERROR.fullmatch(cell)


def is_rule(row: Row) -> bool:
    """Such as ----+---- in a table that was drawn for the eye."""
    return bool(re.fullmatch(r"[-+=|:]*(?:---|===)[-+=|:]*|```\w*", "".join(row.cells)))


def heading(rows: list[Row], reading: ReadingOptions, comment: Row | None = None) -> Heading:
    """`rows` are not blank. `comment` is one above them that may name the columns."""
    rules = {row.line: row.end for row in rows if is_rule(row)}
    rows = [row for row in rows if row.line not in rules]
    if words := {code.casefold() for code in reading.missing if _is_word(code)}:
        rows = [
            row._replace(cells=["NA" if cell.casefold() in words else cell for cell in row.cells])
            if not names_asked_for(row, reading)
            else row
            for row in rows
        ]
    width = usual_width(rows)
    lower_half = [row for row in rows[len(rows) // 2 :] if len(row.cells) == width]
    valued = [i for i, kind in enumerate(_kinds(lower_half, width)) if kind in VALUES]
    valued = valued or [i for i, kind in enumerate(_kinds(rows, width)) if kind in VALUES]
    at = None if reading.header is False else _header(rows, lower_half, valued, reading)
    notes, sure_header = [], None
    if at is None:
        titles = 0 if reading.header is False else _titles(rows, width)
        names, body = [""] * width, rows[titles:]
        if comment and len(comment.cells) == width and any(map(_is_word, comment.cells)):
            names = comment.cells
        elif reading.header is None and not reading.has_instants and _may_be_numbered(body):
            notes.append(
                f"line {body[0].line}: read {', '.join(body[0].cells)!r:.60} as data. If it is a "
                "header, as pandas writes it, pass `header=True`; and if not, `header=False`."
            )
        start = body[0].line if body else 1
        # A rule in a lone column may stand for a value, so it must be read.
        start = min([start, *rules]) if width == 1 and not titles else start
        lost = rows[:titles]
    else:
        header, body = rows[at], rows[at + 1 :]
        names, start = header.cells, rules.get(header.end, header.end)
        if _is_certain(header, reading) or not _may_be_data(rows, at, valued):
            is_words = _has_word(header, valued) and not _has_value(header, valued)
            sure_header = header.line if is_words else None
        else:
            notes.append(f"line {header.line}: took {', '.join(names)!r:.60} for a header.")
        if body and _holds_units(body[0], valued):
            if not all(_is_unit(cell) or is_missing(cell) for cell in body[0].cells):
                notes.append(
                    f"line {body[0].line}: took {', '.join(body[0].cells)!r:.60} for units."
                )
            start, body = rules.get(body[0].end, body[0].end), body[1:]
        lost = [row for row in rows[:at] if len(row.cells) == width and _has_value(row, valued)]
        used = max(filled_width(row.cells) for row in rows[at:])
        names = names[:used]
    if lost:
        notes.append(
            f"line {lost[0].line}: took {', '.join(lost[0].cells)!r:.60} for a title, "
            f"and read from line {start} on."
        )
    may_be_prose = at is None or (bool(body) and start == header.end < body[0].line)
    return Heading(names, _kinds(body, len(names)), start, body, notes, sure_header, may_be_prose)


def _may_be_data(rows: list[Row], at: int, valued: list[int]) -> bool:
    """Whether the header could be a row whose value is a word, such as web1,timeout."""
    header = rows[at]
    if len(header.cells) == 1 or _has_value(header, valued):
        return True
    for above in rows[at - 1 : at]:
        is_adjacent = above.end == header.line and len(above.cells) == len(header.cells)
        if is_adjacent and all(_has_word(above, [i]) for i in valued):
            return True
    others = (row for row in rows[at + 1 :] if _has_value(row, valued))
    return any(
        a and a == b for row in others for a, b in zip(header.cells, row.cells, strict=False)
    )


def _may_be_numbered(rows: list[Row]) -> bool:
    """Whether 0, 1, ... stands above nothing but fractions."""
    if len(rows) < 20 or rows[0].cells != list(map(str, range(len(rows[0].cells)))):
        return False
    return not any(re.fullmatch(r"\d+|0\.0*", cell) for row in rows[1:] for cell in row.cells)


def _has_value(row: Row, valued: list[int]) -> bool:
    return any(kind_of(row.cells[i]) in VALUES for i in valued if i < len(row.cells))


def _has_word(row: Row, valued: list[int]) -> bool:
    return any(_is_word(row.cells[i]) for i in valued if i < len(row.cells))


def names_asked_for(row: Row, reading: ReadingOptions) -> bool:
    asked = set(map(loosely, reading.column_names(row.cells)))
    return bool(asked) and asked <= set(map(loosely, row.cells))


def _is_certain(row: Row, reading: ReadingOptions) -> bool:
    """pandas calls nameless columns 0, 1, ..., after an index without a name."""
    numbered = ["", *map(str, range(len(row.cells) - 1))]
    is_from_pandas = len(row.cells) > 1 and row.cells == numbered
    return bool(reading.header) or is_from_pandas or names_asked_for(row, reading)


def _header(
    rows: list[Row], sample: list[Row], valued: list[int], reading: ReadingOptions
) -> int | None:
    width = usual_width(rows)
    named = [i for i, row in enumerate(rows) if names_asked_for(row, reading)]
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


def _is_unit(cell: str) -> bool:
    is_unit = cell.lower() in UNITS or re.fullmatch(r"\[\D*\]|\(\D*\)", cell)
    return bool(is_unit) and not is_missing(cell)


def _holds_units(row: Row, valued: list[int]) -> bool:
    cells = [row.cells[i] for i in valued if i < len(row.cells)]
    return any(map(_is_unit, cells)) and not _has_value(row, valued)


def likely_marks(body: Sequence[Row], delimiter: str | None) -> str:
    """Semicolons go with decimal commas, so with them a point is no safe guess."""
    shown = {possible_marks(cell) for row in body for cell in row.cells if len(cell) < 30}
    if delimiter == ";":
        return "".join(shown & {".", ","}) if not {".", ","} <= shown else ""
    return "" if "," in shown and "." not in shown else "."
