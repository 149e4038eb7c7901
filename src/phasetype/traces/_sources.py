"""The forms in which a trace may be given, as one stream of chunks."""

import glob
import io
import itertools
import numbers
import os
import sys
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import FilePath, thread_count
from phasetype.traces._chunk import Chunk, column, in_seconds
from phasetype.traces._trace import Trace, censored_chunks, is_censored_data
from phasetype.traces._trace_file import TraceFile, open_trace

type Source = (
    ArrayLike | Trace | TraceFile | FilePath | Iterable[FilePath] | Iterable[ArrayLike | Trace]
)

#: Up to this many numbers are more likely a table's row than a chunk.
_ROW = 4
_FILE = str, os.PathLike, io.IOBase


def opened(source: Any) -> Any:
    """Files as a `TraceFile`, and any other source as it is."""
    return open_trace(source) if isinstance(source, _FILE) or _is_list_of_files(source) else source


def _is_list_of_files(source: object) -> bool:
    if not isinstance(source, list | tuple) or not source:
        return False
    if not all(isinstance(item, _FILE) for item in source):
        return False
    # Numbers that were left as text are not names of files.
    first = source[0]
    return not isinstance(first, str) or any(map(str.isalpha, first)) or bool(glob.glob(first))


def is_dask(source: object) -> bool:
    # Nobody can hold a collection before Dask, which is slow to import, is loaded.
    dask = sys.modules.get("dask")
    return dask is not None and hasattr(source, "to_delayed") and dask.is_dask_collection(source)


def partitions(collection: Any) -> list[Any]:
    """Of a Dask array, series or bag, as delayed values."""
    if hasattr(collection, "columns") and collection.ndim == 2:  # a Series has columns too
        if len(collection.columns) != 1:
            raise ValueError("a trace is one column. Choose one of the Dask DataFrame's.")
    elif hasattr(collection, "chunks") and sum(size != 1 for size in collection.shape) > 1:
        raise ValueError(
            f"the data has the shape {collection.shape}, but a trace is one column. "
            "Choose a column, or pool them with .ravel()."
        )
    delayed = collection.to_delayed()
    return list(delayed.flat if isinstance(delayed, np.ndarray) else delayed)


def chunks_of_partition(values: Any) -> Iterator[Chunk]:
    """A bag's partition holds numbers, arrays or traces."""
    return chunks(values if hasattr(values, "__array__") else iter(values))


def chunks(source: object, threads: int | None = None) -> Iterator[Chunk]:
    source = opened(source)
    if isinstance(source, TraceFile):
        yield from source._chunks(thread_count(threads))
    elif is_dask(source):
        for partition in partitions(source):
            yield from chunks_of_partition(partition.compute())
    elif isinstance(source, Iterator) or _is_list_of_chunks(source):
        assert isinstance(source, Iterable)
        for scalars, items in itertools.groupby(_without_rows(source), _is_number):
            yield from _run_of_chunks(items, scalars)
    elif is_censored_data(source):
        yield from censored_chunks(source)
    else:
        yield _chunk(source)


def _is_number(item: object) -> bool:
    return isinstance(item, numbers.Real | timedelta)


def _is_list_of_chunks(source: object) -> bool:
    if not isinstance(source, list | tuple) or not source:
        return False
    if isinstance(source[0], Trace | TraceFile):
        return True
    if not all(isinstance(item, np.ndarray) and item.ndim > 0 for item in source):
        return False
    # Many short arrays of one length are the rows of a table, whose columns must not be pooled.
    return len({len(item) for item in source}) > 1 or len(source) <= 10 or len(source[0]) > _ROW


def _without_rows(items: Iterable[object]) -> Iterator[object]:
    for index, item in enumerate(items):
        if index == 0 and isinstance(item, tuple) and 1 < len(item) <= _ROW:
            raise ValueError(
                f"the iterator gives rows such as {item!r:.60}, but a trace is one column. Give "
                "numbers or arrays, or Trace(values, weights) for weighted values."
            )
        yield item


def _run_of_chunks(items: Iterator[object], scalars: bool) -> Iterator[Chunk]:
    if not scalars:
        for item in items:
            is_file = isinstance(item, TraceFile) or _is_list_of_files([item])
            yield from chunks(item) if is_file or is_censored_data(item) else [_chunk(item)]
    while batch := list(itertools.islice(items, 2**16)):
        yield _chunk(batch)


def _chunk(item: object) -> Chunk:
    if isinstance(item, Trace):
        return item._chunk
    return Chunk(column(in_seconds(item), "the data"))
