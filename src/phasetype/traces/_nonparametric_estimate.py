"""Which estimate gives the data's own distribution, and the range in which to trust it.

Exact values need none. Kaplan and Meier's has a closed form, so it is used wherever it applies,
and Turnbull's serves all other traces.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from phasetype.traces._empirical import Empirical, later_shares
from phasetype.traces._kaplan_meier import are_apart, kaplan_meier, weight_from
from phasetype.traces._likelihood_terms import Terms
from phasetype.traces._turnbull import Cells, turnbull

#: An estimate is firm where a tenth of the values, or this many, were being watched.
_FIRM_SHARE, _FIRM_COUNT = 0.1, 1000


def estimate(terms: Terms) -> Empirical:
    """Given that a value lies in some window."""
    return _estimate(terms, None, 0.0)


def well_observed(terms: Terms, guided: Callable[[], Cells] | None = None) -> Empirical:
    """The estimate without its noisy ends. It is conditional on the range that enough windows
    cover, and is cut off where censoring leaves fewer than ten values, or a tenth of all.

    For a model that is to be judged by the estimate, `guided` gives the cells under that model.
    Turnbull's estimate then follows it where the data leave the matter open.
    """
    start, stop = _well_covered(terms)
    found = _given(_estimate(terms, guided, start), start, stop)
    if not found.times.size or not terms.is_right_censored:
        return found
    rows = terms.seen
    rows = rows[np.argsort(-rows[:, 0], kind="stable")]
    few = min(10 * terms.unit, terms.n / 10)
    at = min(int(np.searchsorted(np.cumsum(rows[:, 2]), few)), len(rows) - 1)
    end = min(max(float(rows[at, 0]), float(found.times[0])), found.end)
    found = found._kept(found.times <= end * (1 + 1e-10))
    end = max(end, float(found.times.max(initial=0)))
    return replace(found, end=end, firm=_firm_until(found, terms))


def _enough(terms: Terms) -> float:
    return min(_FIRM_SHARE * terms.n, _FIRM_COUNT * terms.unit)


def _well_covered(terms: Terms) -> tuple[float, float]:
    if not terms.has_own_windows:
        return terms.window
    windows = terms.all_windows
    limits = []
    for ends, sign in (windows[:, 0], 1), (windows[:, 1], -1):
        order = np.argsort(sign * ends)
        weights = np.cumsum(windows[order, 2]) + terms.zeros * (ends[order[0]] == 0)
        at = np.searchsorted(weights, _enough(terms) * (1 - 1e-6))
        limits.append(float(ends[order[min(int(at), order.size - 1)]]))
    return (limits[0], limits[1]) if limits[0] < limits[1] else terms.window


def _firm_until(found: Empirical, terms: Terms) -> float:
    """The number at risk over the survival function is how many values are being watched."""
    if np.any(terms.intervals[:, 1] < terms.window[1]):
        return math.inf  # a value in a wide interval is at risk long after its lower end
    seen, windows = terms.seen, terms.windows
    at_risk = weight_from(found.times, seen[:, 0], seen[:, 2], "left")
    at_risk -= weight_from(found.times, windows[:, 0], windows[:, 2], "right")
    firm = found.times[at_risk >= _enough(terms) * found.survival * (1 - 1e-6)]
    return float(firm[-1] if firm.size else found.times.min(initial=math.inf))


def _given(found: Empirical, start: float, stop: float) -> Empirical:
    """Conditional on a range, which is narrowed until it cuts through no step."""
    if start <= found.window[0] and stop >= found.window[1]:
        return found
    before, after = found.lowers < start * (1 - 1e-10), found.times > stop * (1 + 1e-10)
    inside = np.flatnonzero(~before & ~after)
    if not inside.size:
        return found
    start = max(start, float(found.times[before].max(initial=0)))
    stop = min(stop, float(found.lowers[after].min(initial=math.inf)))
    if found.known is not None and start > found.window[0]:
        start = float(found.known[found.known >= start].min(initial=math.inf))
    if found.known is not None and stop < found.window[1]:
        stop = float(found.known[found.known <= stop].max(initial=0))
    inside = np.flatnonzero(
        (found.lowers >= start * (1 - 1e-10)) & (found.times <= stop * (1 + 1e-10))
    )
    if not inside.size:
        return found
    top = np.append(1, found.survival)[inside[0]]
    is_cut = stop < min(found.window[1], found.end)
    bottom = found.survival[inside[-1]] if is_cut else 0
    if not top > bottom:
        return found
    kept = found._kept(inside)
    return replace(
        kept,
        survival=(kept.survival - bottom) / (top - bottom),
        window=(start, stop if is_cut else found.window[1]),
        end=math.inf if is_cut else found.end,
    )


def _estimate(terms: Terms, guided: Callable[[], Cells] | None, start: float) -> Empirical:
    """The steps before `start` are not needed."""
    if not (terms.ticks.size or terms.intervals.size or terms.has_own_windows):
        times, weights = terms.times, terms.weights
        if terms.zeros:
            times, weights = np.append(0, times), np.append(terms.zeros, weights)
        survival = later_shares(weights)
        return Empirical("data", times, times, survival, terms.window, math.inf, known=terms.known)
    seen = terms.seen
    censored = seen[:, 1] >= terms.window[1]
    censored &= (seen[:, 0] < seen[:, 1]) & terms.is_right_censored
    events, losses = seen[~censored], seen[censored]
    events = (
        events[np.lexsort((events[:, 0], events[:, 1]))]
        if len(events) > terms.times.size
        else events
    )
    windows = terms.windows if terms.has_own_windows else terms.windows[:0]
    if np.all(windows[:, 1] == math.inf) and are_apart(events, losses[:, 0], windows[:, 0]):
        zeros = np.array([[0, 0, terms.zeros]])[: terms.zeros > 0]
        return kaplan_meier(terms, np.concatenate([zeros, events]), losses, windows, start)
    return turnbull(terms, guided)
