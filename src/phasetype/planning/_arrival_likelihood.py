"""The arrival process of the highest likelihood, and the number of its states."""

import math
from typing import NamedTuple

from phasetype import _core
from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals._stream import Stream
from phasetype.planning._quiet_fits import fit_quietly
from phasetype.traces import summarize

MAX_STATES, MOST_STATES_BY_BIC = 32, 8


class Family(NamedTuple):
    engine: int
    #: The family of distributions whose renewal processes it holds.
    renewal: str | None


FAMILIES = {
    "general": Family(0, "acyclic"),
    "mmpp": Family(1, None),
    "erlang-hmm": Family(2, "hyper-erlang"),
}


class Found(NamedTuple):
    process: MarkovianArrivalProcess
    loglik: float
    iterations: int
    converged: bool

    def bic(self, size: int) -> float:
        return _penalty(self.process.states, self.process._is_renewal, size) - 2 * self.loglik


def _penalty(states: int, is_renewal: bool, size: int) -> float:
    """The gaps can tell apart m^2 parameters of m states, or 2m - 1 if they are independent."""
    return (2 * states - 1 if is_renewal else states**2) * math.log(size)


def most_likely(gaps: Floats, states: int | None, family: str, seed: int, threads: int) -> Found:
    """Of positive gaps. It is never worse than the family's renewal fit."""
    kind, summary = FAMILIES[family], summarize(gaps, threads=threads)

    def renewal(size: int | None, most: int = MOST_STATES_BY_BIC) -> MarkovianArrivalProcess:
        asked = (size, kind.renewal) if kind.renewal else (1, "acyclic")
        fit = fit_quietly(summary, "likelihood", *asked, threads=threads, most_phases=most)
        return MarkovianArrivalProcess._renewal(fit.dist)

    search, plain = _core.ArrivalSearch(gaps, kind.engine, seed), renewal(states)
    scores = (
        {1: -2 * search.score(1, threads) + _penalty(1, False, gaps.size)} if states is None else {}
    )
    for size in range(2, (states or MOST_STATES_BY_BIC) + 1):
        start = plain._given[0] if plain.states == size else None
        search.grow(start, states in (size, None), threads)
        if states is None:
            scores[size] = -2 * search.score(size, threads) + _penalty(size, False, gaps.size)
            if min(scores, key=scores.__getitem__) <= size - 2:
                break
    best = states or min(scores, key=scores.__getitem__)
    D0, D1, iterations, converged = search.polished(best, threads)
    process = MarkovianArrivalProcess(*Stream(D0, D1).balanced())
    found = Found(process, process.loglik(gaps), iterations, converged)
    if states not in (None, plain.states):
        return found
    rival = Found(plain, plain.loglik(gaps), 0, True)
    if states is None:
        return min(rival, found, key=lambda each: each.bic(gaps.size))
    return found if found.loglik > rival.loglik else rival
