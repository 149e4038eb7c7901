"""An arrival process fitted to a trace of gaps."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import choice, generator, thread_count, whole_number
from phasetype._errors import LimitError
from phasetype._notebook import ShownInNotebook
from phasetype._text import amount, figure, rounded
from phasetype._warnings import FitWarning
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals._process import process_in
from phasetype.distributions import exponential, load
from phasetype.planning import _arrival_printout
from phasetype.planning._arrival_likelihood import (
    FAMILIES,
    MAX_STATES,
    MOST_STATES_BY_BIC,
    most_likely,
)
from phasetype.planning._arrival_queue import ByLoad, Replays
from phasetype.planning._customer_log import total
from phasetype.planning._gap_order import FEWEST_GAPS, are_dependent, is_sorted, untied
from phasetype.planning._mismatch_causes import FACTOR
from phasetype.planning._quiet_fits import GAP_PHASES, best_for_a_queue, fit_quietly
from phasetype.queues._durations import duration_of
from phasetype.queues._schedule import MAX_COUNT
from phasetype.traces import open_trace
from phasetype.traces._chunk import BLOCK
from phasetype.traces._in_order import in_order
from phasetype.traces._spool import LongColumn, blocks_of

_OBJECTIVES = dict.fromkeys(["likelihood", "queue"])
#: Whether equal instants are spread within the tick.
_TIES = {"spread": True, "together": False}
_MOST_FOR_A_QUEUE = 1000
_MEAN_GAPS = 1e-100, 1e100
#: A rate that is further from the log's gets a warning.
_RATE_MISS = 0.05


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ArrivalFit(ShownInNotebook):
    """An arrival process fitted to a trace of gaps, as `fit_arrivals` returns it.

    Print it to see the model's waits beside those of a replay, and the loads at which to trust the
    model. `Queue` takes the fit itself as its arrivals.

    Attributes
    ----------
    process : MarkovianArrivalProcess
        The fitted model.
    n : int
        The number of gaps that were fitted.
    objective : str
        ``"likelihood"`` or ``"queue"``, as it was asked.
    family : str
        For a fit by likelihood, the family that was asked. For a fit for the queue, ``"regimes"``
        if the process has bursts, and ``"renewal"`` if its gaps are independent.
    converged : bool
        False if the likelihood was still rising when the fit reached its limit of iterations.
    warnings : tuple of str
        The text of each `FitWarning` that the fit gave.
    notes : tuple of str
        Remarks on how the fit was reached.

    Examples
    --------
    One state gives Poisson arrivals, whose log-likelihood for each gap is ``log(rate) - 1``.

    >>> import phasetype as ph
    >>> r = ph.fit_arrivals([0.5, 1.5] * 100, states=1)
    >>> r.n, round(r.process.rate, 6), round(r.loglik / r.n, 6)
    (200, 1.0, -1.0)
    """

    process: MarkovianArrivalProcess
    n: int
    objective: str
    family: str
    converged: bool = True
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    _replays: Replays
    #: Whether the service was given, and the log-likelihood if the fit found it.
    _has_service: bool
    _loglik: float | None = None

    @cached_property
    def loglik(self) -> float:
        """The total log-likelihood of the gaps, as `MarkovianArrivalProcess.loglik` defines it.

        A fit for the queue computes it when it is first read.
        """
        return self.process.loglik(self._replays.gaps[:]) if self._loglik is None else self._loglik

    @property
    def table(self) -> list[dict[str, Any]]:
        """The model's waits beside those of a replay of the gaps, as a dict for each of 16 loads.

        A row has the key ``load``, and five figures of the wait: ``wait_probability``, ``mean``,
        ``p50``, ``p90`` and ``p99``. Each comes with the prefixes ``replay_`` and ``model_``, as in
        ``replay_mean`` and ``model_p99``. The waits are in the unit of the service time. The table
        is computed when it is first read.
        """
        return self._by_load.table()

    @property
    def trusted_loads(self) -> tuple[float, float] | None:
        """The lowest and the highest load at which to trust the model, or None if there are none.

        They span the longest run of rows of `table` in which the model's mean wait and 99% quantile
        are both within a factor of 1.25 of the replay's.
        """
        return self._by_load.trusted

    @cached_property
    def _by_load(self) -> ByLoad:
        return ByLoad(self.process, self._replays)

    def __repr__(self) -> str:
        return _arrival_printout.as_text(self)


def fit_arrivals(
    gaps: Any,
    states: int | None = None,
    objective: str = "likelihood",
    service: Any = None,
    servers: int = 1,
    *,
    family: str = "general",
    ties: str = "spread",
    rng: Any = 0,
    threads: int | None = None,
) -> ArrivalFit:
    r"""Fit a Markovian arrival process to the times between arrivals, in their order.

    To predict waits, pass ``objective="queue"``. The fit then replays the gaps through a queue at
    16 loads :math:`\rho`, and looks for the process whose queue has the same waits. In essence, it
    minimises

    .. math:: \sum_{\rho} \sum_{f} w_{\rho f}^2
        \left( \log \frac{f_{\mathrm{model}}(\rho)}{f_{\mathrm{replay}}(\rho)} \right)^2,

    where the figures :math:`f` are the probability of a wait, the mean wait and four quantiles. The
    weights :math:`w` favour the mean and the 99% quantile. The process keeps the trace's mean rate.

    The default objective maximises the likelihood of `MarkovianArrivalProcess.loglik`. That
    describes neighbouring gaps well, and suits a search for hidden states. It hardly notices slow
    changes of the rate, which are what makes a busy queue long.

    Parameters
    ----------
    gaps : array_like, Trace, TraceFile or path
        The times between arrivals, in order of arrival. For a file of timestamps, pass
        ``open_trace(path, column, gaps=True)``.
    states : int, optional
        By likelihood, the number of states, from 1 to 32. By default the Bayesian information
        criterion (BIC) chooses up to 8. For the queue, it is the most states that the process may
        have. By default the process then gets 12 to 36, or more if the gaps are regular.
    objective : {"likelihood", "queue"}, default "likelihood"
        What the fit optimises. With ``"queue"``, gaps that show no dependence give a renewal
        process, whose gaps are independent too.
    service : PhaseType, FitResult, SciPy distribution, array_like or path, optional
        The service time in the replays, in the unit of the gaps. An array holds each customer's own
        time. If it is given, a fit for the queue is closest at the load that these services and
        gaps make. By default the service is exponential, with a mean of 1.
    servers : int, default 1
        The number of servers in the replays.
    family : {"general", "mmpp", "erlang-hmm"}, default "general"
        The kind of process in a fit by likelihood: any process, a Markov-modulated Poisson process,
        or an Erlang hidden Markov model. In the last, each gap is Erlang, a chain picks the shape
        and rate of the next, and `states` is the sum of the shapes.
    ties : {"spread", "together"}, default "spread"
        What gaps of zero mean. ``"spread"`` blames a coarse clock, and moves each arrival to a
        random instant within the clock's tick. ``"together"`` takes them for real batches.
    rng : int or numpy.random.Generator, default 0
        The seed of the random starts and of the services in the replays.
    threads : int, optional
        The number of threads, by default all cores. The result is the same for every number.

    Returns
    -------
    ArrivalFit
        Its `process` is the model. Print it to see the loads at which to trust that.

    Raises
    ------
    ValueError
        If a gap is negative or missing, if there are fewer than 3, or if the gaps are sorted by
        length, weighted, censored or summarized.
    LimitError
        If `states` or `servers` is beyond its limit.

    Warns
    -----
    FitWarning
        If gaps of zero were spread, or there are fewer than 200 gaps. By likelihood, also if the
        fit did not converge, or if its rate is over 5% from the trace's.

    See Also
    --------
    fit : Fits a distribution, which takes the gaps to be independent.
    Workload.queue : Fits the arrivals and the services of a log in one call.

    Examples
    --------
    The fit recovers the two rates of a Markov-modulated Poisson process.

    >>> import phasetype as ph
    >>> truth = ph.mmpp([[-0.01, 0.01], [0.04, -0.04]], [0.3, 2.3])
    >>> gaps = truth.rvs(20_000, 0)
    >>> r = ph.fit_arrivals(gaps, states=2, family="mmpp")
    >>> sorted(r.process.D1.diagonal().round(1).tolist())
    [0.3, 2.3]

    A fit for the queue gives nearly the true mean wait.

    >>> r = ph.fit_arrivals(gaps, states=2, objective="queue")
    >>> fitted, true = (ph.Queue(a, ph.exponential(1)).waiting_time.mean() for a in (r, truth))
    >>> 0.8 < fitted / true < 1.25
    True
    """
    result = fitted_arrivals(gaps, states, objective, service, servers, family, ties, rng, threads)
    for text in result.warnings:
        warnings.warn(text, FitWarning, stacklevel=2)
    return result


def fitted_arrivals(
    source: Any,
    states: int | None = None,
    objective: str = "likelihood",
    service: Any = None,
    servers: int = 1,
    family: str = "general",
    ties: str = "spread",
    rng: Any = 0,
    threads: int | None = None,
) -> ArrivalFit:
    """As `fit_arrivals`, with its warnings in the result alone."""
    choice(objective, "objective", _OBJECTIVES)
    choice(family, "family", FAMILIES)
    if objective == "queue" and family != "general":
        raise ValueError('`objective="queue"` fits a family of its own. Leave out `family`.')
    if states is not None:
        states = whole_number(
            states, "states", 1, MAX_STATES if objective == "likelihood" else _MOST_FOR_A_QUEUE
        )
    count, seed = (
        whole_number(servers, "servers", 1, MAX_COUNT),
        int(generator(rng).integers(2**63)),
    )
    given = _checked(in_order(source, "gaps"))
    gaps, remark, is_spread = untied(given, choice(ties, "ties", _TIES))
    # For the queue, a first gap of zero counts in the rate, as it does in a replay's load.
    counted = given if objective == "queue" else gaps
    mean_gap = total(counted) / counted.size
    model, services = _service_of(service, given.size, gaps.size)
    focus = None if service is None else model.mean() / mean_gap / count
    replays = Replays(gaps, mean_gap, model, services, count, thread_count(threads), seed, focus)
    if objective == "likelihood":
        found = _by_likelihood(replays, states, family)
    else:
        found = _for_the_queue(replays, states or _MOST_FOR_A_QUEUE)
        remark += _of_the_ties(replays, given) if is_spread else ""
    is_a_note = gaps.size < given.size or ties == "together"
    doubts, notes = [remark] * bool(remark and not is_a_note), [remark] * bool(remark and is_a_note)
    if gaps.size < FEWEST_GAPS:
        doubts.append(
            f"The trace is too short to show dependence: it has {amount(gaps.size, 'gap')}, and "
            f"even strong bursts need {FEWEST_GAPS} or more to show. Waits may be far "
            "longer than the process predicts."
        )
    return ArrivalFit(
        process=found.process,
        n=gaps.size,
        objective=objective,
        family=found.family,
        converged=found.converged,
        warnings=(*doubts, *found.warnings),
        notes=(*notes, *found.notes),
        _replays=replays,
        _has_service=service is not None,
        _loglik=found.loglik,
    )


class _FittedProcess(NamedTuple):
    process: MarkovianArrivalProcess
    family: str
    notes: Sequence[str]
    warnings: Sequence[str] = ()
    converged: bool = True
    loglik: float | None = None


def _of_the_ties(replays: Replays, given: LongColumn) -> str:
    """A sentence to append, if they matter."""
    at = replays.focus if replays.focus is not None and 1e-3 < replays.focus < 1 else 0.5
    spread, together = replays.mean_wait(at), replace(replays, gaps=given).mean_wait(at)
    if together <= FACTOR * spread:
        return ""
    waits = f"{rounded(together, 3)}, not {rounded(spread, 3)}"
    return f" At a load of {at:.3g}, the mean wait is then {waits}."


def _checked(gaps: LongColumn) -> LongColumn:
    """A short array is copied, since the result reads it again."""
    if gaps.size < 3 or (gaps.size == 3 and gaps[:1][0] == 0 < gaps[1:].min()):
        raise ValueError(
            f"the trace has {amount(gaps.size, 'gap')}, too few to show dependence. A fit needs 3 "
            "or more, not counting a first gap of zero."
        )
    if (mean := total(gaps) / gaps.size) == 0:
        raise ValueError(
            "all gaps are zero, so the arrivals have no rate. Log them with a finer clock."
        )
    if not _MEAN_GAPS[0] < mean < _MEAN_GAPS[1]:
        raise LimitError(
            f"the mean gap is {mean:g}, and the limits are {_MEAN_GAPS[0]:g} and "
            f"{_MEAN_GAPS[1]:g}. Use another unit of time."
        )
    if is_sorted(gaps):
        raise ValueError(
            "the gaps are sorted, so they no longer show how one depends on another. Pass them in "
            "order of arrival. If they are instants, pass their differences, or read their file "
            "with `gaps=True`. To take them as independent, fit a distribution to them with fit."
        )
    return np.array(gaps[:]) if gaps.size <= BLOCK else gaps


def _service_of(service: Any, given: int, kept: int) -> tuple[Any, LongColumn | None]:
    """Its model, and the services of the customers whose gaps are `kept`, if it lists them."""
    if service is None:
        return exponential(1), None
    if isinstance(service, str | os.PathLike) and "document" in open_trace(service)._formats():
        service = load(service)
    if hasattr(service, "cdf") or hasattr(service, "dist") or process_in(service):
        return duration_of(service, "service").model, None
    if np.isscalar(service) and not isinstance(service, str):
        raise ValueError(
            f"service is {service!r}, but must be a distribution or each customer's time. For an "
            "exponential time of that mean, pass exponential(1 / mean)."
        )
    services = in_order(service, "services")
    if services.size - given not in (0, 1):
        raise ValueError(
            f"there are {amount(given, 'gap')} and {amount(services.size, 'service')}, but each "
            "customer needs one of each. If the services are a separate sample, fit a distribution "
            "to them and pass that as `service`."
        )
    if not (work := total(services)) > 0:
        raise ValueError("all services are zero, so there is no queue.")
    model = best_for_a_queue(blocks_of(services))
    own = services if services.size == kept else services[services.size - kept :]
    return model * (work / services.size / model.mean()), own


def _by_likelihood(replays: Replays, states: int | None, family: str) -> _FittedProcess:
    gaps = replays.gaps[:]
    process, loglik, iterations, converged = most_likely(
        gaps, states, family, replays.seed, replays.threads
    )
    notes = [f"BIC chose {amount(process.states, 'state')}, of up to {MOST_STATES_BY_BIC}."] * (
        states is None
    )
    if process._is_renewal and process.states > 1:
        notes.append("The gaps are best described as independent, so this is a renewal process.")
    doubts = [
        f"The likelihood was still rising slowly after {iterations:,} iterations. The gaps do not "
        "determine so many states, so a lower `states` will fit nearly as well."
    ] * (not converged)
    if not abs(math.log(process.rate * replays.mean_gap)) < _RATE_MISS:
        doubts.append(
            f"The process has the long-run rate {figure(process.rate)}, and the gaps have "
            f"{figure(1 / replays.mean_gap)}. Its slowest states change too seldom in this trace "
            'to show how much time each takes. To keep the rate, pass `objective="queue"`; or in '
            "Python, set it with the process's method at_rate."
        )
    return _FittedProcess(process, family, notes, doubts, converged, loglik)


def _for_the_queue(replays: Replays, most_states: int) -> _FittedProcess:
    gaps = replays.gaps

    @cache
    def renewal() -> Any:
        model = best_for_a_queue(blocks_of(gaps), min(most_states, GAP_PHASES))
        if model.phases <= most_states:
            return model
        return fit_quietly(blocks_of(gaps), "queue", most_states, "erlang").dist

    notes = ["The gaps show no dependence, so this is a renewal process."] * (most_states > 1)
    if notes and are_dependent(gaps):
        if process := replays.process(renewal, most_states):
            note = "The gaps depend on each other, so the process is tuned to their replays' waits."
            return _FittedProcess(process, "regimes", [note])
        notes = [
            "The gaps depend on each other, but no process with bursts came closer to their "
            "replays than this renewal process."
        ]
    process = MarkovianArrivalProcess._renewal(renewal()).at_rate(1 / replays.mean_gap)
    return _FittedProcess(process, "renewal", notes)
