"""The lines of a text file as rows, and the delimiter that parts their cells.

csv.Sniffer gives up on titles and comments and splits 1,234; pyarrow must be told the delimiter.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from phasetype.traces._io._cell_syntax import PADDING, kind_of
from phasetype.traces._io._comments import Comments, comments_among
from phasetype.traces._io._header_sniffing import (
    SAMPLE,
    Heading,
    Row,
    heading,
    names_asked_for,
    usual_width,
)
from phasetype.traces._io._table import loosely
from phasetype.traces._reading_options import ReadingOptions

#: In the order of preference. A space stands for any run of blanks.
_DELIMITERS = "\t;|, "
_NO_ERROR_CELL = r"(?!(?:[A-Z/0]+[!?]|N/A|n/a)\"?[ \t]*(?:[,;|\t\r\n]|$))"


@dataclass(frozen=True)
class Dialect:
    #: None if a line is one cell.
    delimiter: str | None
    #: Whether "#7,..." is a comment, as "# ..." always is.
    tight_comments: bool = True
    #: The header's line, which files that were joined repeat.
    header: str = ""
    other_comments: Comments | None = None

    @cached_property
    def comment(self) -> str:
        quote = '"?' * (self.delimiter is None)
        return rf"[ \t]*{quote}#{_NO_ERROR_CELL if self.tight_comments else '(?= )'}"

    @cached_property
    def ignored(self) -> str:
        """The pattern of a line that is a comment or the header again, or has no content."""
        padding = " \t" if self.delimiter is None else f' \t"{re.escape(self.delimiter)}'
        again = f"|(?:\ufeff)?{re.escape(self.header)}" * bool(self.header)
        return rf"(?:[{padding}]*|{self.comment}[^\n]*{again})"

    @cached_property
    def quoted(self) -> str:
        """The pattern of a quoted cell, up to its closing quote or the end of the text."""
        return rf'(?<![^{re.escape(self.delimiter or "")}\r\n]) *+"(?:[^"]++|"")*+'

    def rows(self, lines: Sequence[str], first: int) -> Iterator[Row]:
        """Without comments and blank rows. A quote that is not closed gives a row of no cells."""
        ignored, at = re.compile(self.ignored), 0
        while at < len(lines):
            line, start = lines[at], at
            at += 1
            if ignored.fullmatch(line) or not line.strip():
                continue
            if self.delimiter is not None and '"' in line:
                cells, at = self._quoted_cells(lines, start)
            else:
                cells = self.cells(line)
            is_comment = bool(cells) and cells[0].startswith("# ") and not any(cells[1:])
            if not is_comment:
                yield Row(first + start, first + at, cells)

    def cells(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [line.strip().strip(PADDING)]
        cells = line.split(None if self.delimiter == " " else self.delimiter)
        return [cell.strip(PADDING) for cell in cells]

    def cells_in_quotes(self, line: str) -> list[str]:
        """Of one line, whose cells may be quoted."""
        has_quotes = self.delimiter is not None and '"' in line
        return (self._quoted_cells([line], 0)[0] if has_quotes else []) or self.cells(line)

    def _quoted_cells(self, lines: Sequence[str], start: int) -> tuple[list[str], int]:
        assert self.delimiter is not None
        following = (lines[at].strip(" ") + "\n" for at in range(start, len(lines)))
        strict = csv.reader(following, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            cells, end = next(strict), start + strict.line_num
        except csv.Error:
            # Such as a space after the closing quote. Only a flawless row may have several lines.
            cells, end = self._lenient_cells(lines[start]), start + 1
        return [cell.strip(PADDING) for cell in cells], end

    def _lenient_cells(self, line: str) -> list[str]:
        """A lenient csv.reader would hide an unclosed quote, and refuse a cell over 128 KiB."""
        hidden = re.sub(self.quoted + '"', lambda cell: "x" * len(cell[0]), line)
        if re.search(self.quoted, hidden):
            return []
        ends = [-1, *(i for i, mark in enumerate(hidden) if mark == self.delimiter), len(line)]
        return [line[ends[i] + 1 : ends[i + 1]] for i in range(len(ends) - 1)]


def layout(lines: list[str], first: int, reading: ReadingOptions) -> tuple[Dialect, Heading]:
    """`lines` are the file's from line `first` on."""
    delimiter = reading.delimiter
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?[\t;|,]*', lines[0], re.IGNORECASE):
        delimiter, lines = delimiter or declared[1], ["", *lines[1:]]
    dialect, found = _best(lines, first, reading, delimiter, reading.comments)
    if not found.body and reading.comments:  # every row may start with a ticket's number
        other, again = _best(lines, first, reading, delimiter, False)
        if other.delimiter not in (None, " ") and any(again.names) and _has_values(again):
            dialect, found = other, again
    is_timed = reading.has_instants and reading.delimiter is None and not any(found.names)
    if is_timed and dialect.delimiter == "," and _has_comma_in_times(found, "(?:,|$)"):
        found.notes.append(
            f"line {found.start}: took the comma after the seconds for the start of a column. If "
            'it is a decimal mark, pass `delimiter="tab"`; and if not, `delimiter="comma"`.'
        )
    if found.header is not None:
        header = lines[found.header - first]
        header = " ".join(header.split()) if dialect.delimiter == " " else header
        dialect = replace(dialect, header=header if header.count('"') % 2 == 0 else "")
    return dialect, found


def _best(
    lines: list[str], first: int, reading: ReadingOptions, given: str | None, tight_comments: bool
) -> tuple[Dialect, Heading]:
    def tried(delimiter: str | None) -> tuple[Dialect, Heading]:
        others, own = comments_among(lines, delimiter, Dialect(delimiter).cells_in_quotes, reading)
        dialect = Dialect(delimiter, tight_comments, other_comments=others)
        rows = [row for row in islice(dialect.rows(own, first), SAMPLE) if row.cells]
        comment = _naming_comment(own[: rows[0].line - first] if rows else [], dialect, reading)
        if _has_row_names(rows, [lines[row.line - first] for row in rows]):
            rows[0].cells.insert(0, "")
        return dialect, heading(_with_open_ends(rows, reading), reading, comment)

    if given is not None:
        return tried(given)
    single = tried(None)
    sample = [row.cells[0] for row in single[1].body]
    text = "".join([*single[1].names, *sample])
    text += "".join(line for line in lines[:SAMPLE] if line.startswith((";", "%")))
    tables = [tried(delimiter) for delimiter in _DELIMITERS if delimiter in text]
    tables = [table for table in tables if _is_plausible(*table, single[1])]
    # With a decimal mark given, 1,5 and 1 234 are numbers rather than two columns.
    ranked = [single, *tables] if reading.decimal else [*tables, single]
    return max(ranked, key=lambda each: _score(each[0], each[1], reading))


def _naming_comment(above: list[str], dialect: Dialect, reading: ReadingOptions) -> Row | None:
    """The comment that has the names asked for, or else the last."""
    comments = []
    # In "% done,wait" the mark may belong to the name.
    marks = r"[#\s]*" + r"(?:[;%]+\s+)?" * (dialect.delimiter == " ") + "(?:;+\\s*)?"
    for line in filter(str.strip, above):
        cells = dialect.cells(re.sub(rf"(?i)^{marks}(?:fields(?::\s*|\t))?", "", line))
        if line.startswith(f"#{dialect.delimiter}") and dialect.delimiter not in (" ", "\t"):
            cells[0] = "#"
        comments.append(Row(0, 0, cells))
    last = comments[-1] if comments and dialect.delimiter else None
    return next((row for row in reversed(comments) if names_asked_for(row, reading)), last)


def _with_open_ends(rows: list[Row], reading: ReadingOptions) -> list[Row]:
    """Below a header whose last name is that of `end`, the rows that are open may lack a cell."""
    for at, header in enumerate(rows if isinstance(reading.end, str) else ()):
        if loosely(header.cells[-1]) == loosely(str(reading.end)):
            for row in rows[at:]:
                row.cells.extend([""] * (len(row.cells) == len(header.cells) - 1))
            break
    return rows


def _has_row_names(rows: list[Row], lines: list[str]) -> bool:
    """R's write.table starts each row with its number in quotes, for which it gives no name."""
    if len(rows) < 2 or not re.fullmatch(r'"\D.*"', lines[0]):
        return False
    is_longer = all(len(row.cells) == len(rows[0].cells) + 1 for row in rows[1:])
    is_numbered = all(re.match(r'"\d+"', line) for line in lines[1:])
    return is_longer and is_numbered and any(row.cells[-1] for row in rows[1:])


def _has_values(found: Heading) -> bool:
    return any(kind not in ("text", "empty") for kind in found.kinds)


def _is_plausible(dialect: Dialect, found: Heading, single: Heading) -> bool:
    if not found.body:
        return len(found.names) > 1 and dialect.delimiter != " "
    if usual_width(found.body) < 2:
        return False
    if len(found.names) < 2 and found.names == single.names:  # wait, and then 1,5
        return False
    if dialect.delimiter == "," and not any(found.names) and _has_comma_in_times(single, r"[] ]"):
        return False
    if dialect.delimiter == " ":  # not "150 ms", and not a date with its time
        fits = len(found.names) == usual_width(found.body)
        return fits and _has_values(found) and single.kinds[0] not in ("duration", "time")
    is_padding = dialect.delimiter == "\t" and len(found.names) - found.kinds.count("empty") < 2
    return not is_padding or sum(map(bool, found.names)) > 1


def _has_comma_in_times(found: Heading, before: str) -> bool:
    """Python's logging writes 12:00:00,123."""
    pattern = rf":\d\d:\d\d,\d{{3}}{before}"
    return bool(found.body) and all(re.search(pattern, ",".join(row.cells)) for row in found.body)


def _score(dialect: Dialect, found: Heading, reading: ReadingOptions) -> tuple[bool, ...]:
    if dialect.delimiter is None:
        cells = [kind_of(row.cells[0]) for row in found.body]
        has_values = _has_values(found) and 2 * cells.count("text") <= len(cells)
        has_header = bool(found.names[0]) and not re.search(r"[\t;|,]", found.names[0])
        is_regular = has_values
    else:
        has_values, has_header = _has_values(found), any(found.names)
        width = usual_width(found.body)
        odd = sum(len(row.cells) != width for row in found.body)
        is_regular = 10 * odd <= len(found.body)
    asked = {name.casefold() for name in reading.column_names(found.names)}
    has_names = bool(asked & {name.casefold() for name in found.names})
    is_wide_enough = len(found.names) >= min(len(set(reading.columns().values())), 2)
    return has_names, has_values, is_wide_enough, has_header, is_regular
