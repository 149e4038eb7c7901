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
    """P(wait > t) of a class at one server, or P(sojourn > t), for positive t.

    `classes` holds (rate, alpha, T), the highest first. Takács's equation is solved by plain
    iteration, and the transform is inverted by Euler summation, with an error of about 1e-9.

    Examples
    --------
    >>> import numpy as np
    >>> m_m_1 = [(0.5, np.ones(1), -np.eye(1))]
    >>> priority_sf(m_m_1, 0, np.array([2.0])).round(6)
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
    """Each customer's wait until service first starts, and sojourn. Rank 0 is the highest class.

    Examples
    --------
    >>> import numpy as np
    >>> priority_replay(np.array([0.0, 1]), np.array([3.0, 1]), np.array([1, 0]), preemptive=True)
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
