"""The forms in which a trace may be given, as one stream of chunks."""

import itertools
import numbers
import os
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from phasetype._checks import FilePath
from phasetype.traces._reader import read_blocks
from phasetype.traces._trace import Chunk, Trace, column

Source: TypeAlias = ArrayLike | Trace | FilePath | Iterable[ArrayLike | Trace]


def chunks(source: object) -> Iterator[Chunk]:
    if isinstance(source, str | os.PathLike):
        yield from map(Chunk, read_blocks(source))
    elif isinstance(source, Iterator) or _is_list_of_chunks(source):
        assert isinstance(source, Iterable)
        for scalars, items in itertools.groupby(source, lambda x: isinstance(x, numbers.Real)):
            yield from _run_of_chunks(items, scalars)
    else:
        yield _chunk(source)


def _is_list_of_chunks(source: object) -> bool:
    if not isinstance(source, list | tuple) or not source:
        return False
    first = source[0]
    return isinstance(first, Trace) or (isinstance(first, np.ndarray) and first.ndim > 0)


def _run_of_chunks(items: Iterator[object], scalars: bool) -> Iterator[Chunk]:
    if not scalars:
        yield from map(_chunk, items)
    while batch := list(itertools.islice(items, 2**16)):
        yield _chunk(batch)


def _chunk(item: object) -> Chunk:
    if isinstance(item, Trace):
        return Chunk(item.values, item.weights)
    return Chunk(column(item, "the data"))
