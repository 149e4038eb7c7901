"""The profile likelihood of a transform's parameters, and its ascent.

With y = h(x), the log-likelihood is that of the base at the times y, plus the sum of log h'(x) over
the exact values. The summary's nodes can be transformed like any values, so for each parameter of h
the engine fits the base at the cost of a plain fit. The engine climbs a chain and its transform
together. Other families climb the profile by BFGS: at the best base, its slope is that of the
likelihood with the base fixed.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.distributions import TransformedPhaseType
from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._likelihood import loglik
from phasetype.fitting._maximum_likelihood import estimate_of, from_model, maximised
from phasetype.fitting._request import Request
from phasetype.fitting._transform_ranges import ParameterRange
from phasetype.traces._likelihood_terms import Terms
from phasetype.traces._scan import summary_of_terms

_MAX_STEPS, _STEP = 60, 1e-4
#: A joint ascent reads every term at each step, and the profile's only their summary.
_MOST_JOINT_TERMS = 3000


class ProfilePoint(NamedTuple):
    #: The search's coordinates, and the estimate of the base there, with the whole log-likelihood.
    at: Floats
    found: Estimate

    @property
    def score(self) -> float:
        return -math.inf if self.found.loglik is None else self.found.loglik


def score_of(point: ProfilePoint) -> float:
    return point.score


class ProfileLikelihood:
    def __init__(self, request: Request, terms: Terms, bounds: ParameterRange) -> None:
        self._name, self._terms, self._range = str(request.transform), terms, bounds
        self._request = replace(request, transform=None, init=None)
        self._kind = TRANSFORMS[self._name]
        rows = sum(map(len, (terms.times, terms.ticks, terms.intervals, terms.windows)))
        is_chain = request.row.is_chain and request.method == "auto"
        self.is_joint = is_chain and rows <= _MOST_JOINT_TERMS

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

    def _fitted(
        self, at: Floats, request: Request, exact: bool = False, rough: bool = False
    ) -> list[ProfilePoint]:
        terms, speed = self._on_the_clock(at)
        data = FitData(summary_of_terms(terms), terms if exact else None)
        found = maximised(request, data, None, rough)
        return [
            ProfilePoint(at, replace(each, loglik=(each.loglik or 0) + speed)) for each in found
        ]

    def cold(self, at: Floats) -> list[ProfilePoint]:
        """By the engine's own search, for each size. Before a joint ascent, rough fits will do."""
        return self._fitted(at, self._request, rough=self.is_joint)

    def cold_at(self, places: list[Floats]) -> list[list[ProfilePoint]]:
        """Without the places where the clock's times are out of the engine's range."""
        rows = []
        for at in places:
            with suppress(ValueError):
                rows.append(self.cold(self._range.clipped(at)))
        return rows

    def _rescaled(self, base: Any, old: Floats, new: Floats) -> Any:
        """So that the middle of the data keeps its place."""
        before, after = (float(self._clock(self._range.middle, at)) for at in (old, new))
        return base * (after / before) if after != before else base

    def warm(self, at: Floats, old: Floats, base: Any, exact: bool = False) -> ProfilePoint:
        """From the base that is best at other coordinates."""
        request = self._request
        if request.row.climbs_from_a_start:
            request = from_model(request, self._rescaled(base, old, at))
        return self._fitted(at, request, exact)[0]

    def grid(self, report: Report) -> list[list[ProfilePoint]]:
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

    def peaks(self, sizes: list[list[ProfilePoint]]) -> list[ProfilePoint]:
        """For each size, the highest point that an ascent from one of its starts reaches."""
        if self.is_joint:
            tops = iter(self._climbed_jointly([start for starts in sizes for start in starts]))
            return [max((next(tops) for _ in starts), key=score_of) for starts in sizes]
        found = []
        for first, *others in sizes:
            best = self._climb(first)
            for other in others:
                if np.abs(other.at - best.at).max() > 0.3:
                    best = max(best, self._climb(other, best), key=score_of)
            found.append(best)
        return found

    def _climbed_jointly(self, starts: list[ProfilePoint]) -> list[ProfilePoint]:
        terms, bounds, request = self._terms, self._range, self._request
        tops = _core.climb_transformed(
            getattr(_core.Transform, self._name),
            low=bounds.low.tolist(),
            high=bounds.high.tolist(),
            middle=bounds.middle,
            ceiling=bounds.ceiling,
            times=terms.times,
            weights=terms.weights / terms.n,
            intervals=terms.signed_rows / [1, 1, terms.n],
            starts=[(start.at.tolist(), start.found.dist._engine) for start in starts],
            coxian=not request.row.is_canonical,
            iteration_limit=request.max_iter,
            tolerance=request.tol,
            threads=request.threads,
        )
        return [
            ProfilePoint(np.array(at), estimate_of(fit, request))
            if math.isfinite(fit.loglik)
            else start
            for start, (at, fit) in zip(starts, tops, strict=True)
        ]

    def _score_at(self, at: Floats, point: ProfilePoint) -> float:
        """With the point's base, rescaled but not refitted."""
        terms, speed = self._on_the_clock(at)
        return loglik(self._rescaled(point.found.dist, point.at, at), terms) / terms.n + speed

    def _slope(self, point: ProfilePoint) -> Floats:
        slopes = []
        for step in _STEP * np.eye(point.at.size):
            ends = [self._range.clipped(point.at + sign * step) for sign in (1, -1)]
            slopes.append(
                (self._score_at(ends[0], point) - self._score_at(ends[1], point))
                / max(np.sum(ends[0] - ends[1]), 1e-300)
            )
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def _tried(self, at: Floats, point: ProfilePoint) -> ProfilePoint | None:
        try:
            return self.warm(at, point.at, point.found.dist)
        except ValueError:
            return None

    def _climb(self, point: ProfilePoint, rival: ProfilePoint | None = None) -> ProfilePoint:
        """It gives up where it comes to the `rival`'s peak."""
        # L-BFGS-B finds the same peaks as fast, but SciPy's import takes longer than this fit.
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

    def at_its_bound(self, point: ProfilePoint) -> ProfilePoint:
        """An ascent slows as the transform's effect fades, and stops short of a bound."""
        low, high = self._range.low, self._range.high
        edge = np.where(point.at - low < 5, low, np.where(high - point.at < 5, high, point.at))
        if self._name in ("weibull", "lognormal") or np.array_equal(edge, point.at):
            return point
        with suppress(ValueError):  # then the refit is out of range too
            if self.is_joint and not self._score_at(edge, point) > point.score - 0.01:
                return point
        trial = self._tried(edge, point)
        return trial if trial is not None and trial.score > point.score - 1e-9 else point

    def settled(self, point: ProfilePoint, exact: bool = False) -> ProfilePoint:
        """With the base refitted to these terms, and its negligible parts dropped."""
        found = self.warm(point.at, point.at, point.found.dist, exact).found
        converged = point.found.converged and found.converged
        iterations = point.found.iterations + found.iterations
        return ProfilePoint(point.at, replace(found, converged=converged, iterations=iterations))

    def estimate(self, point: ProfilePoint) -> Estimate:
        values = self._range.values(point.at)
        return replace(
            point.found,
            dist=TransformedPhaseType(point.found.dist, self._name, values),
            parameters=point.found.parameters + len(values),
            notes=self._range.notes(point.at),
            gains=(),
        )
