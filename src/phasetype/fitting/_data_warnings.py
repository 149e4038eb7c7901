"""What a user should know about a trace before trusting its fit."""

from collections.abc import Iterator

import numpy as np

from phasetype import _core
from phasetype._text import amount
from phasetype.fitting._fit_data import FitData

#: Values count as outliers if they are this few, and such a factor parts them from the others.
#: Wide gaps are common among the smallest values of any density that is positive at zero.
_OUTLIERS, _GAP_ABOVE, _GAP_BELOW = 5, 1000, 100_000


def is_constant(data: FitData) -> bool:
    engine = data.summary._engine
    return engine.smallest == engine.largest and data.summary._complete and not data.discrete


def concerns(data: FitData, parameters: int, phases: int, by_bic: bool) -> Iterator[str]:
    summary = data.summary
    engine, observations = summary._engine, summary._observations
    if summary._positive == 0:
        yield "Every value is zero, so the model is all mass at zero."
        return
    if summary.zeros > 0:
        yield (
            f"{amount(summary.zeros, 'zero')} ({summary.zeros / summary.n:.3%} of the values) "
            "became mass at zero; the phases fit the positive values."
        )
    if summary.zeros > 0 and not data.untruncated:
        yield (
            "Every positive value is truncated below, so none shows how common zeros are: none of "
            "them could have been a zero. So the model is nearly all mass at zero. If zeros are "
            "always recorded, leave them out."
        )
    if summary.zeros > 0 and not summary._complete and data.compared().zeros == 0:
        yield (
            "Some zeros are exact, and others are readings of a clock that rounds. The fit takes "
            "the rounded ones for short positive times, so if they are true zeros too, the mass at "
            "zero is too small. Give all parts of the trace the same `resolution`, or none of them."
        )
    if by_bic and summary.n < summary._count / 2:
        yield (
            f"The weights of {amount(summary._count, 'value')} sum to only {summary.n:g}, which "
            "BIC takes for the number of observations. Scale them to counts, or give `phases`."
        )
    if dependence := summary._rest.dependence:
        neighbours, inflation = dependence
        runs = (
            f", and sums of 100 values in a row have {inflation:.1f} times the variance that "
            "independent values would give"
        ) * (inflation > 2)
        yield (
            f"The trace is strongly autocorrelated: neighbours correlate by {neighbours:.2f}"
            f"{runs}. The model describes single values, so queue results and bootstrap intervals, "
            "which take them to be independent, will mislead. If they are gaps between arrivals, "
            "fit an arrival process, which keeps their dependence: see fit_arrivals, or the "
            "command arrivals. If they are service times, plan from the log itself and trust the "
            "plan's replay, which keeps their order: see plan, or the command of that name."
        )
    if is_constant(data):
        what = "There is only one value" if observations == 1 else "All positive values are equal"
        yield (
            f"{what} ({engine.largest:g}). No phase-type distribution is constant: the best is an "
            "Erlang distribution, which narrows with every phase added."
        )
        return
    if observations < parameters and summary._complete:
        yield (
            f"{amount(observations, 'value')} cannot determine the {parameters} parameters of "
            f"{phases} phases. Use fewer `phases`."
        )
    if summary._complete:
        yield from _outliers(engine, observations)


def _outliers(engine: _core.Summary, observations: float) -> Iterator[str]:
    few = min((_OUTLIERS + 0.5) / observations, 0.4)
    # Such a gap lies between an extreme and a quantile just inside it, which is quick to find.
    zeros = engine.zero_weight / (engine.zero_weight + engine.positive_weight)
    inside = 2 * few * (1 - zeros) + 1e-9
    if (
        engine.largest / _GAP_ABOVE < engine.quantile(1 - inside) / 2
        and engine.quantile(zeros + inside) / _GAP_BELOW < engine.smallest / 2
    ):
        return
    nodes = engine.nodes(2)
    times, weights = nodes.times, nodes.weights
    ratios = times[:-1] / times[1:]
    if np.any((ratios < 1 / _GAP_ABOVE) & (np.cumsum(weights[::-1])[-2::-1] < few)):
        yield (
            f"The largest value, {engine.largest:g}, is an outlier: over {_GAP_ABOVE:,} times "
            "nearly all others. The fit's far tail and its moments rest on it, so check that it "
            "is real."
        )
    if np.any((ratios < 1 / _GAP_BELOW) & (np.cumsum(weights)[:-1] < few)):
        yield (
            f"The smallest value, {engine.smallest:g}, is an outlier: under 1/{_GAP_BELOW:,} of "
            "nearly all others. The fit may spend a phase on it. If it is a zero with rounding "
            "error, make it zero."
        )
