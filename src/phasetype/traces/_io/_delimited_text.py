"""Plain text, CSV and TSV.

pyarrow parses each block whose lines are all regular rows. Python parses any other, line by line.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache, partial
from itertools import chain, islice
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from phasetype._errors import LimitError
from phasetype._text import amount
from phasetype.traces._io import _text_blocks
from phasetype.traces._io._cells import numbers_among
from phasetype.traces._io._comments import starts_a_line
from phasetype.traces._io._delimiter_sniffing import Dialect, layout
from phasetype.traces._io._footer_sniffing import FOOT, footer
from phasetype.traces._io._header_sniffing import (
    Row,
    cells_of,
    filled_width,
    likely_marks,
    usual_width,
)
from phasetype.traces._io._input import ByteStream
from phasetype.traces._io._table import Batch, Cells, PastLimit, Stranger, Table, Wanted
from phasetype.traces._reading_options import ReadingOptions
lazy from phasetype.traces._io import _arrow

#: In a file of one column.
_MAX_CELL = 10_000
_LONG_CELL = f"over {_MAX_CELL:,} characters. Put one value on each line."
#: Python reads so many blocks of plain numbers in the time that pyarrow takes to import.
_SMALL = 4
_FOOT_BYTES = 2**14
END_MARK = re.compile(rb"\s*-1(?:\.0*)?(?:[eE]\+?0+)?\s*")


class _Parsed(NamedTuple):
    batch: Batch
    lines: int
    guessed_encoding: bool = False
    #: The lines, from zero, that were passed over but may be rows.
    doubtful: Collection[int] = ()


class Delimited(Table):
    unit = "line"

    def __init__(self, stream: ByteStream, reading: ReadingOptions) -> None:
        self._dialect = Dialect(None)
        pieces = _text_blocks.recoded(stream.pieces(), stream.head, reading.encoding)
        self._source = _text_blocks.blocks(pieces, self._whole_rows)
        first, block = self._first_with_content(stream.name)
        block, self.guessed_encoding = _text_blocks.as_utf8(_text_blocks.with_line_feeds(block))
        filled = block.find(b"\n", len(block.rstrip(b" \t\n,;|")))
        lines = block[: filled + 1].decode().split("\n")
        self._dialect, found = layout(lines, first, reading)
        super().__init__(stream.name, found.names, found.kinds)
        self.notes += [f"{self.name}, {note}" for note in found.notes]
        self.delimiter = self._dialect.delimiter
        self.likely_marks = likely_marks(found.body, self.delimiter)
        following = [] if found.body else list(islice(self._source, 1))
        self.is_empty = not found.body and not following
        self._has_end_mark = -1 not in numbers_among(reading.missing)
        self.may_lack_header = found.may_be_prose
        self.is_bare = self.delimiter is None and not self.names[0]
        self._body, self._start = found.body, max(found.start, first)
        #: The fields of a regular line, of which the last may be empty and have no name.
        self._width = len(self.names)
        if all(filled_width(row.cells) <= self._width for row in found.body):
            self._width = max(self._width, usual_width(found.body))
        self._first = [*block.split(b"\n", self._start - first)[-1:], *following]

    def _first_with_content(self, name: str) -> tuple[int, bytes]:
        """And the number of its first line. If no block has any, it is the last."""
        line, block = 1, b""
        for following in self._source:
            line, block = line + _text_blocks.line_count(block), following
            if not _text_blocks.is_whole(block):
                raise ValueError(f"{name}, line {line}: {_text_blocks.LONG_LINE}")
            if re.search(rb"(?m)^[ \t]*[^#\s]|^#\S.*[,;\t|]|\r[^#\s]", block.strip()):
                break
        return line, block

    def sample(self, column: int) -> list[str]:
        return cells_of(self._body, column)

    def choice_advice(self) -> str:
        if self.delimiter not in (",", " ") or any(self.names):
            return ""
        mark = "comma is a decimal mark or" if self.delimiter == "," else "space is"
        return f' If the {mark} a thousands separator, pass `decimal=","` or `decimal="."` instead.'

    def _whole_rows(self, lines: bytes) -> int:
        """All but a last row whose quoted cell goes on."""
        if b'"' not in lines or _text_blocks.count(lines, b'"') % 2 == 0:
            return len(lines)
        # The first block is cut before the delimiter is known.
        dialect = self._dialect if self._dialect.delimiter else Dialect(",;\t|")
        row, end = 0, 0
        for cell in re.finditer(dialect.quoted.encode() + b'("?)', lines):
            line = _text_blocks.last_line_end(lines, cell.start())
            row, end = (line if line >= end else row), cell.end()
            if not cell[1]:
                return row
        return len(lines)

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        line, doubtful = self._start, list[tuple[int, int]]()
        for gap, (batch, lines, guessed, comments) in self._parsed(wanted, threads):
            if gap > 1 and doubtful and self.delimiter is None and self.names[0]:
                doubtful.append((gap, line))
            line += gap
            if lines < 0:
                limit = _LONG_CELL if self.delimiter is None else _text_blocks.LONG_LINE
                raise LimitError(f"{self.name}, line {line}: {limit}")
            self.guessed_encoding |= guessed
            doubtful.append((len(comments), line + min(comments, default=0)))
            batch.offset = line
            yield batch
            line += lines
        if total := sum(count for count, _ in doubtful):
            first = next(line for count, line in doubtful if count)
            self.notes.append(
                f"{self.name}: took {amount(total, 'row')} with a leading # for comments, the "
                f"first on line {first}. If they are data, pass `comments=False`."
                if self.delimiter
                else f"{self.name}: passed over {amount(total, 'empty line')}, the first on "
                f"line {first}. In a lone column they may be missing values."
            )

    def _parsed(self, wanted: Wanted, threads: int) -> Iterator[tuple[int, _Parsed]]:
        """Each block, after the number of the blank lines above it."""
        source = filter(None, chain(self._first, self._source))
        blocks = _text_blocks.contents(source, (self.delimiter or "").encode())
        # The first blocks show how the cells are written, so they are not parsed ahead.
        for content in islice(blocks, _SMALL if self._width == 1 else 1):
            yield self._of_content(content, wanted(), may_be_small=True)
        if (following := next(blocks, None)) is not None:
            jobs = (
                partial(self._of_content, each, wanted()) for each in chain([following], blocks)
            )
            yield from _text_blocks.run_ahead(jobs, _text_blocks.parsers(threads))

    def _of_content(
        self,
        content: _text_blocks.Content,
        wanted: Mapping[int, str | None],
        may_be_small: bool = False,
    ) -> tuple[int, _Parsed]:
        if not _text_blocks.is_whole(content.block):
            return content.gap, _Parsed(Batch(0, {}), -1)
        block, guessed = _text_blocks.as_utf8(content.block)
        if self._dialect.other_comments is not None:
            block = self._dialect.other_comments.in_block(block)
        block, foot = self._without_footer(block, wanted) if content.is_last else (block, [])
        parsed = (may_be_small and self._plain(block, wanted)) or self._parse(block, wanted)
        parsed.batch.foot = foot
        return content.gap, parsed._replace(guessed_encoding=guessed)

    def _without_footer(self, block: bytes, used: Collection[int]) -> tuple[bytes, list[Stranger]]:
        padding = b' \t\r\n"' + (self.delimiter or "").encode()
        start = _text_blocks.last_line_end(block, len(block.rstrip(padding)))
        last = block[start:]
        if self.is_bare and self._has_end_mark and END_MARK.fullmatch(last):
            if PurePath(self.name).stem not in ("unweighted", "sample"):
                self.notes.append(f"{self.name}: took the last line, -1, for EMpht's end mark.")
            return block[:start], []
        above, *lines = re.split(rb"(?<=[\r\n])", block[-_FOOT_BYTES:])
        if len(block) <= _FOOT_BYTES:
            above, lines = b"", [above, *lines]
        rows: list[Row] = []
        for at in reversed(range(len(lines))):
            text = _text_blocks.as_utf8(lines[at])[0].decode().rstrip("\r\n")
            if len(rows) == FOOT or text.count('"') % 2:  # which may end a cell of several lines
                break
            rows[:0] = (row for row in self._dialect.rows([text], at) if row.cells)
        left_out, notes, strangers = footer(rows, self._body, used)
        self.notes += [f"{self.name}: {note}" for note in notes]
        for row in left_out:  # a blank keeps the line, and so the numbers of those below
            lines[row.line] = b" " + lines[row.line][-1:]
        return b"".join([block[:-_FOOT_BYTES], above, *lines]) if left_out else block, strangers

    def _plain(self, block: bytes, wanted: Mapping[int, str | None]) -> _Parsed | None:
        """One column of nothing but numbers, without the import of pyarrow."""
        if self.delimiter is not None or wanted[0] not in ("", ".") or "." not in self.likely_marks:
            return None
        if _has_long_line(block):
            return None
        tidy = _text_blocks.with_line_feeds(block)
        if b"#" in tidy or b"\n\n" in tidy or tidy.startswith(b"\n"):
            tidy = self._tidy(tidy)
        lines = tidy.split(b"\n")[:-1]
        try:
            values = np.fromiter(map(float, lines), np.float64, len(lines))
        except ValueError:
            return None
        batch = Batch(values.size, {0: values}, self._line_of_tidy(block))
        count = _text_blocks.line_count(block)
        return _Parsed(batch, count, doubtful=self._doubtful(block) if count > batch.size else ())

    def _tidy(self, block: bytes) -> bytes:
        block = re.sub(rb"\n\n\n+", b"\n", b"\n" + block)  # many times as fast as the other
        return re.sub(rf"\n{self._dialect.ignored}(?=\n)".encode(), b"", block)[1:]

    def _line_of_tidy(self, block: bytes) -> partial[int]:
        @cache
        def kept() -> list[int]:
            ignored = re.compile(self._dialect.ignored.encode())
            return [i for i, line in enumerate(block.splitlines()) if not ignored.fullmatch(line)]

        return partial(lambda row: kept()[row])

    def _parse(self, block: bytes, wanted: Mapping[int, str | None]) -> _Parsed:
        lines = _text_blocks.line_count(block)
        if self.delimiter == " ":
            block = _single_spaced(_text_blocks.with_line_feeds(block))
        has_comments = self._has_comments(block)
        cells = None if has_comments else self._regular(block, lines, wanted)
        if cells and not self._has_blank_row(block, cells) and not self._has_header(block, cells):
            return _Parsed(Batch(lines, cells), lines)
        block = _text_blocks.with_line_feeds(block)
        tidy = self._tidy(block)
        rows = _text_blocks.line_count(tidy)
        if rows < lines and (cells := self._regular(tidy, rows, wanted)):
            batch = Batch(rows, cells, self._line_of_tidy(block))
        else:
            batch = self._line_by_line(block, wanted)
        return _Parsed(batch, lines, doubtful=self._doubtful(block) if rows < lines else ())

    def _has_comments(self, block: bytes) -> bool:
        may_have = starts_a_line(block, ord("#"), b'\r\n\t "')
        return may_have and _has_line(block, self._dialect.comment)

    def _has_header(self, block: bytes, cells: dict[int, Cells]) -> bool:
        if not self._dialect.header or any(_arrow.is_number(c.type) for c in cells.values()):
            return False
        return self._dialect.header.encode() in block

    def _has_blank_row(self, block: bytes, cells: dict[int, Cells]) -> bool:
        """Such a row is not counted as a missing value."""
        blank = np.logical_and.reduce([_arrow.blanks(column) for column in cells.values()])
        if not blank.any():
            return False
        codes = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        if ends.size == blank.size:  # then the first letters of most rows show their content
            starts = np.append(0, ends[:-1] + 1)[blank]
            firsts = codes[starts + (codes[starts] == ord('"'))]
            if not np.isin(firsts, list(f'\t "{self.delimiter or ""}'.encode())).any():
                return False
        return _has_line(block, self._dialect.ignored + "\n")

    def _regular(
        self, block: bytes, rows: int, wanted: Mapping[int, str | None]
    ) -> dict[int, Cells] | None:
        if self.delimiter is None and _has_long_line(block):
            return None
        return _arrow.csv_columns(block, rows, self.delimiter, self._width, wanted)

    def _line_by_line(self, block: bytes, wanted: Mapping[int, str | None]) -> Batch:
        width, rows, broken = len(self.names), [], []
        for row in self._dialect.rows(block.decode().split("\n"), 0):
            if self.has_optional_end and len(row.cells) == width - 1:
                row.cells.append("")
            if not row.cells:
                broken.append((row.line, " has a quote that is not closed."))
            elif len(row.cells) < width or any(row.cells[width:]):
                fields = amount(len(row.cells), "field")
                broken.append((row.line, f" has {fields}, but the table has {width}."))
            elif self.delimiter is None and len(row.cells[0]) > _MAX_CELL:
                broken.append((row.line, PastLimit(f": {_LONG_CELL}")))
            else:
                rows.append(row)
        cells = {i: _arrow.strings([row.cells[i] for row in rows]) for i in wanted}
        return Batch(len(rows), cells, [row.line for row in rows].__getitem__, broken=broken)

    def _doubtful(self, block: bytes) -> Collection[int]:
        if self.delimiter is None:
            return _empty_cells(block) if self.names[0] else ()
        if b"#" not in block or not self._dialect.tight_comments:
            return ()
        comment = re.compile(self._dialect.comment + r"[^\s#]")
        return tuple(
            number
            for number, line in enumerate(block.decode().split("\n"))
            if comment.match(line) and len(self._dialect.cells(line)) == self._width
        )


def _empty_cells(block: bytes) -> list[int]:
    """Polars and Excel write those of a lone column as empty lines. Double spacing is not that."""
    codes = np.frombuffer(_text_blocks.with_line_feeds(block), np.uint8)
    is_empty = np.diff(np.flatnonzero(codes == ord("\n")), prepend=-1) == 1
    if (filled := np.flatnonzero(~is_empty)).size == 0:
        return []
    is_empty = is_empty[filled[0] : filled[-1] + 1]
    empty = np.flatnonzero(is_empty) + filled[0]
    is_spaced = is_empty[:3].any() and 2 * empty.size >= is_empty.size - 1
    return [] if is_spaced else empty.tolist()


def _has_line(block: bytes, start: str) -> bool:
    return (
        re.search(b"\n" + start.encode(), b"\n" + _text_blocks.with_line_feeds(block)) is not None
    )


def _has_long_line(block: bytes) -> bool:
    """True if one is over the limit, and false if none is over half of it."""
    step, end = _MAX_CELL // 2, b"\n" if b"\n" in block else b"\r"
    return any(block.find(end, at, at + step) < 0 for at in range(0, len(block), step))


def _single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")
