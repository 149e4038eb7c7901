"""Comments that start with ; or %, as in workload logs and MATLAB's files.

A row or a header may start so too, so the table's shape decides. A line that is a comment gets a #
before it, and the rest of the reader knows only that mark.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from phasetype.traces._io._cell_syntax import kind_of
from phasetype.traces._io._header_sniffing import SAMPLE, VALUES, Row, names_asked_for, usual_width
from phasetype.traces._reading_options import ReadingOptions

_MARKED = r"[ \t]*[;%][^\r\n]*"
#: Where semicolons part the cells, one at the start more often follows an empty cell.
_MARKED_AMONG_SEMICOLONS = r"[ \t]*(?:%[^\r\n]*|; [^;\r\n]*(?![^\r\n]))"


@dataclass(frozen=True)
class Comments:
    delimiter: str | None
    #: The cells of a line.
    cells: Callable[[str], list[str]]
    #: That of the other lines.
    width: int
    reading: ReadingOptions
    #: Whether the first lines have any.
    are_shown: bool

    def marked(self, line: str) -> str:
        return "# " + line if self._is_comment(line.strip()) else line

    def _is_comment(self, line: str) -> bool:
        text, cells = line.lstrip(line[0]), self.cells(line)
        is_loose = not text[:1].strip() or line[1] == line[0]
        if self.delimiter is None or (self.delimiter == " " and is_loose):
            return True
        if names_asked_for(Row(0, 0, cells), self.reading):
            return False
        if line[0] == self.delimiter:
            return kind_of(text.strip()) == "text"
        if kind_of(cells[0].lstrip(";% ")) in VALUES:  # a row that was commented out
            return True
        if self.delimiter != " " and any(kind_of(cell) in VALUES for cell in cells):
            return len(cells) < self.width
        return is_loose or len(cells) != self.width

    def in_block(self, block: bytes) -> bytes:
        marks = b"%" if self.delimiter == ";" else b";%"
        if not (self.are_shown or any(starts_a_line(block, mark, b"\r\n") for mark in marks)):
            return block
        if not any(mark in block for mark in b";%"):
            return block
        pattern = rf"([\r\n])({_pattern(self.delimiter)})".encode()
        return re.sub(
            pattern, lambda found: found[1] + self.marked(found[2].decode()).encode(), b"\n" + block
        )[1:]


def _pattern(delimiter: str | None) -> str:
    return _MARKED_AMONG_SEMICOLONS if delimiter == ";" else _MARKED


def comments_among(
    lines: Sequence[str],
    delimiter: str | None,
    cells: Callable[[str], list[str]],
    reading: ReadingOptions,
) -> tuple[Comments | None, list[str]]:
    """Their rule, if the table has other lines to show its shape; and the first lines, marked."""
    pattern, first = re.compile(_pattern(delimiter)), list(lines)
    others = (i for i, line in enumerate(lines) if line.strip("# \t") and not pattern.match(line))
    sample = list(islice((i for i in others if not lines[i].startswith("#")), SAMPLE))
    if not sample or not reading.comments or delimiter == "%":
        return None, first
    width = usual_width([Row(0, 0, cells(lines[i])) for i in sample])
    end = sample[-1] if len(sample) == SAMPLE else len(lines)
    found = [i for i in range(end) if pattern.match(lines[i])]
    comments = Comments(delimiter, cells, width, reading, bool(found))
    for i in found:
        first[i] = comments.marked(lines[i])
    return comments, first


def starts_a_line(block: bytes, mark: int, after: bytes) -> bool:
    """A quick look for the mark at the start, or `after` one of these bytes."""
    if mark not in block:
        return False
    codes = np.frombuffer(block, np.uint8)
    before = codes[np.flatnonzero(codes == mark) - 1].tobytes()
    return any(byte in before for byte in after)
