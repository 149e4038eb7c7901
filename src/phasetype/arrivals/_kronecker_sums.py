"""The matrices D0 and D1 of one stream of arrivals, and the Kronecker sums of several.

A stream of m states has two (m, m) matrices, of the rates without and with an arrival. Independent
streams of m and n states together have the (mn, mn) matrices A (+) B = kron(A, I) + kron(I, B).
"""

import math
import sys
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
lazy from scipy import sparse

from phasetype._checks import Floats, frozen, real_array
from phasetype._errors import LimitError

MAX_STATES = 2048
#: A row may miss zero by this share of its diagonal: the rounding of whatever computed it.
_SLACK = 1e-9
_RATES = 1e-150, 1e150


class RateMatrices(NamedTuple):
    """Those of one stream of arrivals."""

    D0: Floats
    D1: Floats

    @property
    def states(self) -> int:
        return len(self.D0)

    def balanced(self) -> RateMatrices:
        """With the diagonal of D0 that the other entries give."""
        silent = off_diagonal(self.D0)
        return RateMatrices(silent - np.diag(silent.sum(axis=1) + self.D1.sum(axis=1)), self.D1)

    def lasting(self) -> RateMatrices:
        """Without the states that the chain leaves for good."""
        kept = np.ix_(*[_closed_class(self.D0 + self.D1)] * 2)
        return RateMatrices(self.D0[kept], self.D1[kept]).balanced()


def off_diagonal(matrix: Floats) -> Floats:
    return matrix - np.diag(matrix.diagonal())


def square(given: Any, name: str) -> Floats:
    """A read-only copy, with no entry that a rate cannot be."""
    module = sys.modules.get("scipy.sparse")
    is_sparse = module is not None and module.issparse(given)
    matrix = given if is_sparse else real_array(given, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise ValueError(f"{name} has the shape {matrix.shape}, but must be a square matrix.")
    if matrix.shape[0] > MAX_STATES:
        raise LimitError(
            f"{name} has {matrix.shape[0]:,} states, and the limit is {MAX_STATES:,}. A process "
            "that superpose makes of smaller ones has no such limit."
        )
    array = frozen(real_array(given.toarray(), name) if is_sparse else matrix)
    _refuse_any(array, ~np.isfinite(array), name, "a rate must be finite")
    return array


def _refuse_any(matrix: Floats, faults: NDArray[np.bool_], name: str, rule: str) -> None:
    for i, j in np.argwhere(faults)[:1]:
        raise ValueError(f"{name}[{i}, {j}] is {matrix[i, j]:g}, but {rule}.")


def check_generator(silent: Floats, arriving: Floats, name: str) -> None:
    """That `silent`, which has this name, has rates off its diagonal that it balances."""
    _refuse_any(
        silent, off_diagonal(silent) < 0, name, "a rate between two states cannot be negative"
    )
    with np.errstate(over="ignore"):
        leaving = off_diagonal(silent).sum(axis=1) + arriving.sum(axis=1)
        misses = np.abs(leaving + silent.diagonal())
    for i in np.flatnonzero(~(misses <= _SLACK * np.abs(silent.diagonal())))[:1]:
        raise ValueError(
            f"row {i} of {'D0 + D1' if name == 'D0' else name} sums to "
            f"{leaving[i] + silent[i, i]:g}, but must sum to zero. {name}[{i}, {i}] is "
            f"{silent[i, i]:.12g}, where the other entries need {0 - leaving[i]:.12g}."
        )


def checked_stream(D0: object, D1: object) -> RateMatrices:
    stream = RateMatrices(square(D0, "D0"), square(D1, "D1"))
    if stream.D0.shape != stream.D1.shape:
        raise ValueError(
            f"D0 has the shape {stream.D0.shape} and D1 {stream.D1.shape}, but they must have the "
            "same states."
        )
    _refuse_any(stream.D1, stream.D1 < 0, "D1", "a rate of arrivals cannot be negative")
    check_generator(*stream, "D0")
    lasting = _closed_class(stream.D0 + stream.D1)
    if not stream.D1[lasting].any():
        where = f"from state {lasting[0]} on, no path leads to a row of D1 with a positive entry"
        raise ValueError(
            f"there are no arrivals: {where if stream.D1.any() else 'D1 is all zero'}."
        )
    for i in lasting:
        if not _RATES[0] < (rate := -stream.D0[i, i]) < _RATES[1]:
            raise LimitError(
                f"D0[{i}, {i}] is {-rate:g}, and the limits of a rate are {_RATES[0]:g} and "
                f"{_RATES[1]:g}. Use another unit of time."
            )
    return stream


def _distances(links: NDArray[np.bool_], start: int) -> NDArray[np.intp]:
    """In steps, and -1 where no path leads."""
    steps, front, count = np.full(len(links), -1), np.array([start]), 0
    while front.size:
        steps[front], count = count, count + 1
        front = np.flatnonzero(links[front].any(axis=0) & (steps < 0))
    return steps


def _closed_class(generator: Floats) -> NDArray[np.intp]:
    """The states that the chain ends up in."""
    links, state = off_diagonal(generator) > 0, 0
    while True:
        onward, back = _distances(links, state), _distances(links.T, state)
        if (one_way := np.where(back < 0, onward, -1)).max() < 0:
            break
        state = int(one_way.argmax())
    for other in np.flatnonzero(back < 0)[:1]:
        raise ValueError(
            f"the process has no single equilibrium: no path leads from state {other} to state "
            f"{state}, or back. Give it a positive rate between them, however small."
        )
    return np.flatnonzero(onward >= 0)


def states_of(streams: Sequence[RateMatrices]) -> int:
    return math.prod(stream.states for stream in streams)


def kronecker_sum(matrices: Sequence[Floats]) -> Floats:
    def add(a: Floats, b: Floats) -> Any:
        return np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b)

    return reduce(add, matrices)


def sparse_kronecker_sum(matrices: Sequence[Floats]) -> Any:
    total = reduce(lambda a, b: sparse.kronsum(b, a, "csr"), map(sparse.csr_array, matrices))
    return sparse.csr_array(total)


def joined(streams: Sequence[RateMatrices]) -> RateMatrices:
    """Their superposition as one stream."""
    return RateMatrices(*map(kronecker_sum, zip(*streams, strict=True)))
