"""The states of identical servers: how many of them are in each phase of their service."""

import itertools
from functools import cached_property

import numpy as np

from phasetype._checks import Floats
from phasetype.distributions import PhaseType


def dense(model: PhaseType) -> tuple[Floats, Floats, Floats]:
    """alpha given that the time is positive, the rates between phases, and the exits."""
    T = model.T if isinstance(model.T, np.ndarray) else model.T.toarray()
    return model.alpha / model.alpha.sum(), T - np.diag(np.diag(T)), model.exits


class Busy:
    """So many busy servers. Each matrix has a row for each of their states."""

    def __init__(self, service: tuple[Floats, Floats, Floats], count: int) -> None:
        self._alpha, self._jumps, self._exits = service
        p = self._alpha.size
        bars = np.array(
            [*itertools.combinations(range(count + p - 1), p - 1)] if p > 1 else [()], dtype=np.intp
        )
        self._states = np.diff(bars, axis=1, prepend=-1, append=count + p - 1) - 1
        self._index = {state.tobytes(): i for i, state in enumerate(self._states)}
        self.size = len(self._states)

    @cached_property
    def moves(self) -> Floats:
        """Changes of phase. The diagonal is zero."""
        matrix = np.zeros((self.size, self.size))
        for i, j in zip(*np.nonzero(self._jumps), strict=True):
            self._add(matrix, self, i, j, self._jumps[i, j])
        return matrix

    def ends(self, fewer: "Busy") -> Floats:
        """The rates at which a service ends."""
        matrix = np.zeros((self.size, fewer.size))
        for i in np.flatnonzero(self._exits).tolist():
            self._add(matrix, fewer, i, None, self._exits[i])
        return matrix

    def starts(self, more: "Busy") -> Floats:
        """The probabilities of the state after one more service starts."""
        matrix = np.zeros((self.size, more.size))
        for j in np.flatnonzero(self._alpha).tolist():
            self._add(matrix, more, None, j, self._alpha[j])
        return matrix

    def _add(
        self, matrix: Floats, target: "Busy", leaves: int | None, enters: int | None, each: float
    ) -> None:
        servers = np.ones(self.size) if leaves is None else self._states[:, leaves]
        rows = np.flatnonzero(servers)
        after = self._states[rows]
        if leaves is not None:
            after[:, leaves] -= 1
        if enters is not None:
            after[:, enters] += 1
        matrix[rows, [target._index[state.tobytes()] for state in after]] += each * servers[rows]
