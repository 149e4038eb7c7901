"""Parquet, and Arrow's file and stream formats. A nested field is called outer.inner."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import repeat
from typing import Any

import pyarrow as pa
lazy from pyarrow.parquet import ParquetFile

from phasetype._text import cause_of
from phasetype.traces._chunk import BLOCK
from phasetype.traces._io import _arrow, _text_blocks
from phasetype.traces._io._cell_syntax import Kind
from phasetype.traces._io._footer_sniffing import FOOT, Footer, footer
from phasetype.traces._io._header_sniffing import SAMPLE, Row
from phasetype.traces._io._input import PIECE, ByteStream
from phasetype.traces._io._table import Batch, Share, Table, Wanted

Field = tuple[str, ...]
_ROWS = BLOCK // 4
#: All columns of a table are read to look for its totals, if it is no larger than this.
_REPORT_ROWS, _REPORT_COLUMNS = 10_000, 50


def _leaves(fields: Any, outer: Field = ()) -> Iterator[tuple[Field, Any]]:
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _leaves(field.type, (*outer, field.name))
        else:
            yield (*outer, field.name), field


class _Columnar(Table):
    _FORMAT: str
    _rows_before = 0
    _is_part = False

    def __init__(self, stream: ByteStream) -> None:
        self.name, self._stream = stream.name, stream
        with self._opened() as file:
            leaves = list(_leaves(self._schema(file)))
        self._fields = [field for field, _ in leaves]
        self._periods = [_arrow.period_of(leaf) for _, leaf in leaves]
        kinds: list[Kind] = [
            "time" if period else _arrow.kind_of(leaf.type)
            for (_, leaf), period in zip(leaves, self._periods, strict=True)
        ]
        super().__init__(stream.name, [".".join(field) for field in self._fields], kinds)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        # pyarrow gets an open file: it would take some paths for addresses on the network.
        path = self._stream.on_disk()
        try:
            with pa.OSFile(path.encode(errors="surrogateescape")) as file:
                yield file
        except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
            cause = cause_of(error)
            raise ValueError(f"{self.name} is not a usable {self._FORMAT} file: {cause}.") from None

    def _schema(self, file: Any) -> Any:
        raise NotImplementedError

    def _record_batches(self, file: Any, fields: list[Field]) -> Iterator[Any]:
        raise NotImplementedError

    def sample(self, column: int) -> list[str]:
        with suppress(ValueError, *_arrow.ERRORS):  # a column that is not in use may hold anything
            for batch in self._batches(lambda: {column: None}, 1):
                return _arrow.distinct(batch.cells[column][:SAMPLE])[0]
        return []

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        size, (left_out, notes, strangers) = self._footer(wanted())
        self.notes += [f"{self.name}: {note}" for note in notes]
        end = left_out[0].line if left_out else size + 1
        for batch in self._batches(wanted, threads):
            if size and batch.offset + batch.size >= end:
                batch.size, batch.foot = max(end - batch.offset, 0), strangers
                batch.cells = {i: cells[: batch.size] for i, cells in batch.cells.items()}
            yield batch

    def _footer(self, used: Collection[int]) -> tuple[int, Footer]:
        """Of a small table with labels, and its number of rows. Any other has 0."""
        rows: list[Row] = []
        is_small = len(self._stream.head) < PIECE and len(self.names) <= _REPORT_COLUMNS
        if "text" not in self.kinds or not is_small or self._is_part:
            return 0, Footer([], [], [])
        with suppress(ValueError, *_arrow.ERRORS):
            for batch in self._batches(lambda: dict.fromkeys(range(len(self.names))), 1):
                if len(rows) + batch.size > _REPORT_ROWS:
                    break
                columns = (_arrow.text(cells).to_pylist() for cells in batch.cells.values())
                for at, cells in enumerate(zip(*columns, strict=True), batch.offset):
                    rows.append(Row(at, at + 1, [cell or "" for cell in cells]))
            else:
                found = footer(rows[-FOOT:], rows[:SAMPLE], used)
                if found.left_out == rows[len(rows) - len(found.left_out) :]:
                    return len(rows), found
        return 0, Footer([], [], [])

    def _batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        fields, row = {i: self._fields[i] for i in wanted()}, self._rows_before + 1
        with self._opened() as file:
            source = self._record_batches(file, list(fields.values()))
            ahead = _text_blocks.run_ahead(repeat(partial(next, source, None)), min(threads - 1, 1))
            try:
                while (records := next(ahead)) is not None:
                    cells = {i: _arrow.nested_column(records, at) for i, at in fields.items()}
                    for i, column in cells.items():
                        column.validate(full=True)
                        if period := self._periods[i]:
                            cells[i] = _arrow.starts_of_periods(column, period, self.name)
                    yield Batch(records.num_rows, cells, offset=row)
                    row += records.num_rows
            finally:
                ahead.close()


class Parquet(_Columnar):
    _FORMAT = "Parquet"
    _row_groups: range | None = None

    def shares(self, rows: int) -> list[Share]:
        """Runs of row groups, each of at least so many rows but for the last."""
        with self._opened() as file:
            metadata = self._reader(file).metadata
            sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
        shares, start, before, count = [], 0, 0, 0
        for end, size in enumerate(sizes, 1):
            count += size
            if count >= rows or end == len(sizes):
                shares.append(Share(range(start, end), before))
                start, before, count = end, before + count, 0
        return shares

    def confine(self, share: Share) -> None:
        self._row_groups, self._rows_before = share
        self._is_part = [share] != self.shares(sys.maxsize)

    def _reader(self, file: Any, **options: Any) -> Any:
        # Without these, it holds whole row groups in memory.
        return ParquetFile(file, pre_buffer=False, buffer_size=PIECE, **options)

    def _schema(self, file: Any) -> Any:
        return self._reader(file).schema_arrow

    def _record_batches(self, file: Any, fields: list[Field]) -> Iterator[Any]:
        names = [".".join(field) for field in fields]
        reader = self._reader(file)
        source = reader.iter_batches(_ROWS, self._row_groups, names, use_threads=False)
        if not any(each.physical_type == "INT96" and each.path in names for each in reader.schema):
            yield from source
            return
        # Nanoseconds wrap round outside the years 1677 to 2262, and microseconds may lose digits.
        reader = self._reader(file, coerce_int96_timestamp_unit="us")
        coarse = reader.iter_batches(_ROWS, self._row_groups, names, use_threads=False)
        for fine, wide in zip(source, coarse, strict=True):
            columns = (_arrow.nested_column(wide, field) for field in fields)
            yield wide if any(map(_is_past_nanoseconds, columns)) else fine


def _is_past_nanoseconds(column: Any) -> bool:
    if column.type != pa.timestamp("us"):
        return False
    return bool((abs(_arrow.floats(_arrow.ticks(column))) > 9.2e15).any())


class Arrow(_Columnar):
    _FORMAT = "Arrow"

    def _reader(self, file: Any, **options: Any) -> Any:
        file.seek(0)
        is_file = self._stream.head.startswith(b"ARROW1")
        open_reader = pa.ipc.open_file if is_file else pa.ipc.open_stream
        return open_reader(file, options=pa.ipc.IpcReadOptions(**options))

    def _schema(self, file: Any) -> Any:
        return self._reader(file).schema

    def _record_batches(self, file: Any, fields: list[Field]) -> Iterator[Any]:
        outer = {field[0] for field in fields}
        included = [i for i, name in enumerate(self._schema(file).names) if name in outer]
        reader = source = self._reader(file, included_fields=included)
        if isinstance(reader, pa.ipc.RecordBatchFileReader):
            source = map(reader.get_batch, range(reader.num_record_batches))
        for records in source:
            records.validate()
            yield from (records.slice(at, _ROWS) for at in range(0, records.num_rows, _ROWS))
