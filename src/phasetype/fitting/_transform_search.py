"""The most likely transformed model.

With y = h(x), the log-likelihood is that of the base at the times y, plus the sum of log h'(x) over
the exact values. The summary's nodes can be transformed like any values, so for each parameter of h
the engine fits the base at the cost of a plain fit. That profile likelihood is searched on a grid,
and then climbed by BFGS. At the best base, its slope is that of the likelihood with the base fixed.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.distributions import PhaseType, TransformedPhaseType
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._data import FitData
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._likelihood import loglik
from phasetype.fitting._request import Request
from phasetype.fitting._transform_ranges import Range, range_of
from phasetype.traces._scan import summary_of_terms
from phasetype.traces._summary import Summary, nodes_of
from phasetype.traces._terms import Terms

#: The search runs on a level of the summary with at most about so many nodes.
_NODES = 300
#: A gain in log-likelihood per value that is not worth a change in a tail's index.
_SLIGHT = 1e-4
_MAX_STEPS, _STEP = 60, 1e-4

Maximiser = Callable[[Request, FitData, Report], list[Estimate]]


class _Point(NamedTuple):
    #: The search's coordinates, and the estimate of the base there, with the whole log-likelihood.
    at: Floats
    found: Estimate

    @property
    def score(self) -> float:
        return -math.inf if self.found.loglik is None else self.found.loglik


def transformed_estimates(
    request: Request, data: FitData, report: Report, maximised: Maximiser
) -> list[Estimate]:
    """One for each size. `maximised` fits a plain model."""
    assert request.transform is not None
    is_power = request.transform in ("pareto", "loglogistic") and request.family == "acyclic"
    if is_power and request.phases and request.init is None and data.positive * _SLIGHT > 1:
        every = replace(request, phases=None, most_phases=request.phases)
        return [_without_spare_phases(transformed_estimates(every, data, report, maximised), data)]
    fine = replace(data.fine or data.terms(), zeros=0.0)
    bounds = range_of(request.transform, fine, data.summary)
    is_nodes = data.fine is None and data.exact is None
    coarse = _at_level(data.summary) if is_nodes and request.transform != "shift" else fine
    search, last = (_Profile(request, each, bounds, maximised) for each in (coarse, fine))
    if isinstance(init := request.init, TransformedPhaseType):
        starts = [[search.warm(at := bounds.coordinates(init._values), at, init.base)]]
    else:
        starts = list(map(list, zip(*search.grid(report), strict=True)))
    best = [search.best_of(points, request.init is None) for points in starts]
    if request.init is None:  # another basin may be better at the parameter that was found
        leader = min(best, key=lambda point: _bic(point, fine.n))
        for size, other in enumerate(search.cold(leader.at)):
            if other.score > best[size].score + 1e-7:
                best[size] = search.climb(other)
    found = [last.finished(search.at_its_bound(point), data.exact is not None) for point in best]
    if not is_nodes:
        return found
    # The finest level has no finer one to be compared with; the one before it errs far more.
    rough = _at_level(data.summary, _core.FINEST_LEVEL - 1)
    errors = (abs(loglik(each.dist, rough) - loglik(each.dist, fine)) / fine.n for each in found)
    return [
        replace(each, summary_error=max(each.summary_error, error))
        for each, error in zip(found, errors, strict=True)
    ]


def _without_spare_phases(sizes: list[Estimate], data: FitData) -> Estimate:
    """The largest model, unless a smaller one is as good. Then the others stay unused.

    A spare phase follows the few largest values, and as the slowest it would set the tail's index.
    """
    largest = sizes[-1]
    for each in sizes[:-1]:
        gain, spare = (
            (largest.loglik or 0) - (each.loglik or 0),
            largest.parameters - each.parameters,
        )
        # Wilson and Hilferty's 99.9% point of chi-squared.
        chance = spare * (1 - 2 / (9 * spare) + 3.09 * math.sqrt(2 / (9 * spare))) ** 3 / 2
        if gain < min(_SLIGHT, chance / data.positive):
            base = each.dist.base
            rates = np.append(np.full(spare // 2, -base.T[0, 0]), -np.diag(base.T))
            padded = PhaseType(
                np.append(np.zeros(spare // 2), base.alpha), np.diag(rates[:-1], 1) - np.diag(rates)
            )
            dist = TransformedPhaseType(padded, each.dist.transform, each.dist.parameter)
            return replace(each, dist=dist, parameters=largest.parameters)
    return largest


def _bic(point: _Point, n: float) -> float:
    return point.found.parameters * math.log(n) - 2 * n * point.score


def _at_level(summary: Summary, level: int | None = None) -> Terms:
    """The positive values' nodes. By default, at a level that has few."""

    def run_of(line: Any) -> Any:
        engine = summary._rest.lines[line] if line else summary._engine
        octaves = math.log2(engine.largest) - math.log2(engine.smallest) if engine.largest else 0
        few = np.clip(math.floor(math.log2(_NODES / 4 / max(octaves, 1))), 1, _core.FINEST_LEVEL)
        return nodes_of(engine, level or int(few))

    return replace(summary._terms(run_of), zeros=0.0)


class _Profile:
    def __init__(self, request: Request, terms: Terms, bounds: Range, maximised: Maximiser) -> None:
        self._name, self._terms, self._range = str(request.transform), terms, bounds
        self._request = replace(request, transform=None, init=None)
        self._maximised, self._kind = maximised, TRANSFORMS[self._name]

    def _clock(self, times: Any, at: Floats) -> Any:
        with np.errstate(all="ignore"):
            return self._kind.clock(np.asarray(times), *self._range.values(at))

    def _on_the_clock(self, at: Floats) -> tuple[Terms, float]:
        """The terms of h(x), and the mean of log h'(x)."""
        terms = self._terms

        def moved(rows: Floats) -> Floats:
            lower, upper = self._clock(rows[:, :2], at).T
            return np.column_stack(
                [lower, np.maximum(upper, lower * (1 + 1e-15) + 1e-300), rows[:, 2]]
            )

        with np.errstate(all="ignore"):
            speed = terms.weights @ self._kind.log_speed(terms.times, *self._range.values(at))
        times = np.maximum(self._clock(terms.times, at), 1e-300)
        ticks, intervals, windows = map(moved, (terms.ticks, terms.intervals, terms.windows))
        on_the_clock = replace(
            terms, times=times, ticks=ticks, intervals=intervals, windows=windows
        )
        return on_the_clock, float(speed) / terms.n

    def _fitted(self, at: Floats, request: Request, exact: bool = False) -> list[_Point]:
        terms, speed = self._on_the_clock(at)
        found = self._maximised(
            request, FitData(summary_of_terms(terms), terms if exact else None), None
        )
        return [_Point(at, replace(each, loglik=(each.loglik or 0) + speed)) for each in found]

    def cold(self, at: Floats) -> list[_Point]:
        """By the engine's own search, for each size."""
        return self._fitted(at, self._request)

    def _rescaled(self, base: Any, old: Floats, new: Floats) -> Any:
        """So that the middle of the data keeps its place."""
        before, after = (float(self._clock(self._range.middle, at)) for at in (old, new))
        return base * (after / before) if after != before else base

    def warm(self, at: Floats, old: Floats, base: Any, exact: bool = False) -> _Point:
        """From the base that is best at other coordinates."""
        request = self._request
        if request.family != "erlang":
            init = self._rescaled(base, old, at)
            request = replace(
                request, init=init, phases=base.phases, starts=0, shapes=(), branches=0
            )
        return self._fitted(at, request, exact)[0]

    def grid(self, report: Report) -> list[list[_Point]]:
        rows, errors = [], []
        for done, at in enumerate(self._range.grid, 1):
            try:
                rows.append(self.cold(at))
            except ValueError as error:  # the clock's times are out of the engine's range
                errors.append(error)
                continue
            if report:
                last = rows[-1][-1]
                fraction = done / (len(self._range.grid) + 2)
                report(last.found.dist.phases, last.found.iterations, last.score, fraction)
        if not rows:
            raise errors[0]
        return rows

    def best_of(self, points: list[_Point], is_searched: bool) -> _Point:
        """Climbs from the best of a grid, and from the next ones that are nearly as good."""
        first, *others = sorted(points, key=lambda point: -point.score)
        best = self.climb(first)
        for other in others[: 2 * is_searched]:
            if other.score > first.score - 0.01 and np.abs(other.at - best.at).max() > 0.3:
                best = max(best, self.climb(other, best), key=lambda point: point.score)
        return best

    def _slope(self, point: _Point) -> Floats:
        def score(at: Floats) -> float:
            terms, speed = self._on_the_clock(at)
            return loglik(self._rescaled(point.found.dist, point.at, at), terms) / terms.n + speed

        slopes = []
        for step in _STEP * np.eye(point.at.size):
            ends = [self._range.clipped(point.at + sign * step) for sign in (1, -1)]
            slopes.append(
                (score(ends[0]) - score(ends[1])) / max(np.sum(ends[0] - ends[1]), 1e-300)
            )
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _tried(self, at: Floats, point: _Point) -> _Point | None:
        try:
            return self.warm(at, point.at, point.found.dist)
        except ValueError:
            return None

    def climb(self, point: _Point, rival: _Point | None = None) -> _Point:
        """It gives up where it comes to the `rival`'s peak."""
        slope = self._slope(point)
        inverse = np.eye(slope.size) * 0.2 / max(float(np.abs(slope).max()), 1e-12)
        tolerance = 10 * self._request.tol
        for _ in range(_MAX_STEPS):
            move = inverse @ slope
            move = (
                self._range.clipped(point.at + move / max(np.abs(move).max() / 1.5, 1)) - point.at
            )
            while slope @ move > tolerance:
                trial = self._tried(point.at + move, point)
                if trial is not None and trial.score > point.score:
                    break
                move = move / 4
            else:
                return point
            assert trial is not None
            steps = point.found.iterations + trial.found.iterations
            point = trial._replace(found=replace(trial.found, iterations=steps))
            if rival and np.abs(point.at - rival.at).max() < 0.05 and point.score < rival.score:
                return point
            new = self._slope(point)
            if (bend := float(move @ (slope - new))) > 0:
                keep = np.eye(move.size) - np.outer(move, slope - new) / bend
                inverse = keep @ inverse @ keep.T + np.outer(move, move) / bend
            else:
                inverse *= 3
            slope = new
        return point._replace(found=replace(point.found, converged=False))

    def at_its_bound(self, point: _Point) -> _Point:
        """An ascent slows as the transform's effect fades, and stops short of a bound."""
        low, high = self._range.low, self._range.high
        edge = np.where(point.at - low < 5, low, np.where(high - point.at < 5, high, point.at))
        if self._name in ("weibull", "lognormal") or np.array_equal(edge, point.at):
            return point
        trial = self._tried(edge, point)
        return trial if trial is not None and trial.score > point.score - 1e-9 else point

    def finished(self, point: _Point, exact: bool) -> Estimate:
        last, values = (
            self.warm(point.at, point.at, point.found.dist, exact),
            self._range.values(point.at),
        )
        return replace(
            last.found,
            dist=TransformedPhaseType(last.found.dist, self._name, values),
            parameters=last.found.parameters + len(values),
            converged=point.found.converged and last.found.converged,
            iterations=point.found.iterations + last.found.iterations,
            notes=self._range.notes(point.at),
            gains=(),
        )
