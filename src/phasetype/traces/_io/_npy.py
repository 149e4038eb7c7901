"""NumPy's .npy files, mapped."""

from collections.abc import Iterator
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray
lazy import pyarrow

from phasetype._errors import LimitError
from phasetype._text import cause_of
from phasetype.traces._chunk import BLOCK
from phasetype.traces._io._cell_syntax import Kind
from phasetype.traces._io._header_sniffing import SAMPLE
from phasetype.traces._io._input import ByteStream
from phasetype.traces._io._table import Batch, Cells, Table, Wanted

_KINDS: dict[str, Kind] = dict.fromkeys("fiu", "number") | {"m": "duration", "M": "time"}  # type: ignore[assignment]
_MAX_COLUMNS = 100_000


class Npy(Table):
    def __init__(self, stream: ByteStream) -> None:
        self.name, self._path = stream.name, stream.on_disk()
        array = self._mapped()
        if array.ndim == 2 and array.shape[1] > _MAX_COLUMNS:
            raise LimitError(
                f"{self.name} has the shape {array.shape}, and the limit is {_MAX_COLUMNS:,} "
                "columns. If each row is a trace, save the transpose."
            )
        if array.ndim > 2:
            raise ValueError(
                f"{self.name} has the shape {array.shape}, but a trace is a column of a table."
            )
        names = array.dtype.names or [""] * (array.shape[1] if array.ndim == 2 else 1)
        columns = (_column(array[:0], i) for i in range(len(names)))
        super().__init__(self.name, names, [_KINDS.get(c.dtype.kind, "text") for c in columns])

    def _mapped(self) -> NDArray[Any]:
        try:
            array = np.asarray(np.load(self._path, mmap_mode="r", allow_pickle=False))
        except (ValueError, EOFError, OverflowError, SyntaxError, TypeError, TokenError) as error:
            cause = cause_of(error)
            raise ValueError(f"{self.name} is not a usable .npy file: {cause}.") from None
        return array.reshape(-1) if array.size == max(array.shape, default=1) else array

    def sample(self, column: int) -> list[str]:
        cells = _column(self._mapped()[:SAMPLE], column)
        return list(map(str, cells.tolist())) if cells.dtype.kind in "Uif" else []

    def batches(self, wanted: Wanted, threads: int) -> Iterator[Batch]:
        shape = self._mapped()
        rows, step = len(shape), max(BLOCK // max(shape[:1].nbytes // 8, 1), 1024)
        for start in range(0, rows, step):
            # A new map for each batch, so that the pages already read do not stay in memory.
            part = self._mapped()[start : start + step]
            cells = {i: self._cells(_column(part, i)) for i in wanted()}
            yield Batch(len(part), cells, offset=start + 1)

    def _cells(self, column: NDArray[Any]) -> Cells:
        kind = column.dtype.kind
        if column.ndim != 1 or kind not in "fiubmMUS":
            raise ValueError(f"{self.name} holds {column.dtype}, but a trace needs real numbers.")
        if kind in "fiub":
            return column.astype(np.float64) if column.itemsize > 8 else column
        if kind in "mM":
            column = column.astype(f"{kind}8[{self._arrow_unit(column.dtype)}]")
        return pyarrow.array(column.astype(column.dtype.newbyteorder("=")))

    def _arrow_unit(self, dtype: Any) -> str:
        """That which holds its times exactly. NumPy's may be a multiple of one, such as 10ms."""
        unit = np.datetime_data(dtype)[0]
        if unit in ("ps", "fs", "as", "generic") or (dtype.kind == "m" and unit in "YM"):
            raise ValueError(
                f"{self.name} holds {dtype}, but times need a unit of fixed length, from "
                "nanoseconds to weeks. Save them in one of those, or as plain numbers."
            )
        return unit if unit in ("ms", "us", "ns") else "s"


def _column(array: NDArray[Any], index: int) -> NDArray[Any]:
    if array.dtype.names:
        return array[array.dtype.names[index]]
    return array[:, index] if array.ndim == 2 else array
