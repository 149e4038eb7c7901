"""PH/PH/c, with or without a capacity, as a quasi-birth-and-death process.

A level is a number in the system. Its states are the arrival phase, and then the servers' state.
Every diagonal is made from the rest of its row, so that no rate is a difference.
"""

import math
from functools import cached_property

import numpy as np

from phasetype._checks import Floats
from phasetype._errors import LimitError
from phasetype.distributions import DiscretePhaseType, PhaseType
from phasetype.queues._counts import counts, packed, sometimes
from phasetype.queues._servers import Busy, dense
from phasetype.queues._solution import Solution

MAX_LEVEL_STATES = 2000
_MAX_LEVELS, _MAX_ENTRIES = 100_000, 5 * 10**7
_QUICK_LEVELS, _QUICK_STATES = 300, 250


def level_states(gaps: PhaseType, service: PhaseType, servers: int) -> int:
    return gaps.phases * math.comb(servers + service.phases - 1, min(service.phases - 1, servers))


def check_size(gaps: PhaseType, service: PhaseType, servers: int, capacity: int | None) -> None:
    large = max(gaps.phases, service.phases) > MAX_LEVEL_STATES
    states = gaps.phases * service.phases if large else level_states(gaps, service, servers)
    if states > MAX_LEVEL_STATES:
        fewer = 0
        while gaps.phases * math.comb(servers + fewer, fewer) <= MAX_LEVEL_STATES:
            fewer += 1
        remedy = (
            f"the service with {fewer} phases or fewer"
            if fewer
            else "the arrivals with fewer phases"
        )
        size = f"{states:,}" if states < 10**15 else f"over 1e{math.floor(math.log10(states))}"
        raise LimitError(
            f"this queue has {'at least ' * large}{size} states for each number in the system, "
            f"and the limit is {MAX_LEVEL_STATES:,}. Fit {remedy}."
        )
    levels = capacity or servers
    entries = sum(level_states(gaps, service, n) ** 2 for n in range(min(servers, _MAX_LEVELS)))
    if levels > _MAX_LEVELS or entries + (levels - servers) * states**2 > _MAX_ENTRIES:
        raise LimitError(
            f"this queue has {levels:,} levels of up to {states:,} states. The limits are "
            f"{_MAX_LEVELS:,} levels, and {_MAX_ENTRIES:,} for the sum of their squared sizes. "
            "Use fewer phases, or leave out a capacity that is never reached."
        )


def is_quick(gaps: PhaseType, service: PhaseType, servers: int) -> bool:
    """Whether the queue without a capacity is solved in about the time of a short simulation."""
    return servers <= _QUICK_LEVELS and level_states(gaps, service, servers) <= _QUICK_STATES


def _kron(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.kron(left, right), dtype=np.float64)


def _sojourns(flows: Floats, leaving: Floats) -> Floats:
    """The mean time in each state before leaving, by start. `flows` may have a diagonal."""
    between = flows - np.diag(np.diag(flows))
    rates = between.sum(axis=1) + leaving
    visits = np.linalg.inv(np.eye(rates.size) - between / rates[:, None])
    times: Floats = np.maximum(visits, 0) / rates
    return times


def _first_passage_down(up: Floats, local: Floats, down: Floats) -> Floats:
    """G, by Latouche and Ramaswami's logarithmic reduction, which converges quadratically."""
    stay = _sojourns(local, up.sum(axis=1) + down.sum(axis=1))
    rise, fall = stay @ up, stay @ down
    passage, climbed = fall.copy(), rise.copy()
    for _ in range(200):
        if climbed.sum(axis=1).max() < 1e-17:
            break
        twice_up, twice_down = rise @ rise, fall @ fall
        stay = _sojourns(rise @ fall + fall @ rise, twice_up.sum(axis=1) + twice_down.sum(axis=1))
        rise, fall = stay @ twice_up, stay @ twice_down
        passage += climbed @ fall
        climbed = climbed @ rise
        for matrix in rise, fall, climbed:  # subnormal numbers would slow the products
            matrix[matrix < 1e-150] = 0
    result: Floats = passage / passage.sum(axis=1, keepdims=True)
    return result


class MarkovQueue(Solution):
    """Neither model has mass at zero."""

    def __init__(
        self, gaps: PhaseType, service: PhaseType, servers: int, capacity: int | None
    ) -> None:
        self._servers, self._capacity = servers, capacity
        self._start, self._jumps, self._arrive = dense(gaps)
        self._eye = np.eye(gaps.phases)
        matrices = dense(service)
        self._busy = [Busy(matrices, count) for count in range(servers + 1)]
        fewer, full = self._busy[-2:]
        #: With all servers busy: a service ends and the next starts.
        self._handover = full.ends(fewer) @ fewer.starts(full)

    def _up(self, n: int) -> Floats:
        busy = self._busy[min(n, self._servers)]
        started = busy.starts(self._busy[n + 1]) if n < self._servers else np.eye(busy.size)
        return _kron(np.outer(self._arrive, self._start), started)

    def _local(self, n: int) -> Floats:
        busy = self._busy[min(n, self._servers)]
        return _kron(self._jumps, np.eye(busy.size)) + _kron(self._eye, busy.moves)

    def _down(self, n: int) -> Floats:
        ended = self._handover if n > self._servers else self._busy[n].ends(self._busy[n - 1])
        return _kron(self._eye, ended)

    @cached_property
    def _returns(self) -> Floats:
        """At the top level: the flow up that comes back. At a capacity it does so at once."""
        n = self._servers + 1
        up = self._up(n)
        return up if self._capacity else up @ _first_passage_down(up, self._local(n), self._down(n))

    @cached_property
    def _stay_above(self) -> Floats:
        """Without a capacity: the time in a level with a queue, before the level below."""
        n = self._servers + 1
        return _sojourns(self._local(n) + self._returns, self._down(n).sum(axis=1))

    @cached_property
    def _levels(self) -> list[Floats]:
        """The stationary probabilities up to the capacity, or else up to the number of servers."""
        top, returns, ratios = self._capacity or self._servers, self._returns, []
        for n in range(top, 0, -1):
            if n == top or n <= self._servers + 1:
                local, down, up = self._local(n), self._down(n), self._up(n - 1)
            ratios.append(up @ _sojourns(local + returns, down.sum(axis=1)))
            returns = ratios[-1] @ down
        likeliest = (self._start @ _sojourns(self._jumps, self._arrive)) * self._arrive
        vector = _stationary(self._jumps + returns, int(likeliest.argmax()))
        levels, logs = [vector / vector.sum()], [0.0]
        for ratio in reversed(ratios):
            vector = levels[-1] @ ratio
            size = max(vector.sum(), 1e-300)
            levels.append(vector / size)
            logs.append(logs[-1] + math.log(size))
        weights = np.exp(np.array(logs) - max(logs))
        total = weights.sum()
        if not self._capacity:
            R = self._rate_matrix
            total += weights[-1] * levels[-1] @ np.linalg.solve(np.eye(len(R)) - R, R.sum(axis=1))
        return [level * (weight / total) for level, weight in zip(levels, weights, strict=True)]

    @cached_property
    def _rate_matrix(self) -> Floats:
        return self._up(self._servers) @ self._stay_above

    def _found(self, n: int) -> Floats:
        """The rate of arrivals that find n, by the servers' state."""
        found: Floats = self._arrive @ self._levels[n].reshape(self._arrive.size, -1)
        return found

    def number_in_system(self) -> DiscretePhaseType:
        masses = np.array([level.sum() for level in self._levels])
        return (
            counts(masses)
            if self._capacity
            else counts(masses[:-1], (self._levels[-1], self._rate_matrix))
        )

    @cached_property
    def _lost_and_admitted(self) -> tuple[float, float]:
        if not self._capacity:
            return 0.0, 1.0
        *admitted, lost = (float(self._found(n).sum()) for n in range(self._capacity + 1))
        return lost / (lost + sum(admitted)), sum(admitted) / (lost + sum(admitted))

    def loss_probability(self) -> float:
        return self._lost_and_admitted[0]

    def admitted(self) -> float:
        return self._lost_and_admitted[1]

    def waiting_time(self) -> PhaseType:
        at_once = sum(self._found(n).sum() for n in range(self._servers))
        start, T = self._wait_below_capacity() if self._capacity else self._wait_without_capacity()
        delayed = start.sum()
        if delayed == 0:
            return PhaseType([0], [[-1]])
        total = at_once + delayed
        model: PhaseType = sometimes(
            PhaseType(start / delayed, T), at_once / total, delayed / total
        )
        return model

    def _wait_below_capacity(self) -> tuple[Floats, object]:
        """One block of phases for each departure that an admitted customer still waits for."""
        from scipy import sparse

        places = (self._capacity or 0) - self._servers
        if places == 0:
            return np.zeros(1), None
        moves = self._busy[-1].moves
        block = moves - np.diag(moves.sum(axis=1) + self._handover.sum(axis=1))
        T = sparse.kron(sparse.identity(places), block, format="csr")
        if places > 1:
            T += sparse.kron(sparse.eye(places, k=-1), self._handover, format="csr")
        return np.concatenate([self._found(self._servers + k) for k in range(places)]), packed(T)

    def _wait_without_capacity(self) -> tuple[Floats, object]:
        """Arrivals find k waiting at the rates y R^k. With D0 and D1 the servers' matrices without
        and with a departure, the wait has the density y exp((D0 + R D1) t) D1 1 (Sengupta)."""
        moves, size = self._busy[-1].moves, self._busy[-1].size
        stay = self._stay_above.reshape(self._start.size, size, self._start.size, size)
        R = np.tensordot(self._arrive, np.tensordot(self._start, stay, 1), (0, 1))
        leaving, flows = self._handover.sum(axis=1), moves + R @ self._handover
        reach = np.linalg.solve(np.diag(moves.sum(axis=1) + leaving) - flows, leaving)
        if not reach.min() > 0:
            raise ValueError(
                "the load is too close to 1 for a model this stiff. Lower it, or use fewer phases."
            )
        between = (flows - np.diag(np.diag(flows))) * reach / reach[:, None]
        return self._found(self._servers) * reach, between - np.diag(
            between.sum(axis=1) + leaving / reach
        )


def _stationary(flows: Floats, recurrent: int) -> Floats:
    """Up to a factor: the time in each state between two visits to a recurrent one."""
    others = np.arange(len(flows)) != recurrent
    vector = np.ones(len(flows))
    vector[others] = flows[recurrent, others] @ _sojourns(
        flows[np.ix_(others, others)], flows[others, recurrent]
    )
    return vector
