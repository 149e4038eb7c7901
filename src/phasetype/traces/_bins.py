"""What a pass over a trace leaves: moments in bins, which add up and can be pickled.

The reader, Dask and the summary file work on `Bins`. A `Summary` is the same with the public
methods, and since those read traces and write files, it stands above them all.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.traces._chunk import check_size
from phasetype.traces._dependence import Dependence
from phasetype.traces._intervals import Line, distinct_rows


@dataclass(frozen=True)
class Rest:
    """What a summary holds beside its exact values."""

    lines: Mapping[Line, _core.Summary] = field(default_factory=dict)
    #: Rows of a lower end, an upper end and a weight, which is negative for a window.
    rows: Floats = field(default_factory=lambda: np.empty((0, 3)))
    #: The weight of the values that are truncated below. They say nothing of the mass at zero.
    entered: float = 0.0
    #: How many values are not exact, whatever their weight.
    count: int = 0
    dependence: Dependence | None = None


class Bins:
    __slots__ = ("_engine", "_positive", "_rest")

    def __init__(self, engine: _core.Summary, rest: Rest | None = None, /) -> None:
        if not isinstance(engine, _core.Summary):
            raise ValueError("a Summary is made by phasetype.summarize(data).")
        self._engine, self._rest = engine, rest or Rest()
        lines = (e for line, e in self._rest.lines.items() if line.sign > 0)
        #: The weight of all that is not exactly zero.
        self._positive: float = engine.positive_weight + sum(
            e.zero_weight + e.positive_weight for e in lines
        )
        if self._rest.rows.size:
            self._positive += float(np.maximum(self._rest.rows[:, 2], 0).sum())
        check_size(self._count, self._weight)

    @classmethod
    def _of(cls, bins: Bins) -> Self:
        return bins if isinstance(bins, cls) else cls(bins._engine, bins._rest)

    @property
    def _weight(self) -> float:
        return as_count(self._engine.zero_weight + self._positive)

    @property
    def _count(self) -> int:
        return self._engine.count + self._rest.count

    def __add__(self, other: Bins) -> Self:
        if not isinstance(other, Bins):
            return NotImplemented
        a, b = self._rest, other._rest
        lines = {
            line: merged(*(rest.lines[line] for rest in (a, b) if line in rest.lines))
            for line in {**a.lines, **b.lines}
        }
        rows = distinct_rows([a.rows, b.rows])
        rest = Rest(
            lines, rows, a.entered + b.entered, a.count + b.count, a.dependence or b.dependence
        )
        return type(self)(merged(self._engine, other._engine), rest)

    def __radd__(self, other: int) -> Self:
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        lines = {line: engine.state() for line, engine in self._rest.lines.items()}
        return self._from_state, (self._engine.state(), vars(self._rest) | {"lines": lines})

    @classmethod
    def _from_state(cls, state: Floats, rest: dict[str, Any]) -> Self:
        lines = {line: _core.Summary.from_state(each) for line, each in rest["lines"].items()}
        return cls(_core.Summary.from_state(state), replace(Rest(**rest), lines=lines))


def merged(*engines: _core.Summary) -> _core.Summary:
    total = _core.Summary()
    for engine in engines:
        total.merge(engine)
    return total


def as_count(weight: float) -> float:
    """An int if it is whole."""
    return int(weight) if weight.is_integer() and weight <= 2**53 else weight
