"""The autocorrelation of a process's gaps, and the index of dispersion of its counts.

For a process of m states, D0 and D1 are (m, m), and vectors over the states are (m,). Let pi be the
equilibrium of Q = D0 + D1, rate = pi D1 1, phi = pi D1 / rate, M = (-D0)^-1 and P = M D1. Then

    E[X(0) X(k)] = phi M P^k M 1,  for k >= 1,    E[X^2] = 2 phi M^2 1,
    Var N(t) / E N(t) = 1 + (2 / rate) integral_0^t (1 - u/t) pi D1 exp(Q u) (D1 1 - rate) du.

The first follows from the joint density phi exp(D0 x0) D1 ... exp(D0 xk) D1 1 of the gaps, and the
second from the density pi D1 exp(Q u) D1 1 of two arrivals that lie u apart.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasetype import _core
from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.arrivals._kronecker_sums import (
    MAX_STATES,
    RateMatrices,
    joined,
    off_diagonal,
    states_of,
)

#: The nodes in an octave of the integral over time, and the states of a block that it applies.
_NODES, _BLOCK = 6, 32
_MOST_OPERATIONS = 2e12
#: A series for exp(A h) is summed to so many terms, where h times the fastest rate is this.
_TERMS, _SHORT = 9, 2.0**-5


def holding_times(stream: RateMatrices) -> Floats:
    """(-D0)^-1: the mean time in each state until the next arrival."""
    return _core.mean_times(off_diagonal(stream.D0), stream.D1.sum(axis=1))


def autocovariances(streams: Sequence[RateMatrices], start: Floats, lags: NDArray[Any]) -> Floats:
    """At lags from zero on, which ascend. With M = (-D0)^-1 and P = M D1, that at the lag k is
    start M P^k (M 1 - mean), where `start` is the equilibrium after an arrival."""
    if states_of(streams) <= MAX_STATES:
        stream = joined(streams)
        times = holding_times(stream)
        means, weights, advance = times.sum(axis=1), start @ times, _by_powers(times @ stream.D1)
    else:
        whole = _Superposition(streams, int(lags.max(initial=0)))
        means, weights, advance = whole.hold(np.ones_like(start)), whole.hold(start, True), whole.on
    mean, covariances, at = float(weights.sum()), np.empty(lags.size), 0
    column, weights = means / mean - 1, weights / mean
    for i, lag in enumerate(lags.tolist()):
        column, at = advance(column, lag - at), lag
        column = column - start @ column  # which only rounding keeps from zero
        covariances[i] = weights @ column if lag else 1 + 2 * (weights @ column)
    return covariances


def _by_powers(P: Floats) -> Callable[[Floats, int], Floats]:
    squares = [P]

    def advance(column: Floats, steps: int) -> Floats:
        for _ in range(steps if steps <= len(P) else 0):
            column = P @ column
        for bit in range(steps.bit_length() if steps > len(P) else 0):
            if bit == len(squares):
                squares.append(_stochastic(squares[-1] @ squares[-1]))
            column = squares[bit] @ column if steps >> bit & 1 else column
        return column

    return advance


def _stochastic(matrices: Floats) -> Floats:
    return np.asarray(matrices / matrices.sum(axis=-1, keepdims=True))


def _series(generator: Floats, times: Floats) -> Iterator[Floats]:
    """The terms (generator t)^k / k! for each of these short times."""
    term = np.broadcast_to(np.eye(len(generator)), (times.size, *generator.shape))
    for k in range(1, _TERMS + 1):
        yield term
        term = term @ generator * (times / k)[:, None, None]


class _Superposition:
    """One that is too large to form. Its M is the integral over t of the Kronecker product of the
    streams' exp(D0 t), which the trapezoidal rule in log t sums."""

    def __init__(self, streams: Sequence[RateMatrices], steps: int) -> None:
        groups: list[list[RateMatrices]] = [[]]
        for stream in streams:
            if groups[-1] and states_of([*groups[-1], stream]) > _BLOCK:
                groups.append([])
            groups[-1].append(stream)
        self._blocks = blocks = [joined(group) for group in groups]
        fastest = sum(float(-block.D0.diagonal().min()) for block in blocks)
        slowest = min(float(holding_times(block).sum(axis=1).max()) for block in blocks)
        self._first = first = 2.0**-20 / fastest
        octaves = math.ceil(math.log2(60 * slowest / first))
        each = octaves * _NODES * states_of(blocks) * sum(block.states for block in blocks)
        if each * (steps + 2) > _MOST_OPERATIONS:
            raise LimitError(
                f"with {states_of(blocks):,} states the limit of a lag is "
                f"{max(int(_MOST_OPERATIONS / each) - 2, 0):,}. Estimate it from rvs instead."
            )
        self._times = first * 2 ** (np.arange(octaves * _NODES) / _NODES)
        self._flows = [self._exponentials(block, octaves) for block in blocks]

    def _exponentials(self, block: RateMatrices, octaves: int) -> Floats:
        """An arrival leads to one more state, so that the rows are stochastic."""
        generator = np.pad(np.column_stack([block.D0, block.D1.sum(axis=1)]), [(0, 1), (0, 0)])
        flows = [reduce(np.add, _series(generator, self._times[:_NODES]))]
        while len(flows) < octaves:
            flows.append(_stochastic(flows[-1] @ flows[-1]))
        return np.concatenate(flows)[:, :-1, :-1]

    def _along(self, axis: int, matrix: Floats, vector: Floats) -> Floats:
        before = states_of(self._blocks[:axis])
        if axis + 1 == len(self._blocks):
            return np.ravel(vector.reshape(before, -1) @ matrix.T)
        return np.ravel(matrix @ vector.reshape(before, len(matrix), -1))

    def hold(self, vector: Floats, is_row: bool = False) -> Floats:
        """The nodes before the first are summed as if nothing had moved by then."""
        # scipy.integrate.quad_vec agrees, but needs 1.6 times the nodes and an expm for each.
        total = vector * (self._first / (2 ** (1 / _NODES) - 1))
        for node, time in enumerate(self._times):
            moved = vector * time
            for axis, flows in enumerate(self._flows):
                moved = self._along(axis, flows[node].T if is_row else flows[node], moved)
            total += moved
        return total * (math.log(2) / _NODES)

    def on(self, column: Floats, steps: int) -> Floats:
        for _ in range(steps):
            arrivals = (self._along(k, block.D1, column) for k, block in enumerate(self._blocks))
            column = self.hold(reduce(np.add, arrivals))
        return column


def dispersions(stream: RateMatrices, shares: Floats, windows: Floats) -> Floats:
    """With Q = D0 + D1, its equilibrium `shares` and g = D1 1 - rate, that in a window t is
    1 + 2 shares D1 b(t) / rate, where b(t) is the integral of (1 - u / t) exp(Q u) g from 0 to t.

    It doubles t again and again. With a(t) the integral of exp(Q u) g, and E = exp(Q t),
    a(2t) = a + E a, and b(2t) = (a + b + E b) / 2.
    """
    rate = float(shares @ (arriving := stream.D1.sum(axis=1)))
    flows = off_diagonal(stream.D0 + stream.D1)
    if (fastest := float(flows.sum(axis=1).max())) == 0:
        return np.ones_like(windows)
    generator, excess = (flows - np.diag(flows.sum(axis=1))) / fastest, arriving / rate - 1
    home = int(shares.argmax())
    others = np.delete(np.arange(stream.states), home)
    limit = np.zeros_like(shares)
    limit[others] = (
        _core.mean_times(flows[np.ix_(others, others)], flows[others, home]) @ excess[others]
    )
    integrals = np.tile(limit - shares @ limit, (windows.size, 1))
    # Long after the chain has forgotten its start, the limit holds to the last digit.
    short = np.flatnonzero(windows < 1e100 / fastest)
    for part in np.array_split(short, 1 + short.size * generator.size // 2**22):
        lengths = windows[part] * fastest
        doublings = np.maximum(np.frexp(lengths / _SHORT)[1], 0)
        first = np.ldexp(lengths, -doublings)
        terms = list(_series(generator, first))
        E = reduce(np.add, terms)
        a, b = (
            first[:, None]
            * sum(term @ excess / math.perm(k + n, n) for k, term in enumerate(terms))
            for n in (1, 2)
        )
        for step in range(int(doublings.max(initial=0))):
            on = doublings > step
            own, a_, b_ = E[on], a[on], b[on]
            a_, b_ = a_ + _applied(own, a_), (a_ + b_ + _applied(own, b_)) / 2
            a[on], b[on] = a_ - (a_ @ shares)[:, None], b_ - (b_ @ shares)[:, None]
            E[on] = _stochastic(own @ own)
        integrals[part] = b / fastest
    return np.asarray(1 + 2 * integrals @ (shares @ stream.D1))


def _applied(matrices: Floats, columns: Floats) -> Floats:
    return np.asarray(np.einsum("tij,tj->ti", matrices, columns))
