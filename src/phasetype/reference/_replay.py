"""The waits of a first-come, first-served queue that starts empty."""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


def lindley(gaps: _Floats, service: _Floats) -> _Floats:
    """Return the waits with one server: a random walk's height above its lowest point so far.

    Examples
    --------
    >>> lindley(np.array([0.0, 1, 1, 8]), np.full(4, 3.0))
    array([0., 2., 4., 0.])
    """
    walk = np.empty(gaps.size)
    walk[0] = 0
    np.subtract(service[:-1], gaps[1:], out=walk[1:])
    np.cumsum(walk, out=walk)
    walk -= np.minimum.accumulate(walk)
    return walk


def kiefer_wolfowitz(
    gaps: _Floats,
    service: _Floats,
    servers: int,
    capacity: float = math.inf,
    patience: _Floats | None = None,
) -> _Floats:
    """Return the waits with any number of servers, and NaN for those who find no room.

    Examples
    --------
    >>> kiefer_wolfowitz(np.array([0.0, 1, 1, 8]), np.full(4, 3.0), servers=2)
    array([0., 0., 1., 0.])
    """
    free, waits = [0.0] * servers, []
    present: list[float] = []
    limits = [math.inf] * gaps.size if patience is None else patience.tolist()
    for arrival, work, limit in zip(gaps.cumsum().tolist(), service.tolist(), limits, strict=True):
        while present and present[0] <= arrival:
            heapq.heappop(present)
        if len(present) >= capacity:
            waits.append(math.nan)
            continue
        wait = max(free[0] - arrival, 0)
        if wait <= limit:
            heapq.heapreplace(free, arrival + wait + work)
        waits.append(min(wait, limit))
        if capacity < math.inf:
            heapq.heappush(present, arrival + (wait + work if wait <= limit else limit))
    return np.array(waits)
