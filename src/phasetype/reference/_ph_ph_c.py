"""The wait in PH/PH/c: by logarithmic reduction on all states, and by a box scheme on a few.

A state of n busy servers is a monomial of degree n in one variable for each phase. Here it is the
sorted tuple of its variables.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

_Floats = NDArray[np.float64]
#: alpha, T and the exits.
_Time = tuple[_Floats, _Floats, _Floats]
_State = tuple[int, ...]


def _pool(
    service: _Time, states: Sequence[_State], fewer: Sequence[_State]
) -> tuple[_Floats, _Floats, _Floats]:
    """The rates within `states` and down to `fewer`, and the probabilities from those back up."""
    alpha, T, exits = service
    index = {state: k for k, state in enumerate(states)}
    moves, ends = np.zeros((len(states),) * 2), np.zeros((len(states), len(fewer)))
    starts = np.zeros_like(ends.T)
    for k, others in enumerate(fewer):
        raised = [tuple(sorted((*others, i))) for i in range(alpha.size)]
        phases = [i for i, state in enumerate(raised) if state in index]
        rows, powers = [index[raised[i]] for i in phases], [others.count(i) + 1 for i in phases]
        moves[np.ix_(rows, rows)] += np.array(powers)[:, None] * T[np.ix_(phases, phases)]
        ends[rows, k], starts[k, rows] = powers * exits[phases], alpha[phases]
    return moves, ends, starts


def _kron(left: _Floats, right: _Floats) -> _Floats:
    return np.asarray(np.kron(left, right), np.float64)


def ph_ph_c_wait(gaps: _Time, service: _Time, servers: int) -> tuple[float, float]:
    r"""Return the probability of a wait and the mean wait in the queue PH/PH/c.

    That queue has phase-type times between arrivals, phase-type services and c servers. The number
    present is the level of a quasi-birth-death process, whose probabilities satisfy
    :math:`\pi_{n+1} = \pi_n R` once all servers are busy. The matrix :math:`R` comes from the
    logarithmic reduction of Latouche and Ramaswami. The load must be below 1.

    Parameters
    ----------
    gaps : tuple of numpy.ndarray
        The ``alpha``, ``T`` and exit rates of the time between arrivals, with no mass at zero.
    service : tuple of numpy.ndarray
        The same for the service time.
    servers : int
        The number of servers.

    Returns
    -------
    probability : float
        The share of arrivals who wait.
    mean : float
        The mean wait over all arrivals.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> one = np.ones(1), -np.eye(1), np.ones(1)  # exponential, of rate 1
    >>> np.round(reference.ph_ph_c_wait(one, one, servers=2), 6)  # Erlang's C formula
    array([0.333333, 0.333333])
    """
    start, D0, arrive = gaps
    same, phases = np.eye(start.size), range(service[0].size)
    states = [list(combinations_with_replacement(phases, n)) for n in range(servers + 1)]
    pools = [_pool(service, each, states[n - 1] if n else []) for n, each in enumerate(states)]
    local = [_kron(D0, np.eye(len(moves))) + _kron(same, moves) for moves, _, _ in pools]
    _, ends, starts = pools[-1]
    up, down = _kron(np.outer(arrive, start), np.eye(len(ends))), _kron(same, ends @ starts)
    rise, fall = np.hsplit(linalg.solve(-local[-1], np.hstack([up, down])), 2)
    G, climbed, identity = fall.copy(), rise, np.eye(len(up))
    while climbed.sum(axis=1).max() > 1e-14:
        both = np.hstack([rise @ rise, fall @ fall])
        rise, fall = np.hsplit(linalg.solve(identity - rise @ fall - fall @ rise, both), 2)
        G += climbed @ fall
        climbed = climbed @ rise
        for matrix in rise, fall, climbed:  # subnormal numbers would slow the products
            matrix[matrix < 1e-150] = 0
    R = up @ linalg.inv(-local[-1] - (returns := up @ G))
    ratios = []
    for n in range(servers, 0, -1):
        entering = _kron(np.outer(arrive, start), pools[n][2])
        ratios.append(entering @ linalg.inv(-local[n] - returns))
        returns = ratios[-1] @ _kron(same, pools[n][1])
    level, at_once = linalg.svd(local[0] + returns)[0][:, -1], 0.0
    for ratio in reversed(ratios):
        at_once += arrive @ level.reshape(start.size, -1).sum(axis=1)
        level = level @ ratio
    factors = linalg.lu_factor(identity - R)
    busy = linalg.lu_solve(factors, level, trans=1)
    waiting = linalg.lu_solve(factors, busy @ R, trans=1).sum()
    delayed = arrive @ busy.reshape(start.size, -1).sum(axis=1)
    return float(delayed / (at_once + delayed)), float(waiting / (at_once + delayed))


def reduced_offered_wait(
    rate: float, service: _Time, servers: int, degree: int, widths: _Floats, staying: _Floats
) -> _Floats:
    """Return the distribution of the offered wait, by the reduced-state method for many servers.

    The offered wait is the time that an arrival would wait if it never gave up. Arrivals are
    Poisson. The range of the wait is cut into cells, and a box scheme steps through them. The
    service is written in coordinates of which the first is its probability. The others, called
    modes, describe how it differs from equilibrium, and only a few servers may be in them at once.

    Parameters
    ----------
    rate : float
        The number of arrivals per unit of time.
    service : tuple of numpy.ndarray
        The start vector, the matrix and the exits of the service, in those coordinates.
    servers : int
        The number of servers.
    degree : int
        The most servers that the modes may hold together.
    widths : numpy.ndarray
        The width of each cell, from a wait of zero upwards.
    staying : numpy.ndarray
        For each cell, the share of arrivals who are patient enough for such a wait.

    Returns
    -------
    numpy.ndarray
        The probability of a free server, and then that of an offered wait in each cell.

    Examples
    --------
    An exponential service has no modes. With two servers at half load, 2/3 find a free one.

    >>> from phasetype import reference
    >>> import numpy as np
    >>> service, widths = (np.ones(1), -np.eye(1), np.ones(1)), np.full(200, 0.1)
    >>> masses = reference.reduced_offered_wait(1, service, 2, 0, widths, np.ones(200))
    >>> print(masses[0].round(4))
    0.6667
    """
    modes = range(1, service[0].size)
    tails = [t for k in range(degree + 1) for t in combinations_with_replacement(modes, k)]
    states = [[(0,) * (n - len(t)) + t for t in tails if len(t) <= n] for n in range(servers + 1)]
    moves, ends, starts = _pool(service, states[-1], states[-2])
    psi, cells = np.zeros_like(ends), []
    psi[0, 0], within, freed = 1, np.eye(len(moves)), np.eye(len(starts))
    for width, share in zip(widths[::-1], staying[::-1], strict=True):
        shift, joining = 2 / width, rate * share
        falling = (shift + joining) * freed - joining * starts @ psi
        mean = linalg.solve(falling.T, (moves @ psi + shift * psi + ends).T).T
        inverse = linalg.inv(shift * within - moves - joining * mean @ starts)
        psi = inverse @ ((shift - joining) * mean + ends)
        psi[:, 0] = within[0]
        cells.append(shift * inverse)
    entries, top = [], starts
    for n in range(servers - 1, 0, -1):
        back = starts @ psi
        moves, ends, starts = _pool(service, states[n], states[n - 1])
        stay = linalg.inv(rate * (np.eye(len(moves)) - back) - moves)
        entries.append(rate * starts @ stay)
        psi = stay @ ends
        psi[:, 0] = np.eye(len(psi))[0]
    level, masses = np.ones(1), [1.0]
    for entry in reversed(entries):
        level = level @ entry
        masses[0] += level[0]
    crossing = rate * level @ top
    for width, cell in zip(widths, reversed(cells), strict=True):
        mean = crossing @ cell
        masses.append(width * mean[0])
        crossing = 2 * mean - crossing
    return np.array([mass / sum(masses) for mass in masses])
