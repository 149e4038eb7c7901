"""EMpht's files `unweighted` and `sample`, which end in -1.

A line of `unweighted` is a value; or 1 and a value, 0 and a right-censored value, or 2 and the ends
of an interval. `sample` adds a weight to each line.
"""

import math
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import PurePath

import numpy as np

from phasetype._errors import LimitError
from phasetype.traces._io import _text_blocks
from phasetype.traces._io._delimited_text import END_MARK
from phasetype.traces._io._header_sniffing import SAMPLE
from phasetype.traces._io._input import ByteStream
from phasetype.traces._io._table import Batch, Table, Wanted
from phasetype.traces._reading_options import ReadingOptions

_NUMBERS = re.compile(rb"[\s\d.eE+-]*")


def is_empht(stream: ByteStream) -> bool:
    """With one value a line it is plain text, which may end in -1 too."""
    start = stream.head[:4096]
    if not _NUMBERS.fullmatch(start) or not re.search(rb"[\d.][ \t]+[\d.-]", start):
        return False
    tail, (first, *others) = stream.tail(), start.strip().splitlines()
    # In a table, -1 is a code for no value: it fills its row, or it stands in many.
    is_filled = others and len(first.split()) == len(tail.strip().split(b"\n")[-1].split()) > 3
    if is_filled or start.split()[:-2].count(b"-1") > 1:
        return False
    if not tail:
        return PurePath(stream.name).name.removesuffix(".gz") in ("unweighted", "sample")
    return END_MARK.fullmatch(b"".join(tail.split()[-1:])) is not None


def _has_indicators(rows: list[list[bytes]], weights: int) -> bool:
    widths = {b"0": 2, b"1": 2, b"2": 3}
    fitting = sum(widths.get(row[0]) == len(row) - weights for row in rows)
    return bool(rows) and 10 * fitting >= 9 * len(rows)


class Empht(Table):
    unit = "line"

    def __init__(self, stream: ByteStream, reading: ReadingOptions) -> None:
        source = _text_blocks.blocks(
            _text_blocks.recoded(stream.pieces(), stream.head, reading.encoding)
        )
        first = next(source, b"")
        self._source = chain([first], source)
        lines = first.splitlines()[:SAMPLE]
        rows = [line.split() for line in lines if line.strip() and not END_MARK.fullmatch(line)]
        stem = PurePath(stream.name).stem
        pairs = 2 * sum(len(row) == 2 for row in rows) > len(rows)
        if _has_indicators(rows, 1):
            self._censored, self._weighted = True, True
        elif _has_indicators(rows, 0) and not (stem == "sample" and pairs):
            self._censored, self._weighted = True, False
        else:
            self._censored, self._weighted = False, pairs and stem != "unweighted"
        #: Whether a line may hold any number of values.
        self._is_free = stem == "unweighted" or reading.format == "empht" or len(rows) == 1
        super().__init__(stream.name, ["value", "upper", "weight"], ["number"] * 3)
        roles = {"column": True, "upper": self._censored, "weights": self._weighted}
        self.roles = {role: i for i, role in enumerate(roles) if roles[role]}
        if stem not in ("unweighted", "sample") and reading.format is None:
            parts = ["a censoring indicator"] * self._censored + ["a value"]
            line = " and ".join(parts + ["a weight"] * self._weighted)
            self.notes.append(f"{self.name} ends in -1, so it was read as EMpht's: {line} a line.")

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        offset, ended = 1, False
        for block in self._source:
            if not _text_blocks.is_whole(block):
                raise LimitError(f"{self.name}, line {offset}: {_text_blocks.LONG_LINE}")
            rows, lines, broken = [], [], []
            for number, line in enumerate(block.rstrip().splitlines()):
                if not (words := line.split()):
                    continue
                if ended:
                    raise ValueError(
                        f"{self.name}, line {offset + number} follows the end mark -1."
                    )
                ended = END_MARK.fullmatch(words[-1]) is not None
                try:
                    found = self._rows([float(word) for word in words[: len(words) - ended]])
                except ValueError:
                    broken.append((number, " does not have the form of the other lines."))
                    continue
                rows += found
                lines += [number] * len(found)
            table = np.array(rows, np.float64).reshape(-1, 3)
            cells = {i: table[:, i] for i in wanted()}
            yield Batch(len(rows), cells, lines.__getitem__, offset, broken)
            offset += _text_blocks.line_count(block)
        if not ended:
            raise ValueError(f"{self.name} does not end in -1, as EMpht's do. Is it cut short?")

    def _rows(self, numbers: list[float]) -> list[tuple[float, float, float]]:
        if not numbers or (self._is_free and not (self._censored or self._weighted)):
            return [(value, value, 1) for value in numbers]
        weight = numbers.pop() if self._weighted else 1
        match numbers if self._censored else [1, *numbers]:
            case [0, value]:
                return [(value, math.inf, weight)]
            case [1, value]:
                return [(value, value, weight)]
            case [2, lower, upper]:
                return [(lower, upper, weight)]
        raise ValueError
