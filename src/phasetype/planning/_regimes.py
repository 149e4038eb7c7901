"""The family of arrival processes that is fitted for a queue.

A chain of regimes moves at arrivals. Each regime has its own speed, and all share one acyclic shape
of a gap. The chain starts as a product of rings that turn at very different paces. A ring of more
than two regimes gives its bursts a length that varies less than an exponential one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals._stream import Stream


class Ring(NamedTuple):
    regimes: int
    #: The arrivals in one turn.
    turn: float
    #: The logarithm of the speed in its second half, and minus that in its first.
    contrast: float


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

    def visits(self) -> Floats:
        """To each regime, for each arrival."""
        return np.asarray(self.shares * (1 - self.P.diagonal(0, 1, 2)))


class Regimes:
    """The parameters are the logarithms of the speeds, of the odds of each move of a ring, and of
    the shape's rates and starts."""

    def __init__(self, rings: Sequence[Ring], shape: Shape) -> None:
        odds, speeds = np.zeros((1, 1)), np.zeros(1)
        for size, turn, contrast in rings:
            moves, places = np.roll(np.eye(size), 1, axis=1) * (size / turn), np.arange(size)
            odds = np.kron(odds, np.eye(size)) + np.kron(np.eye(len(odds)), moves)
            own = np.where(places < size // 2, -contrast, contrast) + 0.02 * places / size
            speeds = np.add.outer(speeds, own).ravel()
        self.regimes, self.phases = speeds.size, shape.phases
        self._moves = np.nonzero(odds)
        self._stages = np.minimum(np.arange(shape.phases), shape.rates.size - 1)
        parts = speeds, np.log(odds[self._moves]), np.log(shape.rates), np.log(shape.starts + 0.02)
        self.first = np.concatenate(parts)
        self._ends = np.cumsum([part.size for part in parts[:-1]])

    def members(self, parameters: Floats) -> Members:
        """One for each row."""
        speeds, odds, rates, entries = np.split(np.exp(parameters), self._ends, axis=1)
        same = np.eye(self.regimes)
        P = np.tile(same, (len(parameters), 1, 1))
        P[:, *self._moves] = odds
        P /= P.sum(axis=2, keepdims=True)
        balance = (P - same).transpose(0, 2, 1)
        balance[:, 0] = 1
        shares = np.linalg.solve(balance, same[None, :, :1])[..., 0]
        rates, starts = rates[:, self._stages], np.zeros((len(parameters), self.phases))
        starts[:, : entries.shape[1]] = entries / entries.sum(axis=1, keepdims=True)
        means = (starts.cumsum(axis=1) / rates).sum(axis=1) * (shares / speeds).sum(axis=1)
        rates = speeds[:, :, None] * (rates * means[:, None])[:, None]
        return Members(np.repeat(starts[:, None], self.regimes, axis=1), rates, P, shares)

    def process(self, parameters: Floats) -> MarkovianArrivalProcess:
        starts, rates, P, _ = (each[0] for each in self.members(parameters[None]))
        is_last = np.arange(self.phases) == self.phases - 1
        D0 = np.diag((rates * ~is_last).ravel()[:-1], 1)
        D1 = np.kron(rates[:, -1:] * P, np.outer(is_last, starts[0]))
        return MarkovianArrivalProcess(*Stream(D0, D1).balanced())
