"""The distribution that the data show without a model."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.traces._terms import Terms

_MAX_ATOMS, _MAX_ITERATIONS = 2000, 3000


@dataclass(frozen=True)
class Empirical:
    #: "data", "Kaplan-Meier" or "Turnbull".
    name: str
    #: The survival function from each of the ascending times on.
    times: Floats
    survival: Floats
    #: Where each step's mass lies, which for an interval is its middle.
    centres: Floats
    #: Whether it is a step function. If not, it is known at `times` alone.
    stepped: bool
    #: The estimate is conditional on this range, and says nothing after `end`.
    window: tuple[float, float]
    end: float

    @property
    def masses(self) -> Floats:
        return -np.diff(self.survival, prepend=1.0)

    def quantile(self, q: Any) -> Any:
        at = np.searchsorted(1 - self.survival, q - 1e-12)
        return np.where((q >= 0) & (q <= 1), np.append(self.centres, math.nan)[at], math.nan)[()]


def estimate(terms: Terms) -> Empirical:
    """With one window for all, truncation changes nothing but the estimate's meaning."""
    own_windows = len(terms.windows) > 1 or (
        terms.windows.size > 0 and terms.window == (0, math.inf)
    )
    points = np.column_stack([terms.times, terms.times, terms.weights])
    events = np.concatenate([[[0, 0, terms.zeros]], points, terms.ticks])
    events = events[events[:, 2] > 0]
    windows = terms.windows if own_windows else terms.windows[:0]
    if np.all(terms.intervals[:, 1] >= terms.window[1]) and np.all(windows[:, 1] == math.inf):
        return _kaplan_meier(terms, events, windows)
    return _turnbull(terms, np.concatenate([events, terms.intervals]), windows)


def well_observed(terms: Terms) -> Empirical:
    """The estimate, cut off where right-censoring leaves fewer than ten values, or a tenth of all.
    Its last few steps are noise."""
    whole = estimate(terms)
    if not np.any(terms.intervals[:, 1] >= terms.window[1]) or not whole.times.size:
        return whole
    rows = np.concatenate(
        [np.column_stack([terms.times] * 2 + [terms.weights]), terms.ticks, terms.intervals]
    )
    rows = rows[np.argsort(-rows[:, 0])]
    at = min(int(np.searchsorted(np.cumsum(rows[:, 2]), min(10, terms.n / 10))), len(rows) - 1)
    end = max(float(rows[at, 0]), float(whole.times[0]))
    kept = whole.times <= end * (1 + 1e-10)
    steps = {name: getattr(whole, name)[kept] for name in ("times", "survival", "centres")}
    return replace(whole, end=max(end, float(steps["times"][-1])), **steps)


def _tied(times: Floats) -> Any:
    """To 34 bits, since a summary returns equal values with different rounding."""
    mantissa, exponent = np.frexp(times)
    return np.ldexp(np.round(mantissa * 2.0**34), exponent - 34)


def _weight_from(times: Floats, starts: Floats, weights: Floats, side: Any) -> Any:
    """The weight of the `starts` at or after each time, or with "right" only after it."""
    order = np.argsort(starts)
    later: Floats = np.append(np.cumsum(weights[order][::-1])[::-1], 0)
    return np.take(later, np.searchsorted(_tied(starts[order]), _tied(times), side))


def _kaplan_meier(terms: Terms, events: Floats, windows: Floats) -> Empirical:
    events = events[np.argsort(events[:, 1], kind="stable")]
    times, ended = events[:, 1], events[:, 2]
    left = np.cumsum(ended[::-1])[::-1]
    censored = terms.intervals
    if not censored.size and not windows.size:
        name, survival = "data", np.append(left[1:], 0) / left[0]
    else:
        at_risk = left + _weight_from(times, censored[:, 0], censored[:, 2], "left")
        at_risk -= _weight_from(times, windows[:, 0], windows[:, 2], "right")
        lasting = 1 - ended / np.maximum(at_risk, ended)
        name, survival = "Kaplan-Meier", np.cumprod(np.where(lasting > 1e-12, lasting, 0))
    ends = survival.size and survival[-1] == 0
    end = math.inf if ends else float(max(times.max(initial=0), censored[:, 0].max(initial=0)))
    centres = events[:, :2].mean(axis=1)
    return Empirical(name, times, survival, centres, not terms.ticks.size, terms.window, end)


def _turnbull(terms: Terms, seen: Floats, windows: Floats) -> Empirical:
    """Self-consistent masses on the intervals' upper ends."""
    atoms = np.unique(seen[:, 1])
    lowers = np.sort(np.where(seen[:, 0] == seen[:, 1], np.nextafter(seen[:, 0], -1), seen[:, 0]))
    before = np.searchsorted(lowers, atoms)
    if not windows.size:  # only an end that follows a start can have mass
        atoms = atoms[np.diff(before, prepend=0) > 0]
    if atoms.size > _MAX_ATOMS:
        atoms = atoms[np.linspace(0, atoms.size - 1, _MAX_ATOMS).round().astype(int)]

    def spans(rows: Floats, closed: Any) -> tuple[Any, Any, Any]:
        first = np.searchsorted(
            atoms, np.where(closed, np.nextafter(rows[:, 0], -1), rows[:, 0]), "right"
        )
        first = np.minimum(first, atoms.size - 1)
        end = np.maximum(np.searchsorted(atoms, rows[:, 1], "right"), first + 1)
        keys, where = np.unique(first * (atoms.size + 1) + end, return_inverse=True)
        return *np.divmod(keys, atoms.size + 1), np.bincount(where, rows[:, 2])

    def pull(first: Any, end: Any, weights: Floats) -> Floats:
        """For each atom, the sum of weight / probability over the spans that hold it."""
        below = np.append(0, np.cumsum(masses))
        share = weights / np.maximum(below[end] - below[first], 1e-14)
        steps = np.bincount(first, share, atoms.size + 1) - np.bincount(end, share, atoms.size + 1)
        return np.maximum(np.cumsum(steps[:-1]), 1e-300)

    unlimited = [[0, math.inf, max(terms.n - windows[:, 2].sum(), 0)]]
    values, limits = (
        spans(seen, seen[:, 0] == seen[:, 1]),
        spans(np.concatenate([windows, unlimited]), True),
    )
    masses = np.full(atoms.size, 1 / atoms.size)
    for _ in range(min(_MAX_ITERATIONS, 100 + 10**7 // (values[0].size + limits[0].size))):
        last, masses = masses, masses * pull(*values) / pull(*limits)
        masses /= masses.sum()
        if np.abs(masses - last).sum() < 1e-9:
            break
    survival = np.append(np.cumsum(masses[::-1])[::-1][1:], 0)
    centres = (lowers[np.searchsorted(lowers, atoms) - 1].clip(0) + atoms) / 2
    finite = atoms < math.inf
    end = math.inf if finite.all() else float(lowers[-1])
    stepped = bool(np.all(seen[:, 0] == seen[:, 1]))
    return Empirical(
        "Turnbull", atoms[finite], survival[finite], centres[finite], stepped, terms.window, end
    )
