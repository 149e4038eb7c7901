"""The one-pass summary of a trace."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import FilePath, Floats, real_array
from phasetype._files import write_whole
from phasetype._text import amount
from phasetype.traces._chunk import check_size
from phasetype.traces._dependence import Dependence
from phasetype.traces._intervals import Line, distinct_rows
from phasetype.traces._kaplan_meier import estimate
from phasetype.traces._likelihood_terms import Run, Terms

NODES_A_BIN = 4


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


class Summary:
    """All that a fit needs of a trace, in a size that does not grow with its length.

    Made by `summarize`. Summaries are immutable, add up with `+` and `sum`, and can be saved.
    """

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
        check_size(self._count, self.n)

    @property
    def n(self) -> float:
        """The number of values, or the sum of their weights. An int if it is whole."""
        return _whole(self._engine.zero_weight + self._positive)

    @property
    def zeros(self) -> float:
        """How many of the `n` are exactly zero."""
        return _whole(self._engine.zero_weight)

    def min(self) -> float:
        engine = self._readings("minimum")
        return 0.0 if engine.zero_weight > 0 else engine.smallest

    def max(self) -> float:
        return self._readings("maximum").largest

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

        That is 1.6% at worst, and typically 0.1%. For censored or truncated data they are Kaplan
        and Meier's or Turnbull's, given the range that truncation leaves, and NaN beyond the
        estimate's end. Within an interval they take its values to be spread evenly.
        """
        shares = real_array(q, "q")
        if (engine := self._plain) is None:
            return estimate(self._binned_terms()).quantile(shares)
        values = [engine.quantile(s) if 0 <= s <= 1 else math.nan for s in shares.flat]
        return np.array(values).reshape(shares.shape)[()]

    def update(self, data: Any, *, threads: int | None = None) -> Summary:
        """A new summary, of these values and those of `data`. This one stays as it is."""
        from phasetype.traces._summarize import summarize

        return self + summarize(data, threads=threads)

    def save(self, path: FilePath) -> None:
        """Writes a file for `load_summary`, whole or not at all."""
        from phasetype.traces._summary_file import summary_file

        write_whole(path, [summary_file(self)])

    @property
    def _complete(self) -> bool:
        return not self._rest.lines and not self._rest.rows.size

    @property
    def _plain(self) -> _core.Summary | None:
        """The values as recorded, if they are exact or only rounded."""
        if self._complete:
            return self._engine
        if len(self._rest.lines) != 1 or self._rest.rows.size or self._engine.positive_weight:
            return None
        [(line, engine)] = self._rest.lines.items()
        return merged(engine, self._engine) if line.is_clock else None

    def _readings(self, figure: str) -> _core.Summary:
        if (engine := self._plain) is None:
            raise ValueError(
                f"the trace is censored or truncated, so its raw {figure} would mislead. "
                "Fit it by maximum likelihood, and ask the model."
            )
        return engine

    @property
    def _count(self) -> int:
        return self._engine.count + self._rest.count

    @property
    def _observations(self) -> float:
        """How much data there is: `n`, unless the weights are too small to be counts."""
        return max(self.n, self._count)

    def _points(self) -> Run:
        """Ascending times, from zero, whose shares give the data's first seven moments."""
        times, weights = nodes_of(self._readings("moments"))
        return times, weights / self.n

    def _terms(self, run_of: Callable[[Line | None], Run] | None = None) -> Terms:
        """`run_of` gives the values of a line, or the exact ones. By default they are the nodes."""
        run_of = run_of or (lambda line: nodes_of(self._rest.lines[line] if line else self._engine))
        ticks: list[Floats] = []
        others = [self._rest.rows]
        for line in self._rest.lines:
            (ticks if line.is_clock else others).append(line.rows(*run_of(line)))
        rows, (times, weights) = distinct_rows(others), run_of(None)
        seen, windows = rows[rows[:, 2] > 0], np.abs(rows[rows[:, 2] < 0])
        at = np.searchsorted(times, 0, "right")
        return Terms(
            *(self.zeros, times[at:], weights[at:], distinct_rows(ticks), seen, windows),
            unit=self.n / self._observations,
            ticks_hold_zero=any(line.is_clock and line.upper > 0 for line in self._rest.lines),
        )

    def _binned_terms(self, terms: Terms | None = None) -> Terms:
        """The terms for a comparison of cdfs.

        A bin with more distinct values than nodes knows only how many it has. So the ticks in it
        become one interval, and exact values are compared at the bins' edges alone.
        """
        terms, ticks = terms or self._terms(), []
        for line, engine in self._rest.lines.items():
            if line.is_clock:
                readings, weights = nodes_of(engine)
                rows, full = line.rows(readings, weights), _in_full_bins(readings)
                for end, edges in enumerate(bin_of(readings[full])):
                    rows[full, end] = line.tick_edge(edges, engine)
                ticks.append(rows)
        known = np.unique(bin_of(terms.times)) if _in_full_bins(terms.times).any() else None
        return replace(terms, ticks=distinct_rows(ticks), known=known).with_zeros_in_ticks()

    def _evidence(self) -> _core.Evidence:
        return _core.Evidence(self._engine, sorted(self._rest.lines.items()), self._rest.rows)

    def __add__(self, other: Summary) -> Summary:
        if not isinstance(other, Summary):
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
        return Summary(merged(self._engine, other._engine), rest)

    def __radd__(self, other: int) -> Summary:
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        lines = {line: engine.state() for line, engine in self._rest.lines.items()}
        return _unpickled, (self._engine.state(), vars(self._rest) | {"lines": lines})

    def __repr__(self) -> str:
        if self._plain is None:
            return f"<Summary: {amount(self.n, 'value')}, censored or truncated>"
        return f"<Summary: {amount(self.n, 'value')} from {self.min():g} to {self.max():g}>"


def nodes_of(engine: _core.Summary, level: int = _core.FINEST_LEVEL) -> Run:
    """Zero and a level's nodes, with weights that are counts."""
    nodes = engine.nodes(level)
    weights = nodes.weights * engine.positive_weight
    return np.append(0.0, nodes.times), np.append(engine.zero_weight, weights)


def bin_of(times: Floats, level: int = _core.FINEST_LEVEL) -> Floats:
    """The lower edges and the upper edges of the bins that hold the times."""
    mantissa, exponent = np.frexp(times)
    bins = 2 << level
    steps = np.floor(mantissa * bins * (1 + 1e-12))
    with np.errstate(over="ignore"):
        return np.asarray(np.ldexp(np.array([steps, steps + 1]) / bins, exponent))


def _in_full_bins(nodes: Floats) -> Any:
    _, where, counts = np.unique(bin_of(nodes)[0], return_inverse=True, return_counts=True)
    return counts[where] >= NODES_A_BIN


def merged(*engines: _core.Summary) -> _core.Summary:
    total = _core.Summary()
    for engine in engines:
        total.merge(engine)
    return total


def _unpickled(state: Floats, rest: dict[str, Any]) -> Summary:
    lines = {line: _core.Summary.from_state(each) for line, each in rest["lines"].items()}
    return Summary(_core.Summary.from_state(state), replace(Rest(**rest), lines=lines))


def _whole(weight: float) -> float:
    return int(weight) if weight.is_integer() and weight <= 2**53 else weight
