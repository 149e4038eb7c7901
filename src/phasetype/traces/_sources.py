"""The forms in which a trace may be given, as one stream of chunks."""

import itertools
import numbers
import os
from collections.abc import Iterable, Iterator
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import FilePath
from phasetype.traces._chunk import Chunk, column
from phasetype.traces._reader import read_blocks
from phasetype.traces._trace import Trace, is_censored_data

Source: TypeAlias = ArrayLike | Trace | FilePath | Iterable[ArrayLike | Trace]

#: Up to this many numbers are more likely a table's row than a chunk.
_ROW = 4


def chunks(source: object) -> Iterator[Chunk]:
    if isinstance(source, str | os.PathLike):
        yield from map(Chunk, read_blocks(source))
    elif isinstance(source, Iterator) or _is_list_of_chunks(source):
        assert isinstance(source, Iterable)
        for scalars, items in itertools.groupby(_without_rows(source), _is_number):
            yield from _run_of_chunks(items, scalars)
    else:
        yield _chunk(source)


def _is_number(item: object) -> bool:
    return isinstance(item, numbers.Real)


def _is_list_of_chunks(source: object) -> bool:
    if not isinstance(source, list | tuple) or not source:
        return False
    if isinstance(source[0], Trace):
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
        yield from map(_chunk, items)
    while batch := list(itertools.islice(items, 2**16)):
        yield _chunk(batch)


def _chunk(item: object) -> Chunk:
    if is_censored_data(item):
        item = Trace(cast(ArrayLike, item))
    if isinstance(item, Trace):
        return item._chunk
    return Chunk(column(item, "the data"))
