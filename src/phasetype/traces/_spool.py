"""Columns of any length in constant memory."""

import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from phasetype.traces._chunk import BLOCK


class Spool:
    """A column that is written once, and moves to a temporary file when it grows past `limit`."""

    def __init__(self, limit: int = BLOCK) -> None:
        self.size, self._limit = 0, limit
        self._parts: list[NDArray[Any]] = []
        self._file: IO[bytes] | None = None
        self._dtype: np.dtype[Any] = np.dtype(np.float64)

    def append(self, values: NDArray[Any]) -> None:
        if self.size == 0:
            self._dtype = values.dtype
        self.size += values.size
        self._parts.append(np.ascontiguousarray(values, self._dtype))
        if self.size <= self._limit:
            return
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            for part in self._parts:
                left = part.view(np.uint8)
                while left.size:
                    left = left[self._file.write(left.data) :]
        except OSError as error:
            raise OSError(
                f"a long log is held in a temporary file, which failed: {error.strerror or error}. "
                "Set TMPDIR to a folder with room for it."
            ) from None
        self._parts.clear()

    def finished(self) -> LongColumn:
        """An array if it is short."""
        return self if self._file else np.concatenate([np.empty(0, self._dtype), *self._parts])

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        assert self._file is not None
        start, stop, _ = rows.indices(self.size)
        values = np.empty(max(stop - start, 0), self._dtype)
        left, at = values.view(np.uint8), start * values.itemsize
        while left.size:  # a read at an offset is safe beside other threads and forked processes
            count = os.preadv(self._file.fileno(), [left.data], at)
            if count == 0:
                raise OSError("the temporary file of a long log was cut short.")
            left, at = left[count:], at + count
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self[:],)


#: It has a `size`, and its slices are arrays.
type LongColumn = NDArray[Any] | Spool


def spooled(parts: Iterable[NDArray[Any]]) -> LongColumn:
    spool = Spool()
    for part in parts:
        spool.append(part)
    return spool.finished()


def blocks_of(column: LongColumn) -> Iterator[NDArray[Any]]:
    return (column[at : at + BLOCK] for at in range(0, column.size, BLOCK))
