"""Text files with one duration a line (docs/files.md)."""

import codecs
import gzip
import io
import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from phasetype._checks import FilePath, Floats
from phasetype._files import SPREADSHEET_ERROR
from phasetype.traces._chunk import Chunk, first_fault, objection
from phasetype.traces._trace import Trace

_BLOCK_CHARACTERS = 2**20
_MAX_LINE = 10_000
_MISSING = {"na", "n/a", "#n/a", "null", "none"}
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_trace(path: FilePath) -> Trace:
    """Reads a text file with one duration a line, optionally gzipped, into memory.

    `fit` and `summarize` also take the path itself, and then need no memory for the values.
    """
    return Trace(np.concatenate(list(read_blocks(path))))


def read_blocks(path: FilePath) -> Iterator[Floats]:
    """The file's values in blocks, all valid. A file without any is an error."""
    parser = _Parser(path)
    for lines in _line_blocks(path):
        yield parser.parse(lines)
    if parser.values == 0:
        raise ValueError(f"{path} is empty: it has no values. A trace needs at least one duration.")


def _line_blocks(path: FilePath) -> Iterator[list[str]]:
    with Path(path).open("rb") as raw:
        try:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            head = stream.peek(4)
            encoding = next((_MARKS[mark] for mark in _MARKS if head.startswith(mark)), "utf-8-sig")
            # Numbers are ASCII, so a legacy code page can only garble a header or a comment.
            with io.TextIOWrapper(stream, encoding, errors="replace") as text:
                while block := text.read(_BLOCK_CHARACTERS):
                    block += text.readline(_MAX_LINE + 1)
                    yield block.removesuffix("\n").split("\n")
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"{path} is a damaged gzip file: {error}.") from None


class _Parser:
    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.values = 0
        self._lines = 0
        self._header_allowed = True

    def parse(self, lines: list[str]) -> Floats:
        values = _plain_numbers(lines)
        if values is None:
            numbered = enumerate(lines, self._lines + 1)
            cells = (self._parse_line(number, line) for number, line in numbered)
            values = np.fromiter((cell for cell in cells if cell is not None), np.float64)
        self._lines += len(lines)
        self.values += values.size
        self._header_allowed &= self.values == 0
        return values

    def _parse_line(self, number: int, line: str) -> float | None:
        where = f"{self.path}, line {number}"
        if "\0" in line:
            raise ValueError(f"{where}: this is not plain text. Save it as UTF-8, a value a line.")
        if len(line) > _MAX_LINE:
            raise ValueError(f"{where}: over {_MAX_LINE:,} characters. Put one value on each line.")
        cell = line.strip()
        if len(cell) > 2 and cell[0] == cell[-1] == '"':
            cell = cell[1:-1].strip()
        if cell.lower() in _MISSING or cell == '""' or SPREADSHEET_ERROR.fullmatch(cell):
            raise ValueError(f"{where}: the value is missing ({cell}). Fix or remove the line.")
        if not cell or cell.startswith("#"):
            return None
        header_allowed, self._header_allowed = self._header_allowed, False
        try:
            value = float(cell)
        except ValueError:
            if header_allowed and cell[0].isalpha():
                warnings.warn(f"{where}: took {cell!r:.60} for a header.", stacklevel=2)
                return None
            raise ValueError(f"{where}: {cell!r:.60} is not a number. {_advice(cell)}") from None
        if (reason := objection(value)) is not None:
            raise ValueError(f"{where}: the value is {cell:.60}, but {reason}. Fix or remove it.")
        return value


def _plain_numbers(lines: list[str]) -> Floats | None:
    """The fast path, for a block that holds valid durations and nothing else."""
    try:
        values = np.fromiter(map(float, lines), np.float64, len(lines))
    except ValueError:
        return None
    return values if len(lines[-1]) <= _MAX_LINE and first_fault(Chunk(values)) is None else None


def _advice(cell: str) -> str:
    if re.fullmatch(r"[\d.]+,[\d.]+", cell):
        return (
            "Its comma may be a decimal mark, a thousands separator or a second column. "
            "Write one value a line, with a decimal point and no separators."
        )
    if re.search(r"[,;\s]", cell):
        return "A trace file has one column, without units or thousands separators."
    return "Fix or remove the line."
