"""The waits of a first-come, first-served queue that starts empty."""

import heapq
import math

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


def lindley(gaps: _Floats, service: _Floats) -> _Floats:
    r"""Return the waits at one server, which starts idle and serves in order of arrival.

    With the gaps :math:`A_n` and the services :math:`S_n`, Lindley's recursion is

    .. math:: W_{n+1} = \max(W_n + S_n - A_{n+1}, 0), \qquad W_0 = 0.

    It is computed as the height of a random walk above its lowest point so far.

    Parameters
    ----------
    gaps : numpy.ndarray
        The time from the arrival before to each customer's own. The first does not matter.
    service : numpy.ndarray
        Each customer's service time, in the same unit.

    Returns
    -------
    numpy.ndarray
        Each customer's wait before service.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> reference.lindley(np.array([0.0, 1, 1, 8]), np.full(4, 3.0))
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
    """Return the waits at several servers, which start idle and serve in order of arrival.

    Each customer takes the server that is free first. This is the recursion of Kiefer and
    Wolfowitz, with the times at which the servers become free kept in a heap.

    Parameters
    ----------
    gaps : numpy.ndarray
        The time from the arrival before to each customer's own. The first does not matter.
    service : numpy.ndarray
        Each customer's service time, in the same unit.
    servers : int
        The number of servers.
    capacity : float, default infinity
        The most customers present, those in service included. An arrival beyond it is lost.
    patience : numpy.ndarray, optional
        How long each customer waits before giving up. By default nobody gives up.

    Returns
    -------
    numpy.ndarray
        Each customer's wait, until service or until giving up. It is NaN for those who are lost.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> reference.kiefer_wolfowitz(np.array([0.0, 1, 1, 8]), np.full(4, 3.0), servers=2)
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
