"""The one-pass summary of a trace."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import Floats, real_array, thread_count
from phasetype._text import amount
from phasetype.traces._sources import Source, chunks
from phasetype.traces._trace import Chunk, check_size, fault, sliced

# Whole numbers of the engine's chunks, so that dtype and layout do not change the sums.
_CONVERTED_BLOCK = 8 * _core.CHUNK


class Summary:
    """All that a fit needs of a trace, in a size that does not grow with its length.

    Made by `summarize`. Summaries are immutable, add up with `+` and `sum`, and can be pickled.
    """

    __slots__ = ("_engine",)

    def __init__(self, engine: _core.Summary, /) -> None:
        if not isinstance(engine, _core.Summary):
            raise ValueError("a Summary is made by phasetype.summarize(data).")
        self._engine = engine
        check_size(engine.count, engine.zero_weight + engine.positive_weight)

    @property
    def n(self) -> float:
        """The number of values, or the sum of their weights. An int if it is whole."""
        return _count(self._engine.zero_weight + self._engine.positive_weight)

    @property
    def zeros(self) -> float:
        """How many of the `n` are exactly zero."""
        return _count(self._engine.zero_weight)

    def min(self) -> float:
        return 0.0 if self.zeros > 0 else self._engine.smallest

    def max(self) -> float:
        return self._engine.largest

    def mean(self) -> float:
        times, shares = self._points()
        return float((shares * times).sum())

    def std(self) -> float:
        """The standard deviation, with the divisor n."""
        times, shares = self._points()
        unit = self.max() or 1.0
        return unit * math.sqrt((shares * ((times - self.mean()) / unit) ** 2).sum())

    def quantile(self, q: ArrayLike) -> Any:
        """The smallest values with a share `q` at or below them, to within a bin.

        That is 1.6% at worst, and typically 0.1%.
        """
        shares = real_array(q, "q")
        values = [self._engine.quantile(s) if 0 <= s <= 1 else math.nan for s in shares.flat]
        return np.array(values).reshape(shares.shape)[()]

    @property
    def _observations(self) -> float:
        """How much data there is: `n`, unless the weights are too small to be counts."""
        return max(self.n, self._engine.count)

    def _points(self) -> tuple[Floats, Floats]:
        """Ascending times, from zero, whose shares give the data's first seven moments."""
        nodes = self._engine.nodes(_core.FINEST_LEVEL)
        shares = np.append(self.zeros, nodes.weights * self._engine.positive_weight) / self.n
        return np.append(0.0, nodes.times), shares

    def __add__(self, other: "Summary") -> "Summary":
        if not isinstance(other, Summary):
            return NotImplemented
        engine = _core.Summary()
        engine.merge(self._engine)
        engine.merge(other._engine)
        return Summary(engine)

    def __radd__(self, other: int) -> "Summary":
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._engine.state(),)

    def __repr__(self) -> str:
        return f"<Summary: {amount(self.n, 'value')} from {self.min():g} to {self.max():g}>"


def _unpickled(state: Floats) -> Summary:
    return Summary(_core.Summary.from_state(state))


def _count(weight: float) -> float:
    return int(weight) if weight.is_integer() and weight <= 2**53 else weight


def summarize(data: Source | Summary, *, threads: int | None = None) -> Summary:
    """Reads a trace once: an array, a `Trace`, a file's path, or an iterator of chunks."""
    count = thread_count(threads)
    return data if isinstance(data, Summary) else summarize_chunks(chunks(data), count)


def summarize_chunks(parts: Iterable[Chunk], threads: int) -> Summary:
    engine = _core.Summary()
    for chunk in parts:
        native = all(
            array is None
            or (array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned)
            for array in chunk
        )
        length = max(chunk.values.size, 1) if native else _CONVERTED_BLOCK
        for start in range(0, chunk.values.size, length):
            block = sliced(chunk, start, length)
            taken = engine.add(block.values, block.weights, threads)
            if taken < block.values.size:
                raise fault(block, taken, engine.count - taken)
    return Summary(engine)
