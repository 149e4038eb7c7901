"""The arrival process of the highest likelihood, and the number of its states.

For the (n,) gaps x and the (m, m) matrices D0 and D1, the engine maximises

    L = phi exp(D0 x1) D1 ... exp(D0 xn) D1 1,

where phi is the equilibrium after an arrival. The number of states m minimises the Bayesian
information criterion, m^2 log n - 2 log L.
"""

import math
from typing import NamedTuple

from phasetype import _core
from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals._kronecker_sums import RateMatrices
from phasetype.planning._quiet_fits import fit_quietly

MAX_STATES, MOST_STATES_BY_BIC = 32, 8


class ProcessFamily(NamedTuple):
    engine: int
    #: The family of distributions whose renewal processes it holds.
    renewal: str | None


FAMILIES = {
    "general": ProcessFamily(0, "acyclic"),
    "mmpp": ProcessFamily(1, None),
    "erlang-hmm": ProcessFamily(2, "hyper-erlang"),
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
    kind = FAMILIES[family]
    asked = (states, kind.renewal) if kind.renewal else (1, "acyclic")
    independent = fit_quietly(
        gaps, "likelihood", *asked, threads=threads, most_phases=MOST_STATES_BY_BIC
    )
    plain = MarkovianArrivalProcess._renewal(independent.dist)
    search, scores = _core.ArrivalSearch(gaps, kind.engine, seed), dict[int, float]()
    for size in range(1, (states or MOST_STATES_BY_BIC) + 1):
        if size > 1:
            start = plain._given[0] if plain.states == size else None
            search.grow(start, states in (size, None), threads)
        if states is None:
            scores[size] = _penalty(size, False, gaps.size) - 2 * search.score(size, threads)
            if min(scores, key=scores.__getitem__) <= size - 2:
                break
    best = states or min(scores, key=scores.__getitem__)
    D0, D1, iterations, converged = search.polished(best, threads)
    process = MarkovianArrivalProcess(*RateMatrices(D0, D1).balanced())
    found = Found(process, process.loglik(gaps), iterations, converged)
    rival = Found(plain, independent.loglik, 0, True)
    if states is None:
        is_simpler = rival.bic(gaps.size) <= found.bic(gaps.size)
    else:
        is_simpler = plain.states == states and rival.loglik >= found.loglik
    return rival._replace(loglik=plain.loglik(gaps)) if is_simpler else found
