"""An arrival process whose queue matches a log's replays.

The engine solves the regimes' queue with exponential service, at all loads at once. Another service
enters through the ratio of its figures to those, so the fit's target is

    log figures(process, exponential) = log figures(replay) - ratios,
    ratios = log figures(arrivals, service) - log figures(arrivals, exponential).

The arrivals in the ratios are first the log's gaps, and then the fitted process. All these arrays
are (loads, figures), as `_waits_by_load` lays them out.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.planning._levenberg_marquardt import Aim, Descent, raced
from phasetype.planning._regime_starts import Traits, first_regimes, grown, longest
from phasetype.planning._regimes import Regimes
from phasetype.planning._waits_by_load import MEAN, Sweep
from phasetype.traces._spool import LongColumn

MAX_SERVERS = 5000
#: A miss that is good enough, and one that is worth 12 regimes.
_CLOSE, _FAR = 0.02, 0.08
#: An exact solver that takes longer for one load gives way to a simulation.
_QUICK_SECONDS = 0.03


_Rounds = tuple[tuple[int, int], ...]


class _Effort(NamedTuple):
    """The rounds of each race, as `raced` takes them. Many servers make each costly."""

    small: _Rounds
    #: Beyond this miss, the fits grow to 6 or 8 regimes.
    enough: float
    larger: _Rounds
    #: How often the leader renews the ratios of the two services, and its iterations after each.
    corrections: int
    last: int
    may_take_twelve: bool = False


def _effort(aim: Aim) -> _Effort:
    if aim.sweep.servers > 1500:
        return _Effort(((99, 1), (4, 4), (2, 8)), math.inf, (), 1, 6)
    if aim.sweep.servers > 40:
        larger = ((2, 8),) if aim.is_rough else ((3, 5), (2, 10))
        return _Effort(((99, 4), (6, 6), (2, 12)), _FAR * (1 + aim.is_rough), larger, 1, 10)
    small = (99, 6), (6, 8), (4, 15)
    if aim.is_rough:
        return _Effort(small, 2 * _FAR, ((3, 8),), 1, 12)
    return _Effort(small, _CLOSE, ((99, 6), (4, 6), (2, 14)), 3, 12, aim.sweep.servers <= 16)


def calibrated(
    gaps: LongColumn, mean_gap: float, aim: Aim, ratios: Floats, most_states: int
) -> tuple[MarkovianArrivalProcess, Floats]:
    """A process with the mean gap 1, and the logarithms of its figures.

    `ratios` are the logarithms of the figures with the sweep's service over those with an
    exponential one, as far as they are known.
    """
    sweep, traits, effort = aim.sweep, Traits(gaps, mean_gap), _effort(aim)
    wanted, threads = sweep.logs(aim.replay), sweep.threads

    def entered(families: Iterable[Regimes]) -> list[Descent]:
        small = (each for each in families if each.size * each.shape.phases <= most_states)
        return [Descent(each, aim, wanted - ratios, traits) for each in small]

    def corrected(field: list[Descent]) -> float:
        """Returns how far the leading targets moved."""
        nonlocal ratios
        if sweep.is_exponential:
            return 0.0
        before, ratios = ratios, _ratios_of(field[0], sweep, ratios, gaps.size)
        for each in field:
            each.aim_at(wanted - ratios)
        return field[0].largest(ratios - before)

    starts = first_regimes(traits, most_states, sweep.servers, sweep.service.scv())
    field = raced(entered(starts), effort.small, threads)
    if not math.isfinite(field[0].cost):
        raise ValueError("the calibration found no process whose queue it could solve.")
    corrected(field)
    field = raced(field, [(4, effort.last // 2)], threads)
    if field[0].miss > effort.enough:
        larger = entered(grown([each.fitted for each in field], gaps.size))
        field = raced([field[0], *larger], effort.larger, threads)
    if field[0].miss > _FAR and effort.may_take_twelve:
        field = raced([field[0], *entered(longest(field[0].fitted))], [(2, 15)], threads)
    for _ in range(effort.corrections):
        change = corrected(field)
        field = raced(field, [(1, effort.last)], threads)
        if change < 2 * _CLOSE:
            break
    return field[0].fitted.process(), field[0].logs + ratios


def _ratios_of(fit: Descent, sweep: Sweep, before: Floats, size: int) -> Floats:
    """Where no exact solver is quick, one path of the process meets both services. A load at which
    that path is not typical of the process keeps its ratios."""
    process = fit.fitted.process()
    if (exact := sweep.solved(process, _QUICK_SECONDS)) is not None:
        return sweep.logs(exact) - fit.logs
    path = process.rvs(min(max(4 * size, 600_000), 4_000_000), sweep.seed)
    own, twin = (
        sweep.logs(each.with_draws(path, float(path.mean()), 1)) for each in (sweep, sweep.twin)
    )
    trust = np.exp(-np.square((twin - fit.logs)[:, [MEAN]] / 0.7))
    return np.asarray(before + trust * (own - twin - before))


def loads_for(servers: int, focus: float | None, waiting: Callable[[Floats], Floats]) -> Floats:
    """Sixteen, from about where customers begin to wait. `waiting` gives the share who do."""
    low, high = 0.15, max(0.9, 1 - 0.25 / math.sqrt(servers))
    if servers > 1:
        tried = np.linspace(low, high, 8)
        low = max([low, *tried[:-1][waiting(tried)[:-1] < 1e-3]])
    loads = np.linspace(low, high, 16).round(4)
    if focus is None:
        return loads
    if focus < low == 0.15:
        loads = np.append(np.geomspace(focus / 1.5, low, 5)[:-1], np.linspace(low, high, 12))
    loads[np.abs(loads - focus).argmin()] = focus
    return loads
