"""The histograms among the metrics that a service shows to Prometheus, as a table.

Each line such as `took_bucket{host="a",le="0.5"} 7` is a row, with the columns metric, host, le and
count. The other lines are other metrics, or repeat what the buckets say.
"""

import re
from collections.abc import Iterator
from itertools import chain

from phasetype._errors import LimitError
from phasetype._text import listing
from phasetype.traces._io import _arrow, _text_blocks
from phasetype.traces._io._columns import BOUNDS
from phasetype.traces._io._input import ByteStream
from phasetype.traces._io._table import Batch, Table, Wanted
from phasetype.traces._reading_options import ReadingOptions

_LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')
_BUCKET = re.compile(r'([\w:]+)_bucket\{((?:[^"}]|"(?:[^"\\]|\\.)*")*+)\}\s+(\S+)')


def _rows(block: bytes) -> Iterator[tuple[int, dict[str, str] | None]]:
    """The number of each bucket's line, and its cells, or None if it is damaged."""
    for number, line in enumerate(_text_blocks.as_utf8(block)[0].rstrip().splitlines()):
        if re.match(rb"\s*[\w:]+_bucket\{", line):
            found = _BUCKET.match(line.decode().strip())
            labels = dict(_LABEL.findall(found[2])) if found else {}
            yield number, {**labels, "metric": found[1], "count": found[3]} if found else None


class Prometheus(Table):
    unit = "line"

    def __init__(self, stream: ByteStream, reading: ReadingOptions) -> None:
        source = _text_blocks.blocks(
            _text_blocks.recoded(stream.pieces(), stream.head, reading.encoding)
        )
        first = next(source, b"")
        self._source, self._reading = chain([first], source), reading
        names = [*{"metric": "", **{k: "" for _, row in _rows(first) for k in row or ()}}]
        kinds = ("number" if name in (BOUNDS, "count") else "text" for name in names)
        super().__init__(stream.name, names, list(kinds))  # type: ignore[arg-type]
        if {BOUNDS, "count"} <= set(names):
            self.roles = {"column": names.index(BOUNDS), "weights": names.index("count")}

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        if not self._reading.cumulative:
            raise ValueError(f"{self.name} holds Prometheus' histograms. Pass `cumulative=True`.")
        offset, metrics = 1, set[str]()
        for block in self._source:
            if not _text_blocks.is_whole(block):
                raise LimitError(f"{self.name}, line {offset}: {_text_blocks.LONG_LINE}")
            found = list(_rows(block))
            rows = {line: row for line, row in found if row}
            metrics.update(row["metric"] for row in rows.values())
            if len(metrics) > 1 and 0 not in wanted():
                raise ValueError(
                    f"{self.name} has several histograms: {listing(sorted(metrics))}. Choose one "
                    'with `where="metric=NAME"`.'
                )
            names = {i: self.names[i] for i in wanted()}
            cells = {i: [row.get(name, "") for row in rows.values()] for i, name in names.items()}
            broken = [(line, " is not a whole bucket.") for line, row in found if not row]
            arrays = {i: _arrow.strings(column) for i, column in cells.items()}
            yield Batch(len(rows), arrays, list(rows).__getitem__, offset, broken)
            offset += _text_blocks.line_count(block)
