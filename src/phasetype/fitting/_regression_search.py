"""The search for a regression's maximum: many starts on a sample, and the best on all cases."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype.fitting._driver import run
from phasetype.fitting._fit_data import prepare
from phasetype.fitting._regression_cases import Cases
from phasetype.fitting._regression_likelihood import Likelihood, RegressionPoint
from phasetype.fitting._request import request
from phasetype.traces._trace import Trace

_SAMPLE, _FINALISTS = 3000, 3
#: Gains per unit of weight at which an ascent stops.
_ROUGH, _FINE = 1e-8, 1e-13
_ITERATIONS, _LONGEST_STEP = 500, 2.0
#: Differences of gradients do not resolve a curvature below this.
FLAT = 1e-7


class Summit(NamedTuple):
    value: float
    at: Floats
    #: Minus the Hessian, or what the ascent has learnt of it.
    curvature: Floats
    converged: bool = False


def climb(
    f: Likelihood, at: Floats, tol: float, curvature: Floats | None = None, held: bool = False
) -> Summit:
    """BFGS within bounds, with Powell's damping. With `held`, the transform does not move."""
    # L-BFGS-B reports failure at some maxima; SLSQP is as good, but its import doubles a small fit.
    lower, upper = f.lower.copy(), f.upper.copy()
    if held:
        f.point(lower).clock[:] = f.point(upper).clock[:] = f.point(at).clock
    at = np.clip(at, lower, upper)
    value, slope = f(at)
    fresh = np.eye(at.size)
    B, calm = fresh if curvature is None else curvature, 0
    for _ in range(_ITERATIONS if value > -math.inf else 0):
        free = ~(((at <= lower) & (slope <= 0)) | ((at >= upper) & (slope >= 0)))
        sizes, axes = np.linalg.eigh(B[np.ix_(free, free)])
        step = np.zeros(at.size)
        step[free] = axes @ (slope[free] @ axes / np.maximum(np.abs(sizes), 1e-12))
        if slope @ step < tol / 100:
            return Summit(value, at, B, True)
        step /= max(1, np.abs(step).max() / _LONGEST_STEP)
        for _ in range(20):
            there = np.clip(at + step, lower, upper)
            higher, next_slope = f(there)
            if higher >= value + 1e-4 * max(float(slope @ (there - at)), 0) - 1e-15:
                break
            step /= 3
        else:
            if B is fresh:  # at a kink, or at the limit of rounding
                return Summit(value, at, B, bool(higher > -math.inf))
            B = fresh
            continue
        B = _updated(B, there - at, (slope - next_slope) * free)
        calm = calm + 1 if higher - value < tol else 0
        at, value, slope = there, higher, next_slope
        if calm == 3:
            return Summit(value, at, B, True)
    return Summit(value, at, B)


def _updated(B: Floats, step: Floats, change: Floats) -> Floats:
    expected = B @ step
    bend, found = step @ expected, step @ change
    if not bend > 1e-200 or not np.abs(change).max() < 1e6:
        return B
    if found < 0.2 * bend:
        change = expected + 0.8 * bend / (bend - found) * (change - expected)
    learnt = np.outer(change, change) / (step @ change) - np.outer(expected, expected) / bend
    return np.asarray(B + learnt)


def information(f: Likelihood, at: Floats) -> Floats:
    """Minus the Hessian, from central differences of the gradient."""
    rows = []
    for step in 3e-5 * np.eye(at.size):
        (up, after), (down, before) = f(at + step), f(at - step)
        rows.append((before - after) / 6e-5 if min(up, down) > -math.inf else 0 * step)
    return np.asarray((np.array(rows) + np.transpose(rows)) / 2)


def search(f: Likelihood, starts: int, rng: np.random.Generator) -> Summit:
    """The highest point found, with the observed information there."""
    small = f
    if len(f.cases) > 2 * _SAMPLE:
        chosen = np.sort(rng.choice(len(f.cases), _SAMPLE, replace=False))
        if f.cases[chosen].informative.sum() > _SAMPLE / 10:
            small = _like(f, f.cases[chosen], f.phases)
    found = [climb(small, start.flat, _ROUGH) for start in _starts(small, starts, rng)]
    found.sort(key=lambda summit: -summit.value)
    if small is not f:
        tol = max(0.01 / len(f.cases), _ROUGH)
        found = [climb(f, each.at, tol, _firm(each)) for each in _distinct(found)]
    best = max(found, key=lambda summit: summit.value)
    if best.value == -math.inf:  # the sample's models are out of range for some other case
        best = climb(f, _plain(f, _clocks(f)[0]).flat, _ROUGH)
    # With the scales settled, the search of `fit` may know a better base.
    for _ in range(3 if f.phases > 1 else 0):
        start = _with_fitted_base(f, f.point(best.at), rng)
        if start is None or f(start.flat)[0] < best.value - 1 / len(f.cases):
            break
        before, other = best.value, climb(f, start.flat, _ROUGH)
        best = other if other.value > best.value else best
        if best.value < before + 0.01 / len(f.cases):
            break
    if best.value == -math.inf:
        raise ValueError(
            "no model gives these durations a likelihood within the range of doubles. Check the "
            "extreme values, or try another `transform`."
        )
    return _finished(f, best)


def _finished(f: Likelihood, best: Summit) -> Summit:
    best = climb(f, best.at, _FINE, best.curvature)
    measured = best._replace(curvature=information(f, best.at))
    best = climb(f, best.at, _FINE / 1e4, _firm(measured))  # Newton's steps, where BFGS stalls
    # Towards a limiting form the likelihood flattens, and an ascent stops short of the bound.
    for index in range(len(f.clock.names)):
        for bound in f.clock.lower, f.clock.upper:
            moved = best.at.copy()
            f.point(moved).clock[index] = bound[index]
            if f(moved)[0] >= best.value - 1e-11:
                best = climb(f, moved, _FINE, _firm(best), held=True)
                break
    roots = f.point(at := best.at.copy()).roots
    roots /= math.sqrt((roots**2).sum())
    # With many cases, a fourth digit of the errors is not worth a second Hessian.
    has_moved = np.abs(best.at - measured.at).max() > min(1e-8 * len(f.cases), 1e-3)
    curvature = information(f, at) if has_moved else measured.curvature
    return Summit(f(at)[0], at, curvature, best.converged)


def _firm(summit: Summit) -> Floats:
    """Its curvature, made positive."""
    sizes, axes = np.linalg.eigh(summit.curvature)
    return np.asarray(axes * np.maximum(np.abs(sizes), 10 * FLAT) @ axes.T)


def _distinct(found: list[Summit]) -> list[Summit]:
    """The highest few that differ, and that a sample cannot tell from the best."""
    kept = found[:1]
    for each in found[1:]:
        if found[0].value - 5 / _SAMPLE < each.value < kept[-1].value - 0.1 / _SAMPLE:
            kept.append(each)
    return kept[:_FINALISTS]


def _like(f: Likelihood, cases: Cases, phases: int) -> Likelihood:
    return Likelihood(cases, f.clock, phases, bool(f.point(f.lower).zero.size), f.threads)


def _clocks(f: Likelihood) -> list[Floats]:
    """The point of the transform's grid that suits one phase best, and two others far apart."""
    if len(grid := list(f.clock.grid)) == 1:
        return grid
    one = _like(f, f.cases, 1)
    best = grid.pop(int(np.argmax([one(_plain(one, at).flat)[0] for at in grid])))
    return [best, *(grid[i] for i in sorted({len(grid) // 4, 3 * len(grid) // 4}))]


def _starts(f: Likelihood, count: int, rng: np.random.Generator) -> Iterator[RegressionPoint]:
    clocks = _clocks(f)
    if f.phases == 1:
        yield from (_plain(f, start) for start in clocks)
        return
    one = _like(f, f.cases, 1)
    # One phase has the right coefficients if the tail is light, and least squares if it is not.
    scales = [one.point(climb(one, _plain(one, clocks[0]).flat, _ROUGH).at)]
    scales += [_plain(one, start) for start in clocks]
    for at in scales:
        yield _with_fitted_base(f, at, rng) or _plain(f, at.clock)
    for index in range(count):
        at = scales[-1 - index % len(scales)]
        rates = np.sort(rng.normal(math.log(f.phases), 1.5, f.phases)) + at.log_rates
        yield at._replace(log_rates=rates, roots=np.sqrt(rng.dirichlet(np.ones(f.phases))))


def _plain(f: Likelihood, clock: Floats) -> RegressionPoint:
    """Least squares on the logarithms, and a base of about the right mean."""
    with np.errstate(all="ignore"):
        logs = f.clock.logs(f.cases.guesses, clock)
    known = np.isfinite(logs)
    logs, z, weights = logs[known], f.cases.z[:, known], f.cases.weights[known]
    weights = weights / weights.sum()
    centred = z - (z * weights).sum(axis=1, keepdims=True)
    gram = np.einsum("jn,kn->jk", centred * weights, centred) + 1e-6 * np.eye(len(z))
    coefficients = -np.linalg.solve(gram, np.einsum("kn,n->k", centred, weights * logs))
    log_mean = np.logaddexp.reduce(logs + np.einsum("k,kn->n", coefficients, z) + np.log(weights))
    logit = np.subtract(*np.log(np.maximum(f.zero_shares, 1e-9)))
    return RegressionPoint(
        coefficients,
        clock,
        np.full(f.point(f.lower).zero.size, logit),
        np.arange(f.phases) - log_mean,
        np.full(f.phases, f.phases**-0.5),
    )


def _with_fitted_base(
    f: Likelihood, at: RegressionPoint, rng: np.random.Generator
) -> RegressionPoint | None:
    """With the base that `fit` finds for the rescaled times, unless it refuses them."""
    cases = f.cases[f.cases.informative]
    is_wide = (cases.high > 1.5 * cases.low) & (cases.high < math.inf) & (cases.low > 0)
    is_boxed = (cases.opens > 0) & (cases.closes < math.inf)
    if (costly := np.count_nonzero(is_wide | is_boxed)) > 500:  # which no summary holds
        cases = cases[rng.random(len(cases)) < 500 / costly]
    with np.errstate(all="ignore"):
        ends = cases.low, cases.high, cases.opens, cases.closes
        low, high, opens, closes = (f.rescaled(times, cases.z, at) for times in ends)
        middle = high <= 1.5 * low
        low, high = (np.where(middle, low / 2 + high / 2, end) for end in (low, high))
    try:
        trace = Trace(low, cases.weights, None, high, opens, closes)
        asked = request(
            f.phases, "acyclic", "auto", None, None, 300, 1e-8, f.threads, rng, None, None
        )
        base = run(asked, prepare(trace, False, f.threads)).dist
    except ValueError:
        return None
    # A probability that is exactly zero could never grow.
    roots = np.sqrt(np.maximum(base.alpha, 0.01 / len(f.cases)))
    return at._replace(log_rates=np.log(-base.T.diagonal()), roots=roots)
