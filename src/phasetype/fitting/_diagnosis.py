"""What a user should know about a trace before trusting its fit."""

from collections.abc import Iterator

import numpy as np

from phasetype import _core
from phasetype._text import amount
from phasetype.traces import Summary

#: Values count as outliers if they are this few, and this many times all the others.
_OUTLIERS, _OUTLIER_GAP = 5, 1000


class FitWarning(UserWarning):
    """The fit is finite, but something about the data or the run limits its meaning."""


def concerns(summary: Summary, phases: int, by_bic: bool) -> Iterator[str]:
    engine = summary._engine
    if engine.positive_weight == 0:
        yield "Every value is zero, so the model is all mass at zero."
        return
    if summary.zeros > 0:
        yield (
            f"{amount(summary.zeros, 'zero')} ({summary.zeros / summary.n:.3%} of the values) "
            "became mass at zero; the phases fit the positive values."
        )
    if by_bic and summary.n < engine.count / 2:
        yield (
            f"The weights of {amount(engine.count, 'value')} sum to only {summary.n:g}, which BIC "
            "takes for the number of observations. Scale them to counts, or give the phases."
        )
    if engine.smallest == engine.largest:
        what = "There is only one value" if engine.count == 1 else "All positive values are equal"
        yield (
            f"{what} ({engine.largest:g}). No phase-type distribution is constant: the best is an "
            "Erlang distribution, which narrows with every phase added."
        )
        return
    if engine.count < 2 * phases - 1:
        yield (
            f"{amount(engine.count, 'value')} cannot determine the {2 * phases - 1} parameters of "
            f"{phases} phases. Use fewer phases."
        )
    yield from _outliers(engine)


def _outliers(engine: _core.Summary) -> Iterator[str]:
    nodes = engine.nodes(2)
    times = nodes.times
    above = np.cumsum(nodes.weights[::-1])[::-1][1:]
    few = min((_OUTLIERS + 0.5) / engine.count, 0.4)
    gaps = np.flatnonzero((times[1:] / _OUTLIER_GAP > times[:-1]) & (above < few))
    if gaps.size > 0:
        yield (
            f"The largest value, {engine.largest:g}, is an outlier: nearly all others are below "
            f"1/{_OUTLIER_GAP:,} of it. The fit's far tail and its moments rest on it, so check "
            "that it is real."
        )
