"""The Markovian arrival process, and the ways to make one."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from phasetype import _core
from phasetype._checks import (
    FilePath,
    Floats,
    frozen,
    positive_number,
    real_array,
    real_list,
    real_number,
)
from phasetype._errors import LimitError
from phasetype._json import numbers
from phasetype._notebook import ShownInNotebook
from phasetype.arrivals import _autocorrelation, _printout
from phasetype.arrivals._kronecker_sums import (
    MAX_STATES,
    RateMatrices,
    check_generator,
    checked_stream,
    joined,
    kronecker_sum,
    off_diagonal,
    sparse_kronecker_sum,
    square,
    states_of,
)
from phasetype.distributions import PhaseType, minimum, mixture
from phasetype.distributions._generator_matrix import MAX_DENSE
from phasetype.distributions._read_file import OTHER_KINDS
from phasetype.distributions._sampling import shape_and_seed
from phasetype.distributions._write_file import write
from phasetype.traces._chunk import BLOCK
from phasetype.traces._in_order import in_order

#: Of a superposition, for all that needs a vector over its states.
_MAX_JOINT_STATES = 2**22
_MAX_STREAMS = 100_000
#: The moves without an arrival that a draw may take on average.
_MAX_MOVES = 1e8


class MarkovianArrivalProcess(ShownInNotebook):
    r"""Arrivals whose gaps depend on each other through a hidden Markov chain (a MAP).

    The chain moves from state :math:`i` to state :math:`j` at the rate ``D0[i, j]`` without an
    arrival, and at the rate ``D1[i, j]`` with one. If some states bring arrivals faster than
    others, the arrivals come in bursts. The chain's equilibrium :math:`\pi`, the mean rate
    :math:`\lambda`, and the distribution :math:`\phi` of the state just after an arrival are given
    by

    .. math:: \pi (D_0 + D_1) = 0, \qquad \lambda = \pi D_1 \mathbf{1}, \qquad
        \phi = \pi D_1 / \lambda.

    A process is immutable. `Queue` takes one as its arrivals.

    Parameters
    ----------
    D0 : array_like, shape (m, m)
        The rates of the moves without an arrival, per unit of time. The diagonal is negative, and
        makes each row of ``D0 + D1`` sum to zero.
    D1 : array_like, shape (m, m)
        The rates of the moves with an arrival. Its diagonal holds the rates of the arrivals that
        leave the state as it is.

    Raises
    ------
    ValueError
        If a rate is negative, a row does not sum to zero, the chain has more than one equilibrium,
        or arrivals cease. The text names the entry or the state at fault.
    LimitError
        If the matrices have too many states.

    See Also
    --------
    mmpp : Makes a process from a chain and a Poisson rate for each state.
    superpose : Merges independent sources of arrivals.
    fit_arrivals : Fits a process to a trace of gaps.

    Examples
    --------
    This chain spends 80% of its time in a state with the rate 0.3, and 20% in one with 2.3.

    >>> import phasetype as ph
    >>> a = ph.MarkovianArrivalProcess([[-0.4, 0.1], [0.4, -2.7]], [[0.3, 0], [0, 2.3]])
    >>> round(a.rate, 6), round(a.gaps.scv(), 4), a.autocorrelation([1, 10]).round(4)
    (0.7, 2.2308, array([0.183 , 0.0046]))
    """

    def __init__(self, D0: ArrayLike, D1: ArrayLike) -> None:
        #: As they were given. Those of a superposition are independent.
        self._given: tuple[RateMatrices, ...] = (checked_stream(D0, D1),)

    @classmethod
    def _of(cls, streams: Iterable[RateMatrices]) -> Self:
        """Of streams that are checked."""
        process = object.__new__(cls)
        process._given = tuple(streams)
        return process

    @classmethod
    def _renewal(cls, gaps: PhaseType) -> Self:
        if gaps.mass_at_zero > 0:
            raise ValueError(
                "a time between arrivals with mass at zero is no Markovian arrival process, whose "
                "arrivals come one at a time. Its residual(0) leaves out the zeros."
            )
        T = square(gaps.T, "T")
        return cls(*RateMatrices(T, np.outer(gaps.exits, gaps.alpha)).balanced())

    @property
    def D0(self) -> Any:
        """The rates of the moves without an arrival, as a read-only matrix.

        A superposition of over 512 states gives a ``scipy.sparse.csr_array``.
        """
        return self._matrix([stream.D0 for stream in self._given])

    @property
    def D1(self) -> Any:
        """The rates of the moves with an arrival, in the same form as `D0`."""
        return self._matrix([stream.D1 for stream in self._given])

    @property
    def states(self) -> int:
        """The number of states. That of a superposition is the product of its parts' numbers."""
        return states_of(self._given)

    @cached_property
    def rate(self) -> float:
        r"""The mean number of arrivals per unit of time, :math:`\lambda = \pi D_1 \mathbf{1}`."""
        return math.fsum(rate for rate, _, _ in self._equilibria)

    @cached_property
    def gaps(self) -> PhaseType:
        r"""The distribution of one time between arrivals, in equilibrium.

        It is the `PhaseType` that starts from :math:`\phi` and has the sub-generator :math:`D_0`.
        It leaves out how one gap depends on the others.
        """
        if len(self._streams) == 1 or states_of(self._streams) <= MAX_DENSE:
            return PhaseType(self._after_arrival, joined(self._streams).D0)
        self._check_joint_states("the distribution of a gap")
        rates, anytime, after = zip(*self._equilibria, strict=True)
        rests, own = (
            [
                PhaseType(start, stream.D0)
                for start, stream in zip(starts, self._streams, strict=True)
            ]
            for starts in (anytime, after)
        )
        firsts = (minimum(*rests[:k], gap, *rests[k + 1 :]) for k, gap in enumerate(own))
        return mixture(firsts, np.divide(rates, self.rate))

    def autocorrelation(self, lags: ArrayLike) -> Any:
        r"""Return the correlation of two gaps that lie a given number of arrivals apart.

        With :math:`M = (-D_0)^{-1}` and :math:`P = M D_1`, the correlation at a lag
        :math:`k \ge 1` is

        .. math:: \frac{\lambda^2 \phi M P^k M \mathbf{1} - 1}{2 \lambda^2 \phi M^2 \mathbf{1} - 1}.

        Parameters
        ----------
        lags : int or array_like of int
            The numbers of arrivals between the two gaps, zero or more. A lag of zero gives 1.

        Returns
        -------
        float or ndarray
            The correlations, in the shape of `lags`.

        Raises
        ------
        ValueError
            If a lag is negative or not a whole number.
        LimitError
            If a superposition has too many states, or too many for so long a lag.

        Examples
        --------
        >>> a = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3])
        >>> a.autocorrelation([0, 1, 2]).round(4)
        array([1.    , 0.183 , 0.1214])
        """
        given = real_array(lags, "lags")
        is_lag = (given >= 0) & (given < 2.0**63) & (given == np.floor(given))
        for lag in given[~is_lag][:1]:
            raise ValueError(f"a lag is {lag:g}, but must be a whole number from 0 to 9e18.")
        self._check_joint_states("the autocorrelation")
        distinct, places = np.unique(np.append(0, given.astype(np.int64)), return_inverse=True)
        covariances = _autocorrelation.autocovariances(self._streams, self._after_arrival, distinct)
        return (covariances / covariances[0])[places[1:]].reshape(given.shape)[()]

    def dispersion(self, t: ArrayLike) -> Any:
        r"""Return the index of dispersion of the number of arrivals in a window of length `t`.

        The index is the variance of that number :math:`N(t)` divided by its mean. It is 1 for
        Poisson arrivals, and it grows with the window for as long as bursts outlast the window.
        With :math:`Q = D_0 + D_1`,

        .. math:: \frac{\mathrm{Var}\, N(t)}{\mathrm{E}\, N(t)} = 1 + \frac{2}{\lambda} \int_0^t
            \left(1 - \frac{u}{t}\right) (\pi D_1 e^{Q u} D_1 \mathbf{1} - \lambda^2) \, du.

        Parameters
        ----------
        t : float or array_like
            The length of the window, zero or more. An infinite one gives the limit.

        Returns
        -------
        float or ndarray
            The indices, in the shape of `t`.

        Raises
        ------
        ValueError
            If a window is negative or NaN.

        Examples
        --------
        >>> ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3]).dispersion([1, 100]).round(3)
        array([1.779, 4.584])
        """
        windows = real_array(t, "t").astype(np.float64)
        for window in windows[~(windows >= 0)][:1]:
            raise ValueError(f"t is {window:g}, but the length of a window must be zero or more.")
        total = sum(
            rate / self.rate * _autocorrelation.dispersions(stream, shares, windows.reshape(-1))
            for stream, (rate, shares, _) in zip(self._streams, self._equilibria, strict=True)
        )
        return np.reshape(total, windows.shape)[()]

    def thin(self, p: float) -> MarkovianArrivalProcess:
        """Return the arrivals that are left if each is kept independently with the probability `p`.

        The result has the matrices :math:`D_0 + (1 - p) D_1` and :math:`p D_1`.

        Parameters
        ----------
        p : float
            The share of the arrivals that is kept, above 0 and at most 1.

        Returns
        -------
        MarkovianArrivalProcess
            The thinned process, whose rate is `p` times this one's.

        Raises
        ------
        ValueError
            If `p` is outside that range.

        Examples
        --------
        >>> round(ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3]).thin(0.5).rate, 6)
        0.35
        """
        if not 0 < (kept := real_number(p, "p")) <= 1:
            raise ValueError(f"p is {kept:g}, but must be above 0 and at most 1: the share kept.")
        thinned = (
            RateMatrices(D0 + (1 - kept) * D1, kept * D1).balanced() for D0, D1 in self._given
        )
        return self._of(checked_stream(*stream) for stream in thinned)

    def at_rate(self, rate: float) -> MarkovianArrivalProcess:
        """Return the same process on a faster or slower clock, so that it has a given mean rate.

        Both matrices are multiplied by one factor. A burst thus keeps its number of arrivals, as it
        does when all gaps of a log are scaled. To model more customers who come independently of
        the present ones, use `superpose` instead, which gives smoother arrivals.

        Parameters
        ----------
        rate : float
            The mean number of arrivals per unit of time, above 0.

        Returns
        -------
        MarkovianArrivalProcess
            The scaled process, which has the same autocorrelation.

        Raises
        ------
        ValueError
            If `rate` is not positive and finite.

        Examples
        --------
        >>> a = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3]).at_rate(7)
        >>> a.D1.diagonal().round(6), round(float(a.autocorrelation(1)), 4)
        (array([ 3., 23.]), 0.183)
        """
        factor = positive_number(rate, "rate") / self.rate
        if not 1e-150 < factor < 1e150:
            raise LimitError(f"rate is {factor:.3g} times the process's own, which is too far.")
        return self._of(checked_stream(factor * D0, factor * D1) for D0, D1 in self._given)

    def loglik(self, gaps: Any) -> float:
        r"""Return the total log-likelihood of consecutive gaps.

        The chain starts in its equilibrium after an arrival, so that of :math:`x_1, \dots, x_n` is

        .. math:: \log \left( \phi \, e^{D_0 x_1} D_1 \cdots e^{D_0 x_n} D_1 \mathbf{1} \right).

        Parameters
        ----------
        gaps : array_like, Trace, TraceFile or path
            The times between arrivals, in order of arrival. Each is taken as exact.

        Returns
        -------
        float
            The natural logarithm of their joint density.

        Raises
        ------
        ValueError
            If a gap is negative or missing, or the gaps are weighted, censored or summarized.
        LimitError
            If the process has too many states.

        Examples
        --------
        For Poisson arrivals at the rate 1, it is minus the sum of the gaps.

        >>> round(ph.MarkovianArrivalProcess([[-1]], [[1]]).loglik([0.5, 2, 1]), 6)
        -3.5
        >>> a = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3])
        >>> round(a.loglik([0.1, 0.2, 5, 3, 0.05]), 6)
        -6.59569
        """
        self._check_joint_states("the likelihood")
        return self._engine.loglik(in_order(gaps, "gaps")[:])

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        """Draw consecutive gaps of one path, which starts in equilibrium just after an arrival.

        Parameters
        ----------
        size : int or tuple of int, optional
            How many gaps to draw, by default one. An array of several dimensions is filled row by
            row from the same path.
        random_state, rng : int or numpy.random.Generator, optional
            The seed, under either name. By default every call gives other gaps.

        Returns
        -------
        float or ndarray
            The gaps. Their cumulative sums are the instants of arrival.

        Raises
        ------
        LimitError
            If the chain makes too many moves between two arrivals.

        Examples
        --------
        >>> gaps = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3]).rvs(1_000_000, 0)
        >>> round(1 / float(gaps.mean()), 2)
        0.7
        """
        shape, seed = shape_and_seed(size, random_state, rng)
        return _core.ArrivalPath(self._to_draw, seed).draw(math.prod(shape)).reshape(shape)[()]

    def save(self, path: FilePath) -> None:
        """Write the process to a model file in JSON, from which `load` reads back the same bits.

        Parameters
        ----------
        path : str or path-like
            The file. It is replaced whole or not at all.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> ph.mmpp([[-1, 1], [1, -1]], [1, 3]).save("arrivals.json")
        >>> ph.load("arrivals.json")
        <MarkovianArrivalProcess: 2 states, rate 2>
        """
        write(self, path)

    def _fields(self) -> dict[str, Any]:
        """Those of its file."""
        streams = [{"D0": D0.tolist(), "D1": D1.tolist()} for D0, D1 in self._given]
        return {"kind": "arrivals"} | ({"streams": streams} if streams[1:] else streams[0])

    def _in_blocks(self, count: int, seed: tuple[int, ...]) -> Iterator[Floats]:
        """The draws of `rvs` in constant memory, as one block or more."""
        path = _core.ArrivalPath(self._to_draw, seed)
        return (path.draw(min(BLOCK, count - first)) for first in range(0, max(count, 1), BLOCK))

    @cached_property
    def _streams(self) -> list[RateMatrices]:
        """As the computations take them."""
        return [stream.lasting() for stream in self._given]

    @cached_property
    def _engine(self) -> _core.ArrivalProcess:
        return _core.ArrivalProcess(self._streams)

    @property
    def _to_draw(self) -> _core.ArrivalProcess:
        pairs = zip(self._streams, self._equilibria, strict=True)
        moves = sum(shares @ off_diagonal(D0).sum(axis=1) for (D0, _), (_, shares, _) in pairs)
        if moves > _MAX_MOVES * self.rate:
            raise LimitError(
                f"the chain moves {moves / self.rate:.3g} times between two arrivals, and the "
                f"limit of a draw is {_MAX_MOVES:g}. Merge the states that it moves between."
            )
        return self._engine

    @cached_property
    def _equilibria(self) -> list[tuple[float, Floats, Floats]]:
        """Of each stream: its rate, and its equilibria at a random time and after an arrival."""
        return self._engine.equilibria()

    @property
    def _after_arrival(self) -> Floats:
        def both(one: Any, other: Any) -> Any:
            return np.kron(one[0], other[0]), np.kron(one[1], other[0]) + np.kron(one[0], other[1])

        pairs = ((anytime, rate * after) for rate, anytime, after in self._equilibria)
        flows: Floats = reduce(both, pairs)[1]
        return flows / math.fsum(flows)

    @cached_property
    def _is_renewal(self) -> bool:
        """Whether every arrival restarts the chain in the same way."""
        if states_of(self._streams) > MAX_STATES:
            return False
        D1 = joined(self._streams).D1
        return np.allclose(D1, np.outer(D1.sum(axis=1), self._after_arrival), 1e-13, 0)

    def _check_joint_states(self, subject: str) -> None:
        if self.states > _MAX_JOINT_STATES:
            raise LimitError(
                f"this superposition has {_printout.states(self)}, and the limit for {subject} is "
                f"{_MAX_JOINT_STATES:,}. Its rate, dispersion, draws and queues have no such limit."
            )

    def _matrix(self, matrices: Sequence[Floats]) -> Any:
        if len(matrices) == 1:
            return matrices[0].view()
        self._check_joint_states("its matrices")
        is_small = self.states <= MAX_DENSE
        return frozen(kronecker_sum(matrices)) if is_small else sparse_kronecker_sum(matrices)

    def __reduce__(self) -> tuple[Any, ...]:
        if len(self._given) == 1:
            return MarkovianArrivalProcess, tuple(self._given[0])
        return superpose, tuple(self._of([stream]) for stream in self._given)

    def __repr__(self) -> str:
        return f"<MarkovianArrivalProcess: {_printout.form(self)}>"

    def __str__(self) -> str:
        return _printout.as_text(self)


def mmpp(Q: ArrayLike, rates: ArrayLike) -> MarkovianArrivalProcess:
    r"""Return a Markov-modulated Poisson process: Poisson arrivals whose rate follows a chain.

    While the chain is in state :math:`i`, arrivals come at the rate :math:`r_i`. An arrival does
    not move the chain, so

    .. math:: D_1 = \mathrm{diag}(r), \qquad D_0 = Q - D_1.

    Parameters
    ----------
    Q : array_like, shape (m, m)
        The generator of the chain. ``Q[i, j]`` is the rate of moves from state i to state j, and
        each row sums to zero.
    rates : array_like, shape (m,)
        The arrivals per unit of time in each state. Some may be zero.

    Returns
    -------
    MarkovianArrivalProcess
        The process, with m states.

    Raises
    ------
    ValueError
        If `Q` is not a generator with one equilibrium, if the sizes differ, or if a rate is
        negative or all are zero.

    Examples
    --------
    Calm spells last 10 units of time on average, and bursts 2.5, so the mean rate is
    0.8 * 0.3 + 0.2 * 2.3.

    >>> import phasetype as ph
    >>> ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3])
    <MarkovianArrivalProcess: 2 states, rate 0.7>
    """
    generator, arriving = square(Q, "Q"), real_list(rates, "rates")
    if arriving.size != len(generator):
        raise ValueError(f"rates has {arriving.size} entries, but Q has {len(generator)} states.")
    for i in np.flatnonzero(~((arriving >= 0) & (arriving < math.inf)))[:1]:
        raise ValueError(f"rates[{i}] is {arriving[i]:g}, but must be finite, and zero or more.")
    if not arriving.any():
        raise ValueError("there are no arrivals: all rates are zero.")
    check_generator(generator, np.zeros_like(generator), "Q")
    return MarkovianArrivalProcess(*RateMatrices(generator, np.diag(arriving)).balanced())


def superpose(*parts: Any) -> MarkovianArrivalProcess:
    r"""Return the arrivals of several independent sources together.

    The rates add up. The matrices are the Kronecker sums of those of the sources,

    .. math:: D_k = D_k^{(1)} \oplus D_k^{(2)} \oplus \cdots, \qquad
        A \oplus B = A \otimes I + I \otimes B,

    for :math:`k = 0, 1`. The result keeps its sources apart and forms these sums only when it must,
    so you can draw from hundreds of sources and simulate their queue.

    Parameters
    ----------
    *parts : MarkovianArrivalProcess, PhaseType or float
        The sources, one by one or as a list. A `PhaseType` is the time between independent
        arrivals, and a number is the rate of Poisson arrivals. A fit stands for its model.

    Returns
    -------
    MarkovianArrivalProcess
        The merged arrivals. One `PhaseType` alone gives its renewal process.

    Raises
    ------
    ValueError
        If there is no source, if one is of another type, or if a `PhaseType` has mass at zero.
    LimitError
        If there are too many sources.

    Examples
    --------
    The states multiply, as 2 * 2 * 3 * 1, and the rates add up, as 2 + 2 + 1 + 0.5.

    >>> import phasetype as ph
    >>> source = ph.mmpp([[-1, 1], [3, -3]], [0, 8])
    >>> ph.superpose(source, source, ph.erlang(3, 3), 0.5)
    <MarkovianArrivalProcess: 12 states in 4 streams, rate 5.5>
    """
    sources = parts[0] if len(parts) == 1 and isinstance(parts[0], Iterable) else parts
    streams = [stream for k, part in enumerate(sources) for stream in _source(part, k)._given]
    if not streams:
        raise ValueError("superpose needs one arrival process or more.")
    if len(streams) > _MAX_STREAMS:
        raise LimitError(f"there are {len(streams):,} streams, and the limit is {_MAX_STREAMS:,}.")
    return MarkovianArrivalProcess._of(streams)


def process_in(given: object) -> MarkovianArrivalProcess | None:
    """The process that this is, or that this fit has."""
    process = getattr(given, "process", given)
    return process if isinstance(process, MarkovianArrivalProcess) else None


def _source(part: object, place: int) -> MarkovianArrivalProcess:
    if (process := process_in(part)) is not None:
        return process
    if isinstance(gaps := getattr(part, "dist", part), PhaseType):
        return MarkovianArrivalProcess._renewal(gaps)
    if not isinstance(part, int | float | np.number):
        raise ValueError(
            f"part {place} is {part!r:.60}, but must be an arrival process, a PhaseType of the "
            "time between arrivals, or a Poisson rate."
        )
    rate = positive_number(part, f"the Poisson rate of part {place}")
    return MarkovianArrivalProcess([[-rate]], [[rate]])


def _from_document(body: dict[str, Any]) -> MarkovianArrivalProcess:
    if ("streams" in body) == ("D0" in body or "D1" in body):
        raise ValueError('it must have either "D0" and "D1", or "streams".')
    streams = body.get("streams", [body])
    if not (isinstance(streams, list) and streams and all(isinstance(s, dict) for s in streams)):
        raise ValueError('its "streams" must be a list of one or more objects with "D0" and "D1".')

    def matrix(rows: object, name: str) -> list[Floats]:
        if not isinstance(rows, list):
            raise ValueError(f"{name} must be a list of rows.")
        return [numbers(row, f"row {i} of {name}", len(rows)) for i, row in enumerate(rows)]

    return superpose(
        MarkovianArrivalProcess(*(matrix(stream.get(name), name) for name in ("D0", "D1")))
        for stream in streams
    )


OTHER_KINDS["arrivals"] = _from_document
