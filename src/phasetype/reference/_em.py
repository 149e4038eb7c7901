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
    """What the hidden Markov chain is expected to have done, given the data.

    `estep` and `estep_rk4` return it. Each field is a sum over all values, and the fields are those
    of `phasetype.EStepResult`.

    Attributes
    ----------
    loglik : float
        The log-likelihood of the data.
    starts : numpy.ndarray
        The expected number of starts in each phase.
    time : numpy.ndarray
        The expected time spent in each phase.
    jumps : numpy.ndarray
        The expected number of jumps from phase i to phase j. Its diagonal is zero.
    exits : numpy.ndarray
        The expected number of exits from each phase.

    Examples
    --------
    >>> from phasetype import reference
    >>> found = reference.estep([1], [[-1]], [1, 2])
    >>> round(found.loglik, 6), found.time.round(6), found.exits.round(6)
    (-3.0, array([3.]), array([2.]))
    """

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
    r"""Return the phase-type density, from a matrix exponential at each point.

    .. math:: f(x) = \alpha e^{Tx} t, \qquad t = -T \mathbf{1}

    Parameters
    ----------
    alpha : array_like
        The probability of starting in each phase.
    T : array_like
        The sub-generator, as a dense matrix.
    x : array_like
        The points, none negative, of any shape.

    Returns
    -------
    numpy.ndarray
        The density, in the shape of `x`.

    Examples
    --------
    >>> from phasetype import reference
    >>> reference.pdf([1, 0], [[-1, 1], [0, -1]], [1, 2]).round(6)  # x exp(-x)
    array([0.367879, 0.270671])
    """
    start, generator, exit_rates = _parts(alpha, T)
    times, where = np.unique(np.asarray(x, dtype=np.float64), return_inverse=True)
    density = np.empty(times.size)
    for batch, _, scaled, shift in _exponentials(generator, times, start, exit_rates):
        density[batch] = scaled * np.exp(shift / 2) * np.exp(shift / 2)
    return density[where].reshape(np.shape(x))


def estep(
    alpha: ArrayLike, T: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
) -> Statistics:
    r"""Return the E-step of the EM algorithm of Asmussen, Nerman and Olsson (1996).

    With the exits :math:`t`, each value :math:`x` takes one exponential of a block matrix, by Van
    Loan's method:

    .. math::

        \exp\left(x \begin{pmatrix} T & t \alpha \\ 0 & T \end{pmatrix}\right)
        = \begin{pmatrix} e^{Tx} & J \\ 0 & e^{Tx} \end{pmatrix}.

    The value adds :math:`J_{ii} / f(x)` to the time in phase i, and :math:`T_{ij} J_{ji} / f(x)` to
    the jumps from i to j, where :math:`f` is the density.

    Parameters
    ----------
    alpha : array_like
        The probability of starting in each phase.
    T : array_like
        The sub-generator, as a dense matrix.
    values : array_like
        The observed times, all positive, in any order.
    weights : array_like, optional
        How often each value counts. By default each counts once.

    Returns
    -------
    Statistics
        The log-likelihood, and the expected starts, times, jumps and exits.

    See Also
    --------
    phasetype.estep : The engine's version.

    Examples
    --------
    Two equal stages in a row share the time equally.

    >>> from phasetype import reference
    >>> reference.estep([1, 0], [[-1, 1], [0, -1]], [3.0]).time.round(6)
    array([1.5, 1.5])
    """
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
    """Return the E-step, with its differential equations solved by fourth-order Runge-Kutta.

    It computes what `estep` does, and walks from each value to the next in equal steps.

    Parameters
    ----------
    alpha : array_like
        The probability of starting in each phase.
    T : array_like
        The sub-generator, as a dense matrix.
    values : array_like
        The observed times, all positive, in any order.
    weights : array_like, optional
        How often each value counts. By default each counts once.
    step : float
        The longest step, in the unit of the values. It should be well below 1 over the fastest
        rate.

    Returns
    -------
    Statistics
        The log-likelihood, and the expected starts, times, jumps and exits.

    Examples
    --------
    >>> from phasetype import reference
    >>> reference.estep_rk4([1, 0], [[-1, 1], [0, -1]], [3.0], step=0.01).time.round(6)
    array([1.5, 1.5])
    """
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
    """Return the model after a fixed number of iterations of plain EM.

    Each iteration calls `estep`. The new start probabilities are the shares of the expected starts.
    Each new rate is the expected number of such jumps or exits, over the expected time in their
    phase. An entry that is zero stays zero.

    Parameters
    ----------
    alpha : array_like
        The probability of starting in each phase.
    T : array_like
        The sub-generator, as a dense matrix.
    values : array_like
        The observed times, all positive, in any order.
    weights : array_like, optional
        How often each value counts. By default each counts once.
    iterations : int
        The number of iterations.

    Returns
    -------
    alpha, T : numpy.ndarray
        The model after the last iteration.

    Examples
    --------
    One phase takes the rate 1 / mean at once.

    >>> from phasetype import reference
    >>> alpha, T = reference.em([1], [[-1]], [1, 3], iterations=1)
    >>> T.round(6)
    array([[-0.5]])
    """
    start, generator, _ = _parts(alpha, T)
    for _iteration in range(iterations):
        _, starts, time, jumps, exits = estep(start, generator, values, weights)
        start = starts / starts.sum()
        generator = (jumps - np.diag(jumps.sum(axis=1) + exits)) / time[:, None]
    return start, generator


def queue_objective(alpha: _Floats, T: _Floats, x: _Floats, bias: float = 0.35) -> float:
    r"""Return what a fit with ``objective="queue"`` maximises.

    It is a log-likelihood in which long values count for more, less a penalty for missing the mean.
    For :math:`n` values of the mean :math:`\bar{x}`, the density :math:`f`, the bias :math:`b` and
    :math:`d = \log(E[X] / \bar{x})`, it is

    .. math:: \sum_i \left(1 - b + b \frac{x_i}{\bar{x}}\right) \log f(x_i) - n (b d + 5 d^2).

    Parameters
    ----------
    alpha : numpy.ndarray
        The probability of starting in each phase, with no mass at zero.
    T : numpy.ndarray
        The sub-generator.
    x : numpy.ndarray
        The observed times, all positive.
    bias : float, default 0.35
        The share of the weight that goes by length. At 0 all values count alike.

    Returns
    -------
    float
        The objective, summed over the values.

    Examples
    --------
    >>> from phasetype import reference
    >>> import numpy as np
    >>> round(reference.queue_objective(np.ones(1), -np.eye(1), np.array([0.5, 1.5])), 6)
    -2.175
    """
    d = math.log(float(alpha @ np.linalg.solve(-T, np.ones(alpha.size))) / x.mean())
    weights = 1 - bias + bias * x / x.mean()
    return float(weights @ np.log(pdf(alpha, T, x))) - x.size * (bias * d + 5 * d * d)
