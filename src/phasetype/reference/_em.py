"""Density, E-step and EM from batched matrix exponentials, and the E-step by Runge-Kutta."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm

_Floats = NDArray[np.float64]
_BATCH = 4096


class Statistics(NamedTuple):
    """The fields of `phasetype.EStepResult`."""

    loglik: float
    starts: _Floats
    time: _Floats
    jumps: _Floats
    exits: _Floats


def _exponentials(
    matrix: _Floats, times: _Floats, start: _Floats, exit_rates: _Floats
) -> Iterator[tuple[slice, _Floats, _Floats, _Floats]]:
    """In batches: exp(matrix * t) and the density, both divided by exp(shift), and the shift."""
    p, rate = start.size, -matrix.diagonal().min()
    decay = np.linalg.eigvals(matrix[:p, :p]).real.max()
    for first in range(0, times.size, _BATCH):
        batch = slice(first, first + _BATCH)
        far = decay * times[batch] < -100
        shift = np.where(far, decay * times[batch], 0)  # keeps the right tail from underflowing
        scaled = matrix * times[batch, None, None]
        # expm has a path for triangular matrices that is wrong in the first digit where
        # neighbouring diagonal entries differ by rounding. Negligible corners keep us off it.
        scaled[:, 0, -1] += 1e-100
        scaled[:, -1, 0] += 1e-100
        result = np.asarray(expm(scaled))
        # Its error is relative to the largest entry, which swamps a density in the left tail.
        scale = exit_rates.max() * np.exp(decay * times[batch])
        faint = result[:, :p, :p] @ exit_rates @ start < 1e-4 * scale
        faint &= rate * times[batch] < 200
        if faint.any():
            result[faint] = _series(matrix, times[batch][faint])
        for i in np.flatnonzero(far):
            halvings = int(np.log2(rate * times[batch][i]))
            step = times[batch][i : i + 1] / 2**halvings
            short = _series(matrix, step)[0] * np.exp(-decay * step)
            result[i] = np.linalg.matrix_power(short, 2**halvings)
        yield batch, result, result[:, :p, :p] @ exit_rates @ start, shift


def _series(matrix: _Floats, times: _Floats) -> _Floats:
    """exp(matrix * t) by uniformization, whose terms are not negative. `times` ascend."""
    rate = -matrix.diagonal().min()
    step = (matrix + rate * np.eye(len(matrix))) * times[-1]
    terms = [np.eye(len(matrix))]
    for k in range(1, len(matrix) + 30 + int(3 * step.sum(axis=1).max())):
        terms.append(terms[-1] @ step / k)
    weights = np.vander(times / (times[-1] or 1), len(terms), increasing=True)
    return np.tensordot(weights * np.exp(-rate * times[:, None]), np.array(terms), axes=1)


def _parts(alpha: ArrayLike, T: ArrayLike) -> tuple[_Floats, _Floats, _Floats]:
    generator = np.asarray(T, dtype=np.float64)
    return np.asarray(alpha, dtype=np.float64), generator, np.maximum(-generator.sum(axis=1), 0)


def _distinct(values: ArrayLike, weights: ArrayLike | None) -> tuple[_Floats, _Floats]:
    times, where = np.unique(np.asarray(values, dtype=np.float64), return_inverse=True)
    counts = np.bincount(where, None if weights is None else np.asarray(weights, dtype=np.float64))
    return times, counts.astype(np.float64)


def _van_loan(start: _Floats, generator: _Floats, exit_rates: _Floats) -> _Floats:
    return np.block([[generator, np.outer(exit_rates, start)], [0 * generator, generator]])


def _statistics(start: _Floats, generator: _Floats, loglik: float, total: _Floats) -> Statistics:
    """From the sum over the values of the upper half of Van Loan's exponential, per density."""
    exit_rates = _parts(start, generator)[2]
    transitions, integral = np.hsplit(total, 2)
    return Statistics(
        loglik=loglik,
        starts=start * (transitions @ exit_rates),
        time=np.diag(integral).copy(),
        jumps=(generator - np.diag(np.diag(generator))) * integral.T,
        exits=exit_rates * (start @ transitions),
    )


def pdf(alpha: ArrayLike, T: ArrayLike, x: ArrayLike) -> _Floats:
    """alpha exp(T x) t, for x >= 0."""
    start, generator, exit_rates = _parts(alpha, T)
    times, where = np.unique(np.asarray(x, dtype=np.float64), return_inverse=True)
    density = np.empty(times.size)
    for batch, _, scaled, shift in _exponentials(generator, times, start, exit_rates):
        density[batch] = scaled * np.exp(shift / 2) * np.exp(shift / 2)
    return density[where].reshape(np.shape(x))


def estep(
    alpha: ArrayLike, T: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
) -> Statistics:
    """The E-step on positive values, from the exponential of [[T, t alpha], [0, T]] (Van Loan)."""
    start, generator, exit_rates = _parts(alpha, T)
    times, counts = _distinct(values, weights)
    p, block = start.size, _van_loan(start, generator, exit_rates)
    loglik, total = 0.0, np.zeros((p, 2 * p))
    for batch, exponentials, density, shift in _exponentials(block, times, start, exit_rates):
        loglik += float(counts[batch] @ (np.log(density) + shift))
        total += np.tensordot(counts[batch] / density, exponentials[:, :p], axes=1)
    return _statistics(start, generator, loglik, total)


def estep_rk4(
    alpha: ArrayLike,
    T: ArrayLike,
    values: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    step: float,
) -> Statistics:
    """The same by Runge-Kutta, from each value to the next in equal steps of at most `step`."""
    start, generator, exit_rates = _parts(alpha, T)
    times, counts = _distinct(values, weights)
    p, block = start.size, _van_loan(start, generator, exit_rates)
    # The system is linear, so a step multiplies by the exponential's series up to the fourth power.
    series = np.array([np.linalg.matrix_power(block, k) / math.factorial(k) for k in range(5)])
    gaps = np.diff(times, prepend=0)
    repeats = np.ceil(gaps / step).astype(int)
    loglik, total, state = 0.0, np.zeros((p, 2 * p)), np.eye(p, 2 * p)
    for first in range(0, times.size, _BATCH):
        batch = slice(first, first + _BATCH)
        steps = np.tensordot(np.vander(gaps[batch] / repeats[batch], 5, True), series, axes=1)
        states = np.empty((len(steps), p, 2 * p))
        for i, count in enumerate(repeats[batch].tolist()):
            for _ in range(count):
                state = np.dot(state, steps[i])
            states[i] = state
        density = states[:, :, :p] @ exit_rates @ start
        loglik += float(counts[batch] @ np.log(density))
        total += np.tensordot(counts[batch] / density, states, axes=1)
    return _statistics(start, generator, loglik, total)


def em(
    alpha: ArrayLike,
    T: ArrayLike,
    values: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    iterations: int,
) -> tuple[_Floats, _Floats]:
    """alpha and T after so many iterations of plain EM."""
    start, generator, _ = _parts(alpha, T)
    for _iteration in range(iterations):
        _, starts, time, jumps, exits = estep(start, generator, values, weights)
        start = starts / starts.sum()
        generator = (jumps - np.diag(jumps.sum(axis=1) + exits)) / time[:, None]
    return start, generator


def queue_objective(alpha: _Floats, T: _Floats, x: _Floats, bias: float = 0.35) -> float:
    """Return what ``objective="queue"`` maximises, for positive values and a model without zeros.

    Examples
    --------
    >>> round(queue_objective(np.ones(1), -np.ones((1, 1)), np.array([0.5, 1.5])), 6)
    -2.175
    """
    d = math.log(float(alpha @ np.linalg.solve(-T, np.ones(alpha.size))) / x.mean())
    weights = 1 - bias + bias * x / x.mean()
    return float(weights @ np.log(pdf(alpha, T, x))) - x.size * (bias * d + 5 * d * d)
