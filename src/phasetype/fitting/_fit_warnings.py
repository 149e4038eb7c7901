"""Warnings of a fit that is far from its data, or that stopped at its largest size."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from phasetype._text import amount, percent, rounded
from phasetype.fitting._anderson_darling import BEYOND_CHANCE
from phasetype.fitting._distances import Beside, quantile_name
from phasetype.fitting._families import DEFAULT_FAMILY, FAMILIES
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._request import ITERATIVE, Request
from phasetype.fitting._tail_and_minimum import (
    POWER_TAILS,
    infinite_mean,
    missed_far_quantile,
    missed_slope,
    suggestion,
)
from phasetype.traces import Summary

#: A model is far from the data if the cdfs differ by this much, or if it misses by this factor a
#: quantile that has so many values beyond it.
_FAR_KS, _FAR_FACTOR, _BEYOND = 0.25, 2, 50
#: A true model of exact values passes this A^2 less than once in 1,000 traces, if its rate and its
#: transform were fitted to them.
_DOUBTFUL = 2


def misfits(dist: Any, data: FitData, request: Request, is_largest: bool) -> Iterator[str]:
    """`is_largest` says that BIC chose the largest size that it tried. Chance explains neither."""
    is_plain = not (is_largest or request.transform)
    if is_plain and data.summary._complete and _is_near(dist, data.summary):
        return
    terms = data.compared()
    beside = Beside(dist, terms)

    @cache
    def is_beyond_chance() -> bool:
        return bool(beside.ad() / terms.unit > BEYOND_CHANCE)

    if request.transform in POWER_TAILS:
        slope = missed_slope(dist, data) if is_beyond_chance() else ""
        if miss := slope or missed_far_quantile(beside, data, is_beyond_chance()):
            yield miss
    # A sound fit may have an infinite mean too, and then only its printout says so.
    infinite = infinite_mean(dist)
    if infinite and data.summary._complete and beside.ad() / terms.unit > _DOUBTFUL:
        yield (
            f"{infinite} The model fits the data poorly, so their true mean may be finite. Test "
            "the goodness of the fit. If these values are excesses over a threshold, raise it."
        )
    # Of the two tests the cheaper comes first. A^2 can spare intervals their Turnbull's estimate.
    is_dear = not terms.has_only_open_intervals or (terms.has_own_windows and terms.ticks.size > 0)
    if (is_dear or not is_plain) and not is_beyond_chance():
        return
    if not ((fault := _fault(beside)) or is_largest) or not is_beyond_chance():
        return
    stopped = f"at {amount(dist.phases, 'phase')}, the largest size that BIC tries"
    remedy = _remedy(dist, beside, request)
    if not request.transform and (hint := suggestion(data)):
        remedy = f"{remedy} {hint}"
    if fault:
        also = f" It stopped {stopped}." * is_largest
        yield f"The fit is far from the data: {fault}.{also} {remedy}"
    else:
        yield (
            f"The fit stopped {stopped}, and the data show more detail than that can follow. "
            f"{remedy}"
        )


def _is_near(dist: Any, summary: Summary) -> bool:
    """Whether bounds from the edges of about 64 groups of bins rule out every `_fault`."""
    if dist._DISCRETE:
        return False
    steps = summary._engine.cumulative()
    times, lasting = steps.times, 1 - (summary.zeros + steps.weights) / summary.n
    stride = 1 + times.size // 64
    at = np.minimum(np.arange(0, times.size + stride - 1, stride), times.size - 1)
    times, before, after = times[at], lasting[at[:-1]], lasting[at[1:]]
    # The groups that hold a quantile which is judged, and the shares beyond those quantiles.
    least = min(0.5, _BEYOND / summary._observations) * (1 - 1e-6)
    judged = (before > after) & (before >= least) & (after <= 0.5 + 1e-9)
    margin = _FAR_FACTOR * (1 - 1e-6)
    with np.errstate(over="ignore"):
        moved = times[1:][judged] / margin, times[:-1][judged] * margin
    found = dist.sf(np.concatenate([times, *moved]))
    own, (early, late) = found[: times.size], found[times.size :].reshape(2, -1)
    return bool(
        np.maximum(own[:-1] - after, before - own[1:]).max() < _FAR_KS
        and (early > np.minimum(before[judged], 0.5)).all()
        and (late < np.maximum(after[judged], least)).all()
    )


def _fault(beside: Beside) -> str:
    faults = []
    if (ks := beside.ks()) > _FAR_KS:
        faults.append(f"their cdfs differ by up to {ks:.2f} (Kolmogorov-Smirnov)")
    levels = beside.levels(beyond=_BEYOND)
    seen = beside.data.quantile(levels)
    # Across a gap between two clusters a quantile jumps, though the shares hardly differ.
    with np.errstate(divide="ignore"):
        differ = np.abs(np.log(beside.model.tails(seen)[1] / (1 - levels))) > math.log(1.5)
        levels, seen = levels[differ], seen[differ]
        misses = np.abs(np.log(1 + beside.quantile_errors(levels))) if levels.size else levels
    if misses.max(initial=0) > math.log(_FAR_FACTOR):
        at = int(misses.argmax())
        faults.append(
            f"its {quantile_name(levels[at])} is {rounded(beside.model.ppf(levels[[at]])[0], 3)}, "
            f"and theirs {rounded(seen[at], 3)}"
        )
    return ", and ".join(faults)


def _remedy(dist: Any, beside: Beside, request: Request) -> str:
    data, phases, row = beside.data, dist.phases, request.row
    if request.method not in ITERATIVE:
        family = "" if row.is_discrete else f' and `family="{DEFAULT_FAMILY}"`'
        return f'Fit by maximum likelihood, with `method="auto"`{family}.'
    if row.is_discrete:
        most = row.max_phases
        more = f"Give more `phases`, up to {most}, or f" if phases < most else "F"
        return f"{more}it a continuous family to a trace with `resolution=1`."
    sharp, most = '`family="hyper-erlang"`', FAMILIES["hyper-erlang"].max_phases
    time, share = beside.largest_tie()
    is_sharpest = row.has_shapes and phases == most
    if share > 0.8 * beside.ks():
        nearest = f"{sharp} with `phases={most}` comes nearest"
        if is_sharpest:
            nearest = "no family comes nearer than this one"
        elif request.transform in POWER_TAILS:
            nearest += " to the jump, without `transform`, but it has no power tail"
        return (
            f"{percent(share)} of the values are about {time:.4g}, and no "
            "smooth model follows such a jump. If the values were rounded, give the clock's "
            f"`resolution`. If not, {nearest}."
        )
    early, median, late = data.quantile(np.array([0.25, 0.5, 0.75])).tolist()
    # An Erlang distribution of k stages has quartiles 1.35 / sqrt(k) of its median apart.
    needed = (1.35 * median / (late - early)) ** 2 if late > early else 0
    if needed > max(phases, request.most_phases) and not request.transform:
        advice = '`family="erlang"`, without `phases`'
        if needed < most / 2:
            advice = f"{sharp} with `phases={rounded(max(2 * needed, 100), 1)}`"
        return f"Values that vary so little need about {rounded(needed, 2)} phases: use {advice}."
    if row.is_narrow or phases < request.most_phases:
        if request.family != DEFAULT_FAMILY:
            return (
                f'Use `family="{DEFAULT_FAMILY}"`, and leave `phases` out, so that the data choose.'
            )
        if request.phases:
            return "Leave `phases` out, so that the data choose their number."
    peaks = f"{sharp} with `phases={min(max(100, 4 * phases), most)}`"
    if row.has_shapes or phases >= 32:
        apart = "If the trace mixes several kinds of duration, fit each kind by itself."
        return apart if is_sharpest else f"Use {peaks}. {apart}"
    return (
        f"Give more phases, such as `phases={2 * phases}`. For sharp peaks and edges, use {peaks}."
    )
