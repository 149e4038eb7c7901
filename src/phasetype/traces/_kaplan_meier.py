"""The distribution that the data show: as they are, or by Kaplan and Meier's or Turnbull's
estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.traces._likelihood_terms import Terms, tied
from phasetype.traces._turnbull import Cells

#: An estimate is firm where a tenth of the values, or this many, were being watched.
_FIRM_SHARE, _FIRM_COUNT = 0.1, 1000
#: Exact values that are fewer than this share of a cell say nothing of where its others lie.
_FEW = 0.05


@dataclass(frozen=True)
class Empirical:
    #: "data", "Kaplan-Meier" or "Turnbull".
    name: str
    #: Each step's mass lies from its lower end to its time. For an exact value the two are equal.
    lowers: Floats
    #: The survival function from each of the ascending times on.
    times: Floats
    survival: Floats
    #: The estimate is conditional on this range, and says nothing after `end`.
    window: tuple[float, float]
    end: float
    #: After this time so few values are left uncensored that each moves the estimate much.
    firm: float = math.inf
    #: As in `Terms`.
    known: Floats | None = None

    @cached_property
    def masses(self) -> Floats:
        return -np.diff(self.survival, prepend=1.0)

    @property
    def centres(self) -> Floats:
        return self.lowers / 2 + self.times / 2

    @property
    def stepped(self) -> bool:
        """Whether it is a step function. If not, it is known only at the ends of its steps."""
        return self.lowers is self.times or bool(np.array_equal(self.lowers, self.times))

    def corners(self) -> tuple[Floats, Floats]:
        """Both ends of every step, and the survival function there."""
        before = np.append(1, self.survival[:-1])
        return (
            np.column_stack([self.lowers, self.times]).ravel(),
            np.column_stack([before, self.survival]).ravel(),
        )

    def lasting(self, times: Floats) -> Floats:
        """The survival function, at times that lie inside no step."""
        return np.append(1, self.survival)[
            np.searchsorted(self.times, times * (1 + 1e-10), "right")
        ]

    def bounds(self, q: Any) -> tuple[Any, Any]:
        """The ends of the step that holds each quantile; NaN beyond the last."""
        at = self._steps_of(q)
        low, high = (np.append(ends, math.nan)[at][()] for ends in (self.lowers, self.times))
        return low, high

    def quantile(self, q: Any) -> Any:
        """Within an interval, as if its mass were spread evenly."""
        at, (low, high) = self._steps_of(q), self.bounds(q)
        before, masses = np.append(1, self.survival)[at], np.append(self.masses, 1)[at]
        return (low + (high - low) * np.clip((q - 1 + before) / masses, 0, 1))[()]

    def _steps_of(self, q: Any) -> Any:
        at = self.times.size - np.searchsorted(
            self.survival[::-1], np.minimum(1 - q + 1e-12, 1 - 1e-16), "right"
        )
        return np.where((q >= 0) & (q <= 1), at, self.times.size)

    def _kept(self, steps: Any) -> Empirical:
        names = "lowers", "times", "survival"
        return replace(self, **{name: getattr(self, name)[steps] for name in names})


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
    at_risk = _weight_from(found.times, seen[:, 0], seen[:, 2], "left")
    at_risk -= _weight_from(found.times, windows[:, 0], windows[:, 2], "right")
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
        survival = _later_shares(weights)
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
    if np.all(windows[:, 1] == math.inf) and _are_apart(events, losses[:, 0], windows[:, 0]):
        zeros = np.array([[0, 0, terms.zeros]])[: terms.zeros > 0]
        return _kaplan_meier(terms, np.concatenate([zeros, events]), losses, windows, start)
    return _turnbull(terms, guided)


def _later_shares(weights: Floats) -> Floats:
    left = np.cumsum(weights[::-1])[::-1]
    return np.asarray(np.append(left[1:], 0) / left[0])


def _are_apart(events: Floats, *times: Floats) -> bool:
    """Whether the events, in order, do not overlap, and none of the times lies inside one."""
    if np.array_equal(events[:, 0], events[:, 1]):
        return True
    lowers, uppers = tied(events[:, :2]).T
    others = tied(np.concatenate(times))
    inside = np.searchsorted(np.sort(lowers), others) > np.searchsorted(uppers, others, "right")
    return bool(np.all(lowers[1:] >= uppers[:-1]) and not inside.any())


def _weight_from(times: Floats, starts: Floats, weights: Floats, side: Any) -> Any:
    """The weight of the `starts` at or after each time, or with "right" only after it."""
    order = np.argsort(starts, kind="stable")  # which is quick on sorted runs
    later: Floats = np.append(np.cumsum(weights[order][::-1])[::-1], 0)
    return np.take(later, np.searchsorted(tied(starts[order]), tied(times), side))


def _kaplan_meier(
    terms: Terms, events: Floats, losses: Floats, windows: Floats, start: float
) -> Empirical:
    lowers, times, ended = events.T
    if not losses.size and not windows.size:
        name, survival = "data", _later_shares(ended)
    else:
        at_risk = np.cumsum(ended[::-1])[::-1] + _weight_from(
            times, losses[:, 0], losses[:, 2], "left"
        )
        # Who enters where an interval ends was not at risk in it.
        unborn = _weight_from(lowers, windows[:, 0], windows[:, 2], "right")
        lasting = 1 - ended / np.maximum(at_risk - unborn, ended)
        # If all who have entered end before the others enter, the estimate must go on for those.
        resumes = (lasting < 1e-9) & (unborn > 0)
        lasting[resumes] = 1 - ended[resumes] / (ended[resumes] + terms.at_least_some(0))
        lasting[times < start * (1 - 1e-10)] = 1
        lasting[lasting <= 1e-12] = 0
        name, survival = "Kaplan-Meier", np.asarray(np.cumprod(lasting), np.float64)
    ends = survival.size and survival[-1] == 0
    end = math.inf if ends else float(max(times.max(initial=0), losses[:, 0].max(initial=0)))
    known = terms.known
    if known is not None and (wide := tied(events[lowers < times, :2])).size:
        inside = np.searchsorted(wide[:, 0], known) > np.searchsorted(wide[:, 1], known, "right")
        known = known[~inside]
    return Empirical(name, lowers, times, survival, terms.window, end, known=known)


def _turnbull(terms: Terms, guided: Callable[[], Cells] | None) -> Empirical:
    if guided is None and not _are_linked(terms.all_windows):
        none = np.empty(0)
        return Empirical("Turnbull", none, none, none, terms.window, terms.window[0])
    cells = guided() if guided else Cells(replace(terms, known=None))
    masses = cells.most_likely()
    zero = terms.zeros and terms.zeros / (terms.zeros + cells.could_be_zero(masses))
    lowers, times = cells.edges[:-1], cells.edges[1:]
    if guided is None:
        lowers, times, masses = _on_exact_values(terms, cells.edges, masses)
    steps = np.column_stack([np.r_[0, lowers], np.r_[0, times], np.r_[zero, (1 - zero) * masses]])
    end = math.inf
    uppers = tied(terms.seen[:, 1])
    is_lost = terms.is_right_censored and not np.any((uppers > lowers[-1]) & (uppers < times[-1]))
    is_open = times[-1] == math.inf or (is_lost and lowers[-1] < times[-1] == cells.edges[-1])
    if is_open and masses[-1] > 1e-9 / terms.n and uppers.max() > lowers[-1]:
        end, steps[-1, 1] = float(lowers[-1]), math.inf
    elif times[-1] == math.inf:
        steps = steps[:-1]
    steps = steps[steps[:, 2] > 0]
    found = Empirical(
        "Turnbull", steps[:, 0], steps[:, 1], _later_shares(steps[:, 2]), terms.window, end
    )
    return found._kept(found.times < math.inf)


def _on_exact_values(terms: Terms, edges: Floats, masses: Floats) -> tuple[Floats, Floats, Floats]:
    """A cell that ends at an exact value, or is mostly made of such, has its mass on them. One
    that holds nothing has none."""
    exact = tied(terms.times)
    cell = np.clip(np.searchsorted(edges, exact) - 1, 0, masses.size - 1)
    weights = np.bincount(cell, terms.weights, masses.size)
    is_exact = (weights > masses * terms.n / 2) | (
        np.isin(edges[1:], exact) & (weights > _FEW * masses * terms.n)
    )
    wide = ~is_exact & ((masses > 1e-6 * terms.unit / terms.n) | (edges[1:] == math.inf))
    on = is_exact[cell]
    lowers, times = (
        np.r_[terms.times[on], edges[:-1][wide]],
        np.r_[terms.times[on], edges[1:][wide]],
    )
    order = np.argsort(times, kind="stable")
    parts = np.r_[(masses[cell] * terms.weights / weights[cell])[on], masses[wide]]
    return lowers[order], times[order], parts[order]


def _are_linked(windows: Floats) -> bool:
    """Windows that do not overlap say nothing of how the mass is shared between them."""
    windows = windows[np.argsort(windows[:, 0])]
    return bool(np.all(windows[1:, 0] < np.maximum.accumulate(windows[:-1, 1])))
