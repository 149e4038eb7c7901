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
    """The result of `fit_arrivals`. Print it for a report. `Queue` takes it as its arrivals.

    Attributes
    ----------
    process : MarkovianArrivalProcess
        The model.
    n : int
        The number of gaps.
    objective, family : str
        What was asked. The family of the objective "queue" is "regimes", or "renewal" where the
        gaps are independent.
    converged : bool
        False if the likelihood was still rising at the limit of iterations.
    warnings, notes : tuple of str
        The texts of the `FitWarning`s that the fit gave, and how it was reached.

    Examples
    --------
    >>> gaps = ph.mmpp([[-0.1, 0.1], [0.4, -0.4]], [0.3, 2.3]).rvs(50_000, 0)
    >>> r = ph.fit_arrivals(gaps, states=2)
    >>> r.process.states, round(r.loglik / r.n, 1)
    (2, -1.2)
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
        """The total over all gaps, from the equilibrium after an arrival."""
        return self.process.loglik(self._replays.gaps[:]) if self._loglik is None else self._loglik

    @property
    def table(self) -> list[dict[str, Any]]:
        """The model beside the replay of the gaps, with a row for each of 16 loads.

        A row has the `load`, and for each of "replay" and "model" the wait's figures, such as
        `replay_mean` and `model_p99`: `wait_probability`, `mean`, `p50`, `p90` and `p99`.
        """
        return self._by_load.table()

    @property
    def trusted_loads(self) -> tuple[float, float] | None:
        """The range of loads in which the model's mean wait and 99% quantile are within a factor
        of 1.25 of the replay's, or None if there is none."""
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
    """Fit a Markovian arrival process to the times between arrivals.

    To predict waits, use ``objective="queue"``. The likelihood spends its states on neighbouring
    gaps, while a busy queue feels the slow changes of the rate.

    Parameters
    ----------
    gaps : array_like, Trace, TraceFile or path
        In order of arrival.
    states : int, optional
        By likelihood, from 1 to 32; by default BIC chooses up to 8. For the queue it is the most
        that the process may have; by default that takes 12 to 36, or more for regular gaps.
    objective : str
        "likelihood", or "queue", which matches the waits of replays at many loads and keeps the
        mean rate. Independent gaps then give a renewal process.
    service : PhaseType, fit, SciPy distribution or array_like, optional
        The service time of those replays, by default exponential. An array has each customer's own.
    servers : int
        The servers of those replays.
    family : str
        For the likelihood: "general", "mmpp", or "erlang-hmm" for an Erlang hidden Markov model.
    ties : str
        What gaps of zero stand for. "spread" takes them for a coarse clock, and moves each arrival
        to a random instant of its tick. "together" takes them for real batches.
    rng : int or numpy.random.Generator
        The seed of the random starts and services.
    threads : int, optional
        By default, all cores. The result is the same for every number.

    Returns
    -------
    ArrivalFit

    Raises
    ------
    ValueError
        If a gap is negative or missing, or the gaps are sorted, weighted or censored.

    Examples
    --------
    >>> truth = ph.mmpp([[-0.01, 0.01], [0.04, -0.04]], [0.3, 2.3])
    >>> r = ph.fit_arrivals(truth.rvs(200_000, 0), objective="queue")
    >>> waits = [ph.Queue(a, ph.exponential(1)).waiting_time.mean() for a in (r.process, truth)]
    >>> 0.85 < waits[0] / waits[1] < 1.15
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


class _Found(NamedTuple):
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


def _by_likelihood(replays: Replays, states: int | None, family: str) -> _Found:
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
    return _Found(process, family, notes, doubts, converged, loglik)


def _for_the_queue(replays: Replays, most_states: int) -> _Found:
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
            return _Found(process, "regimes", [note])
        notes = [
            "The gaps depend on each other, but no process with bursts came closer to their "
            "replays than this renewal process."
        ]
    process = MarkovianArrivalProcess._renewal(renewal()).at_rate(1 / replays.mean_gap)
    return _Found(process, "renewal", notes)
