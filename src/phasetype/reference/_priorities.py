"""Priority queues: one server by its transforms, and any number event by event."""

import heapq
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import stats

_Floats = NDArray[np.float64]
_Complexes = NDArray[np.complex128]
#: A class's rate, alpha and T.
_Class = tuple[float, _Floats, _Floats]


def _complement(alpha: _Floats, T: _Floats, u: _Complexes) -> _Complexes:
    """1 - E[exp(-u X)] = u alpha (u I - T)^-1 1."""
    ones = np.ones((*u.shape, alpha.size, 1))
    times = np.linalg.solve(u[..., None, None] * np.eye(alpha.size) - T, ones)
    result: _Complexes = u * (times[..., 0] @ alpha)
    return result


def priority_sf(
    classes: Sequence[_Class],
    index: int,
    t: _Floats,
    preemptive: bool = False,
    sojourn: bool = False,
    terms: int = 60,
) -> _Floats:
    """Return the tail of one class's wait, at one server with priorities and Poisson arrivals.

    Takács's equation for the busy period of the higher classes is solved by plain iteration. The
    wait's Laplace transform is then inverted by Euler summation, with an error of about 1e-9.

    Parameters
    ----------
    classes : sequence of (float, numpy.ndarray, numpy.ndarray)
        Each class's arrival rate, and the ``alpha`` and ``T`` of its service. The highest is first.
    index : int
        The place of the class that is asked about, from 0.
    t : numpy.ndarray
        A list of positive times.
    preemptive : bool, default False
        Whether a higher class interrupts a service, which later resumes.
    sojourn : bool, default False
        Whether to give the tail of the whole time in the system, and not that of the wait until
        service first starts.
    terms : int, default 60
        The number of terms of the inversion's series, at least 17.

    Returns
    -------
    numpy.ndarray
        The probability of exceeding each time.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> m_m_1 = [(0.5, np.ones(1), -np.eye(1))]
    >>> reference.priority_sf(m_m_1, 0, np.array([2.0])).round(6)  # exp(-t / 2) / 2
    array([0.18394])
    """
    counted = classes[: index + 1] if preemptive else classes
    load = sum(rate * np.linalg.solve(-T.T, alpha).sum() for rate, alpha, T in counted)

    def arriving(among: Sequence[_Class], u: _Complexes) -> _Complexes:
        return sum((rate * _complement(alpha, T, u) for rate, alpha, T in among), 0 * u)

    steps = np.arange(terms)
    u = s = np.asarray((11.5 + 1j * math.pi * steps) / t[:, None], np.complex128)
    for _ in range(100_000):
        last, u = u, s + arriving(classes[:index], u)
        if np.abs(u / last - 1).max() < 1e-15:
            break
    own = classes[index : index + 1]
    image = ((1 - load) * u + arriving(counted[index + 1 :], u)) / (s - arriving(own, u))
    if sojourn:
        image *= 1 - _complement(*own[0][1:], u if preemptive else s)
    sums = np.cumsum(((1 - image) / s).real * (-1.0) ** steps / (1 + (steps == 0)), axis=1)
    result: _Floats = math.exp(11.5) / t * (sums[:, -17:] @ stats.binom.pmf(range(17), 16, 0.5))
    return result


def priority_replay(
    gaps: _Floats,
    services: _Floats,
    ranks: NDArray[np.int64],
    servers: int = 1,
    preemptive: bool = False,
) -> tuple[_Floats, _Floats]:
    """Return the waits and sojourns of given customers at servers with priorities.

    The servers start idle. A free server takes the highest class, and within it the first to
    arrive.

    Parameters
    ----------
    gaps : numpy.ndarray
        The time from the arrival before to each customer's own. The first does not matter.
    services : numpy.ndarray
        Each customer's service time, in the same unit.
    ranks : numpy.ndarray of int
        Each customer's class. Rank 0 is the highest.
    servers : int, default 1
        The number of servers.
    preemptive : bool, default False
        Whether an arrival who finds all servers busy interrupts a lower class. The latest arrival
        of the lowest class in service gives way, and later resumes.

    Returns
    -------
    waits : numpy.ndarray
        Each customer's time until service first starts.
    sojourns : numpy.ndarray
        Each customer's whole time in the system.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> gaps, services, ranks = np.array([0.0, 1]), np.array([3.0, 1]), np.array([1, 0])
    >>> reference.priority_replay(gaps, services, ranks, preemptive=True)
    (array([0., 0.]), array([4., 1.]))
    """
    arrivals, work = np.cumsum(gaps), services.tolist()
    starts, ends = np.full(gaps.size, math.inf), np.zeros(gaps.size)
    line: list[tuple[int, int]] = []
    serving: dict[tuple[int, int], float] = {}

    def fill(now: float) -> None:
        while line and len(serving) < servers:
            _, i = customer = heapq.heappop(line)
            starts[i], serving[customer] = min(starts[i], now), now + work[i]

    def serve_until(now: float) -> None:
        while serving and serving[first := min(serving, key=serving.__getitem__)] <= now:
            ends[first[1]] = end = serving.pop(first)
            fill(end)

    for i, (now, rank) in enumerate(zip(arrivals.tolist(), ranks.tolist(), strict=True)):
        serve_until(now)
        if preemptive and len(serving) == servers and (last := max(serving))[0] > rank:
            work[last[1]] = serving.pop(last) - now
            heapq.heappush(line, last)
        heapq.heappush(line, (rank, i))
        fill(now)
    serve_until(math.inf)
    return starts - arrivals, ends - arrivals
