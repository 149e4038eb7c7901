"""The models that best predict a log, and what they say of its queue."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import Floats, positive_number, thread_count
from phasetype._text import amount, figure
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.distributions import PhaseType
from phasetype.planning._arrival_queue import Replays
from phasetype.planning._customer_log import Log
from phasetype.planning._gap_order import are_dependent
from phasetype.planning._quiet_fits import GAP_PHASES, best_for_a_queue, patience_fit
from phasetype.planning._surrogates import equal_instants, spread_within
from phasetype.queues import Queue
from phasetype.queues._durations import gaps_of, rate_for_load
from phasetype.queues._simulation import Goal, simulated
from phasetype.traces import Trace, summarize
from phasetype.traces._spool import blocks_of

#: A clock whose tick is below this share of the mean service hides nothing that a queue feels.
_FINE_TICK = 0.02
#: A plan simulates each of its rows to this precision, or within a budget between these.
_PRECISION, _BUDGETS = 0.03, (500_000, 8_000_000)
#: So many customers give a share of 5% who give up to about a fiftieth of itself.
FOR_A_SHARE = 1_000_000


def described(role: str, model: PhaseType | MarkovianArrivalProcess, unit: str = "") -> str:
    """Without a full stop. `unit` is that of the times, if it is known."""
    if isinstance(model, MarkovianArrivalProcess):
        per = "second" if unit == "s" else unit or "unit of time"
        return (
            f"Fitted the {role}: a process of {amount(model.states, 'state')}, since each gap "
            "between arrivals depends on those before it. Its mean rate is "
            f"{figure(model.rate)} arrivals per {per}"
        )
    mean = f"{figure(model.mean())} {unit}".rstrip()
    figures = f"mean {mean}, squared CV {figure(model.scv())}"
    return f"Fitted the {role}: {amount(model.phases, 'phase')}, {figures}"


class _LoggedArrivals(MarkovianArrivalProcess):
    """The process of a log's queue. Programs take `Workload.queue().arrivals` for the distribution
    of a gap, so it answers as that too, and is scaled as that is."""

    __array_ufunc__ = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(PhaseType, name):
            raise AttributeError(f"an arrival process has no attribute {name!r}")
        return getattr(self.gaps, name)

    def __mul__(self, factor: float) -> MarkovianArrivalProcess:
        return self.at_rate(self.rate / positive_number(factor, "the factor"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> MarkovianArrivalProcess:
        return self.at_rate(self.rate * positive_number(divisor, "the divisor"))


@dataclass(frozen=True)
class Models:
    arrivals: PhaseType | MarkovianArrivalProcess
    service: PhaseType
    patience: PhaseType | None
    #: The log, if its gaps depend on each other.
    dependent: Log | None = None

    def calibrated(
        self, servers: int, load: float | None, level: float | None = None, is_rough: bool = False
    ) -> Models:
        """With an arrival process for this queue and quantile, if the gaps need one."""
        if (log := self.dependent) is None or not isinstance(self.arrivals, PhaseType):
            return self
        process = Replays(
            log.gaps,
            log.span / log.size,
            self.service,
            log.service,
            servers,
            thread_count(None),
            focus=log.erlangs / servers if load is None else load,
            level=level,
            is_impatient=self.patience is not None,
            is_rough=is_rough,
        ).process_if_any(self.arrivals)
        if process is None:
            return self
        return replace(self, arrivals=_LoggedArrivals._of(process._given))

    def queue(self, servers: int, load: float | None = None, is_rough: bool = False) -> Queue:
        """Simulated where no solver is quick."""
        gaps = gaps_of(self.arrivals)
        if load is not None:
            gaps = gaps.at_rate(rate_for_load(load, self.service, servers))
        make = partial(Queue, gaps, self.service, servers, patience=self.patience)
        return make()._quickly(is_rough) or make(method="simulation")


def models_of(log: Log) -> Models:
    """Their load is the log's own."""
    if not 0 < log.erlangs < math.inf:
        why = "all customers arrive at one instant" if log.work else "all services are zero"
        raise ValueError(f"{why}, so the log has no model.")
    ties, tick = equal_instants(log)
    is_fine = ties and tick < _FINE_TICK * log.work / log.size
    untied = spread_within(log, tick) if is_fine else log
    blocks = enumerate(blocks_of(untied.gaps))
    # A log that starts with an arrival does not show the gap before it.
    unseen = int(log.gaps[:1][0] == 0)
    seen = (part[unseen * (i == 0) :] for i, part in blocks)
    served = log.censoring.services if log.censoring else log.service
    gaps, service = best_for_a_queue(seen, GAP_PHASES), best_for_a_queue(blocks_of(served))
    gaps *= log.span / log.size / gaps.mean()
    return Models(gaps, service, _patience_of(log), log if are_dependent(untied.gaps) else None)


def _patience_of(log: Log) -> PhaseType | None:
    """Patience without end counts as longer than any wait in the log could be."""
    if log.censoring:
        return log.censoring.patience
    if log.patience is None or not any(part.min() < math.inf for part in blocks_of(log.patience)):
        return None

    def censored(patience: Floats) -> Floats | Trace:
        ends = patience < math.inf
        return patience if ends.all() else Trace(np.where(ends, patience, log.work), observed=ends)

    model: PhaseType = patience_fit(summarize(map(censored, blocks_of(log.patience)))).dist
    return model


def share_giving_up(queue: Queue) -> float:
    """A simulation of it is shorter than the queue's own."""
    if queue.patience is None or queue.method != "simulation":
        return queue.abandon_probability
    return simulated(queue._setting, FOR_A_SHARE, longest_warm_up=_BUDGETS[1]).abandon_probability


class Prediction(NamedTuple):
    """A figure of a model's wait."""

    value: float
    #: The ends of its 95% interval or of its error, which are the value itself if that is exact.
    low: float
    high: float
    method: str
    waiting_time: Any
    #: About how many customers the queue takes to forget its start.
    relaxation: float
    #: False for a simulation that was too short for that.
    is_settled: bool = True
    #: Whether the model's gaps depend on each other.
    has_bursts: bool = False


def prediction(queue: Queue, level: float | None, run: Any = None) -> Prediction:
    """Of the mean wait or a quantile: from the queue's own solver, or from this simulation."""
    run = run or queue._run
    waits = (run or queue).waiting_time
    value = float(waits.mean() if level is None else waits.ppf(level))
    relaxation, has_bursts = queue._setting.relaxation(), queue._setting.process is not None
    low, high = (run or queue).interval(level)
    method, is_settled = ("simulation", not run.warnings) if run else (queue.method, True)
    return Prediction(value, low, high, method, waits, relaxation, is_settled, has_bursts)


def quick_prediction(queue: Queue, level: float) -> Prediction:
    if queue.method != "simulation":
        try:
            return prediction(queue, level)
        except ValueError:  # too stiff for the solver at this load
            pass
    least, most = _BUDGETS
    budget = int(min(max(300 * queue._setting.relaxation(), 1000 / (1 - level), least), most))
    goal = Goal(_PRECISION, level)
    return prediction(queue, level, simulated(queue._setting, budget, goal, longest_warm_up=most))
