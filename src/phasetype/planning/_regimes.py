"""The family of arrival processes that is fitted for a queue.

A chain of regimes moves at arrivals, by the (regimes, regimes) matrix P. Each regime has its own
speed, and all share one acyclic shape of a gap, with the start alpha, the sub-generator T and the
exits t = -T 1. With S = diag(speeds), the process has regimes * phases states, and

    D0 = kron(S, T),    D1 = kron(S P, t alpha).

The chain is a product of rings that turn at very different paces. A ring of more than two regimes
gives its bursts a length that varies less than an exponential one.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals._kronecker_sums import RateMatrices


class Shape(NamedTuple):
    """A chain of phases that may be entered anywhere. The last has so many `stages`."""

    starts: Floats
    rates: Floats
    stages: int = 1

    @property
    def phases(self) -> int:
        return self.rates.size + self.stages - 1


class Members(NamedTuple):
    """Several of the family, along the first axis. Each has the mean gap 1."""

    #: By regime and phase.
    starts: Floats
    rates: Floats
    P: Floats
    #: The share of the gaps in each regime.
    shares: Floats

    def transforms(self, points: Floats) -> Floats:
        """The Laplace transform of a gap."""
        flow = np.zeros(1)
        for start, rate in zip(self.starts.T, self.rates.T, strict=True):
            flow = (flow + start) * rate / (rate + points[:, None, None])
        return np.asarray((flow * self.shares.T).sum(axis=1).T)

    def squares(self) -> Floats:
        """The second moment of a gap."""
        times = self.starts.cumsum(axis=2) / self.rates
        left = (1 / self.rates[..., ::-1]).cumsum(axis=2)[..., ::-1]
        return np.asarray(2 * ((times * left).sum(axis=2) * self.shares).sum(axis=1))

    def visits(self) -> Floats:
        """To each regime, for each arrival."""
        return np.asarray(self.shares * (1 - self.P.diagonal(0, 1, 2)))


class Regimes:
    """A member of the family, and with it all that have the same rings.

    `speeds` has an axis for each ring. `odds[k]` are those of a step along the ring k. The
    parameters are the logarithms of these, and of the shape's rates and starts.
    """

    def __init__(self, speeds: Floats, odds: Floats, shape: Shape) -> None:
        self.speeds, self.odds, self.shape, self.size = speeds, odds, shape, speeds.size
        places = np.arange(self.size).reshape(speeds.shape)
        onward = np.ravel([np.roll(places, -1, ring) for ring in range(speeds.ndim)])
        self._moves = np.tile(places.ravel(), speeds.ndim), onward
        self._stages = np.minimum(np.arange(shape.phases), shape.rates.size - 1)
        parts = speeds.ravel(), odds.ravel(), shape.rates, shape.starts
        self.parameters = np.log(np.concatenate(parts))
        self._ends = np.cumsum([part.size for part in parts[:-1]])

    @classmethod
    def of_rings(cls, rings: Sequence[tuple[Floats, float]], shape: Shape) -> Regimes:
        """Each has its speeds, which multiply, and the arrivals in one of its turns."""
        speeds = reduce(np.multiply.outer, (own for own, _ in rings))
        odds = [np.full_like(speeds, own.size / turn) for own, turn in rings]
        return cls(speeds, np.array(odds), shape)

    def at(self, parameters: Floats) -> Regimes:
        speeds, odds, rates, starts = np.split(np.exp(parameters), self._ends)
        shape = Shape(starts, rates, self.shape.stages)
        return Regimes(speeds.reshape(self.speeds.shape), odds.reshape(self.odds.shape), shape)

    def split(self, counts: Sequence[int], ring: int = 0) -> Regimes:
        """Each place of a ring becomes so many in a row, which together last as long."""
        speeds = self.speeds.repeat(counts, ring)
        odds = self.odds.repeat(counts, ring + 1)
        np.moveaxis(odds[ring], ring, -1)[...] *= np.repeat(counts, counts)
        # Equal speeds would leave the derivatives no way to tell the new places apart.
        return Regimes(speeds * (1 + 0.01 * (np.indices(speeds.shape)[ring] % 2)), odds, self.shape)

    def with_ring(self, turn: float) -> Regimes:
        """One more, of two speeds that differ a little."""
        speeds = np.multiply.outer(self.speeds, [0.93, 1.07])
        odds = [*self.odds[..., None].repeat(2, -1), np.full_like(speeds, 2 / turn)]
        return Regimes(speeds, np.array(odds), self.shape)

    def turns(self) -> Floats:
        """About how many arrivals each ring takes for one."""
        return np.array([(1 / odds).sum(axis=ring).mean() for ring, odds in enumerate(self.odds)])

    def members(self, parameters: Floats) -> Members:
        """One for each row."""
        speeds, odds, rates, entries = np.split(np.exp(parameters), self._ends, axis=1)
        same = np.eye(self.size)
        P = np.tile(same, (len(parameters), 1, 1))
        P[:, *self._moves] = odds
        P /= P.sum(axis=2, keepdims=True)
        balance = (P - same).transpose(0, 2, 1)
        balance[:, 0] = 1
        shares = np.asarray(np.linalg.solve(balance, same[None, :, :1])[..., 0], np.float64)
        rates, starts = rates[:, self._stages], np.zeros((len(parameters), self.shape.phases))
        starts[:, : entries.shape[1]] = entries / entries.sum(axis=1, keepdims=True)
        means = (starts.cumsum(axis=1) / rates).sum(axis=1) * (shares / speeds).sum(axis=1)
        rates = speeds[:, :, None] * (rates * means[:, None])[:, None]
        return Members(np.repeat(starts[:, None], self.size, axis=1), rates, P, shares)

    def process(self) -> MarkovianArrivalProcess:
        starts, rates, P, _ = (each[0] for each in self.members(self.parameters[None]))
        is_last = np.arange(self.shape.phases) == self.shape.phases - 1
        D0 = np.diag((rates * ~is_last).ravel()[:-1], 1)
        D1 = np.kron(rates[:, -1:] * P, np.outer(is_last, starts[0]))
        return MarkovianArrivalProcess(*RateMatrices(D0, D1).balanced())
