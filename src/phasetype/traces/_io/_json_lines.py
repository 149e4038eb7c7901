"""JSON Lines: one object a line. A nested field is called outer.inner."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa
from pyarrow import json as arrow_json

from phasetype._errors import LimitError
from phasetype.traces._io import _arrow, _text_blocks
from phasetype.traces._io._cell_syntax import spelled
from phasetype.traces._io._footer_sniffing import FOOT, footer
from phasetype.traces._io._header_sniffing import SAMPLE, Row
from phasetype.traces._io._input import ByteStream
from phasetype.traces._io._table import Batch, Cells, Stranger, Table, Wanted, column_kind
from phasetype.traces._reading_options import ReadingOptions

Field = tuple[str, ...]
_MAX_DEPTH = 8
_TYPES = {int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


class JsonLines(Table):
    unit = "line"

    def __init__(self, stream: ByteStream, reading: ReadingOptions) -> None:
        source = _text_blocks.blocks(
            _text_blocks.recoded(stream.pieces(), stream.head, reading.encoding)
        )
        first = next(source, b"")
        self._source, self._decimal = chain([first], source), reading.decimal
        samples: defaultdict[Field, list[Any]] = defaultdict(list)
        for line in _text_blocks.as_utf8(first.strip())[0].splitlines():
            for field, value in _leaves(_object(line) or {}):
                if len(samples[field]) < SAMPLE and value is not None:
                    samples[field].append(value)
        self._fields, self._samples = list(samples), list(samples.values())
        self._types = [_type_of(values) for values in samples.values()]
        kinds = [column_kind(map(self._as_text, values)) for values in samples.values()]
        super().__init__(stream.name, [".".join(field) for field in samples], kinds)
        self._body = self._rows(first.strip().splitlines()[:SAMPLE])

    def sample(self, column: int) -> list[str]:
        return list(map(self._as_text, self._samples[column]))

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        def parsed(
            content: _text_blocks.Content, columns: list[int]
        ) -> tuple[int, Batch, int, bool]:
            block, foot = content.block, list[Stranger]()
            if content.is_last and _text_blocks.is_whole(block):
                block, foot = self._without_footer(block, columns)
            batch, lines, guessed = self._parse(block, columns)
            batch.foot = foot
            return content.gap, batch, lines, guessed

        jobs = (
            partial(parsed, each, list(wanted())) for each in _text_blocks.contents(self._source)
        )
        line = 1
        for gap, batch, lines, guessed in _text_blocks.run_ahead(
            jobs, _text_blocks.parsers(threads)
        ):
            line += gap
            if lines < 0:
                raise LimitError(f"{self.name}, line {line}: {_text_blocks.LONG_LINE}")
            self.guessed_encoding |= guessed
            batch.offset = line
            yield batch
            line += lines

    def _rows(self, lines: list[bytes]) -> list[Row]:
        objects = ((at, _object(_text_blocks.as_utf8(line)[0])) for at, line in enumerate(lines))
        rows = ((at, dict(_leaves(found))) for at, found in objects if found is not None)
        return [
            Row(at, at + 1, [self._as_text(row.get(field)) for field in self._fields])
            for at, row in rows
        ]

    def _without_footer(self, block: bytes, used: list[int]) -> tuple[bytes, list[Stranger]]:
        lines = block.splitlines()
        last = lines[-FOOT:]
        left_out, notes, strangers = footer(self._rows(last), self._body, used)
        self.notes += [f"{self.name}: {note}" for note in notes]
        for row in left_out:
            last[row.line] = b""
        return b"\n".join([*lines[:-FOOT], *last, b""]) if left_out else block, strangers

    def _parse(self, block: bytes, columns: list[int]) -> tuple[Batch, int, bool]:
        if not _text_blocks.is_whole(block):
            return Batch(0, {}), -1, False
        block, guessed = _text_blocks.as_utf8(_text_blocks.with_line_feeds(block))
        lines = _text_blocks.line_count(block)
        usual = {i: self._types[i] for i in columns}
        wider = {i: pa.float64() if kind == pa.int64() else kind for i, kind in usual.items()}
        for types in [usual] if usual == wider else [usual, wider]:
            if cells := self._regular(block, lines, types):
                return Batch(lines, cells), lines, guessed
        return self._line_by_line(block, columns), lines, guessed

    def _regular(self, block: bytes, rows: int, types: dict[int, Any]) -> dict[int, Cells] | None:
        # pyarrow can crash on a block that starts with null.
        if not block.startswith(b"{"):
            return None
        schema = pa.schema(_nested({self._fields[i]: kind for i, kind in types.items()}))
        reading = arrow_json.ReadOptions(use_threads=False, block_size=len(block) + 1)
        parsing = arrow_json.ParseOptions(schema, unexpected_field_behavior="ignore")
        try:
            table = arrow_json.read_json(pa.BufferReader(block), reading, parsing)
        except pa.ArrowException:
            return None
        if table.num_rows != rows:
            return None
        return {i: _arrow.nested_column(table, self._fields[i]) for i in types}

    def _line_by_line(self, block: bytes, columns: list[int]) -> Batch:
        rows, lines, broken = [], [], []
        for number, line in enumerate(block.splitlines()):
            if (found := _object(line)) is not None:
                rows.append(dict(_leaves(found)))
                lines.append(number)
            elif line.strip() and not line.lstrip().startswith((b"#", b";", b"%", b"//", b"```")):
                broken.append((number, " is not one JSON object."))
        texts = {i: [self._as_text(row.get(self._fields[i])) for row in rows] for i in columns}
        cells = {i: _arrow.strings(column) for i, column in texts.items()}
        return Batch(len(rows), cells, lines.__getitem__, broken=broken)

    def _as_text(self, value: Any) -> str:
        if isinstance(value, float):
            return spelled(value, self._decimal)
        if isinstance(value, list | dict):
            return "[...]"
        if isinstance(value, bool):
            return str(value).lower()
        return "" if value is None else str(value)


def _object(line: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(line.decode()) if b"{" in line else None
    except ValueError, RecursionError:
        return None
    return found if isinstance(found, dict) else None


def _leaves(fields: Mapping[str, Any], outer: Field = ()) -> Iterator[tuple[Field, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict) and len(outer) < _MAX_DEPTH:
            yield from _leaves(value, (*outer, name))
        else:
            yield (*outer, name), value


def _type_of(values: list[Any]) -> Any:
    types = set(map(type, values))
    if types == {int, float}:
        return pa.float64()
    return _TYPES.get(types.pop(), pa.string()) if len(types) == 1 else pa.string()


def _nested(types: Mapping[Field, Any]) -> list[tuple[str, Any]]:
    inner: defaultdict[str, dict[Field, Any]] = defaultdict(dict)
    for field, kind in types.items():
        inner[field[0]][field[1:]] = kind
    return [
        (name, fields[()] if () in fields else pa.struct(_nested(fields)))
        for name, fields in inner.items()
    ]
