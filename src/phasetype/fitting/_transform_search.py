"""The most likely transformed model: a grid of the transform's parameters, and ascents from it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.distributions import PhaseType, TransformedPhaseType
from phasetype.fitting._estimate import Estimate, Report
from phasetype.fitting._fit_data import FitData
from phasetype.fitting._likelihood import loglik
from phasetype.fitting._request import Request
from phasetype.fitting._tail_and_minimum import POWER_TAILS, unmodelled_tail
from phasetype.fitting._transform_profile import ProfileLikelihood, ProfilePoint, score_of
from phasetype.fitting._transform_ranges import range_of
from phasetype.traces._likelihood_terms import Terms, distinct
from phasetype.traces._summary import Summary, nodes_of

#: The search runs on a level of the summary with at most about so many nodes.
_NODES = 300
#: A gain in log-likelihood per value that is not worth a change in a tail's index.
_SLIGHT = 1e-4
#: Where the coarse nodes give a score as near as this, a refit to the fine ones gains its square.
_AS_GOOD = 1e-7
#: Where they are off by this, they may have misled the transform's parameters too.
_MISLED = 1e-5
_MOST_ROUNDS = 3


def transformed_estimates(request: Request, data: FitData, report: Report) -> list[Estimate]:
    """One for each size."""
    name = str(request.transform)
    is_power = name in POWER_TAILS and request.row.is_canonical
    is_sparing = is_power and request.init is None and data.positive * _SLIGHT > 1
    wanted = request.phases if is_sparing else None
    if wanted:
        request = replace(request, phases=None, most_phases=wanted)
    fine = replace(data.fine or data.terms(), zeros=0.0)
    bounds = range_of(name, fine, data.summary)
    if name in POWER_TAILS:
        bounds = replace(bounds, heavy_tail_advice=unmodelled_tail(data))
    coarse = _above_the_least(fine) if name == "shift" else _at_level(data.summary)
    search, last = (ProfileLikelihood(request, each, bounds) for each in (coarse, fine))
    if isinstance(init := request.init, TransformedPhaseType):
        best = search.peaks([[search.warm(at := bounds.coordinates(init._values), at, init.base)]])
    else:
        best = _searched(search, report, fine.n)
    if wanted:
        best = [_without_spare_phases(best, data.positive)]
    # The finest level has no finer one to be compared with; the one before it errs far more.
    is_nodes = data.fine is None and data.exact is None
    before_last = _at_level(data.summary, _core.FINEST_LEVEL - 1) if is_nodes else None

    def finished(point: ProfilePoint) -> Estimate:
        point = search.settled(search.at_its_bound(point))
        found = search.estimate(point)
        score = loglik(found.dist, fine) / fine.n
        if data.exact and abs(score - point.score) > _MISLED:
            [point] = last.peaks([[last.settled(point)]])
        if data.exact or not abs(score - point.score) < _AS_GOOD:
            found = last.estimate(point := last.settled(point, data.exact is not None))
            score = point.score if data.exact else loglik(found.dist, fine) / fine.n
        error = abs(loglik(found.dist, before_last) / fine.n - score) if before_last else 0
        return replace(found, loglik=score, summary_error=max(found.summary_error, error))

    return [_padded(finished(best[0]), wanted)] if wanted else list(map(finished, best))


def _searched(search: ProfileLikelihood, report: Report, n: float) -> list[ProfilePoint]:
    grid = list(zip(*search.grid(report), strict=True))
    best = search.peaks([_promising(points) for points in grid])

    def bic(size: int) -> float:
        return best[size].found.parameters * math.log(n) - 2 * n * best[size].score

    # Another basin may be better at the parameter that was found, or on the way to the next best.
    leader = min(range(len(best)), key=bic)
    places = [best[leader].at]
    if search.is_joint:
        ranked = [point.at for point in sorted(grid[leader], key=score_of, reverse=True)]
        top, inside = places[0], np.clip(places[0], np.min(ranked, 0), np.max(ranked, 0))
        places += [(top + at) / 2 for at in ranked if np.abs(top - at).max() > 0.2][:2]
        if np.any(top != inside):  # no start has come from beyond it
            places[2:] = [top + 0.4 * np.sign(top - inside)]
    for _ in range(_MOST_ROUNDS):
        before = best[leader].score
        starts: dict[int, list[ProfilePoint]] = {}
        for size, points in enumerate(zip(*search.cold_at(places), strict=True)):
            least = -math.inf if size == leader and search.is_joint else best[size].score + 1e-7
            if hopeful := [point for point in points if point.score > least]:
                starts[size] = hopeful
        for size, peak in zip(starts, search.peaks(list(starts.values())), strict=True):
            best[size] = max(best[size], peak, key=score_of)
        if best[leader].score < before + 1e-6:
            break
        places = [best[leader].at]
    return best


def _promising(grid: tuple[ProfilePoint, ...]) -> list[ProfilePoint]:
    """The best point, and the next ones that are nearly as good."""
    ranked = sorted(grid, key=score_of, reverse=True)
    return [point for point in ranked[:3] if point.score >= ranked[0].score - 0.01]


def _without_spare_phases(sizes: list[ProfilePoint], n: float) -> ProfilePoint:
    """The largest model, unless a smaller one is as good.

    A spare phase follows the few largest values, and as the slowest it would set the tail's index.
    """
    largest = sizes[-1]
    for each in sizes[:-1]:
        spare = largest.found.parameters - each.found.parameters
        # Wilson and Hilferty's 99.9% point of chi-squared: 2% off at worst, and no import of SciPy.
        chance = spare * (1 - 2 / (9 * spare) + 3.09 * math.sqrt(2 / (9 * spare))) ** 3 / 2
        if largest.score - each.score < min(_SLIGHT, chance / n):
            return each
    return largest


def _padded(estimate: Estimate, phases: int) -> Estimate:
    """With unused phases up to so many."""
    dist, base = estimate.dist, estimate.dist.base
    if not (spare := phases - base.phases):
        return estimate
    rates = np.append(np.full(spare, -base.T[0, 0]), -np.diag(base.T))
    base = PhaseType(
        np.append(np.zeros(spare), base.alpha), np.diag(rates[:-1], 1) - np.diag(rates)
    )
    dist = TransformedPhaseType(base, dist.transform, dist.parameter)
    return replace(estimate, dist=dist, parameters=estimate.parameters + 2 * spare)


def _few_nodes(engine: _core.Summary) -> tuple[Floats, Floats]:
    octaves = math.log2(engine.largest) - math.log2(engine.smallest) if engine.largest else 0
    few = np.clip(math.floor(math.log2(_NODES / 4 / max(octaves, 1))), 1, _core.FINEST_LEVEL)
    return nodes_of(engine, int(few))


def _at_level(summary: Summary, level: int | None = None) -> Terms:
    """The positive values' nodes. By default, at a level that has few."""

    def run_of(line: Any) -> Any:
        engine = summary._rest.lines[line] if line else summary._engine
        return nodes_of(engine, level) if level else _few_nodes(engine)

    return replace(summary._terms(run_of), zeros=0.0)


def _above_the_least(terms: Terms) -> Terms:
    """With few nodes for the exact values, which resolve their distances from the least."""
    if terms.times.size <= _NODES:
        return terms
    distances, least = _core.Summary(), terms.times[0]
    distances.add(terms.times, terms.weights, 1, least)
    times, weights = _few_nodes(distances)
    times, weights = distinct(times + least, weights)
    return replace(terms, times=times, weights=weights)
