"""The models that best predict a log, and what they say of its queue."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from phasetype._checks import Floats
from phasetype._text import amount, figure
from phasetype.distributions import PhaseType
from phasetype.fitting import FitResult
from phasetype.fitting._data import prepare
from phasetype.fitting._driver import run
from phasetype.fitting._request import MOST_PHASES_BY_BIC, request
from phasetype.planning._log import Log
from phasetype.planning._surrogates import equal_instants, spread_within
from phasetype.queues import Queue
from phasetype.queues._simulation import Goal, simulated
from phasetype.traces import Summary, Trace, summarize
from phasetype.traces._spool import blocks_of

#: A clock whose tick is below this share of the mean service hides nothing that a queue feels.
_FINE_TICK = 0.02
#: More phases for the gaps change a wait by a few percent at most, and cost most of a plan's time.
_GAP_PHASES = 6
#: Those of an Erlang distribution for constant times, which then adds 0.5% to a mean wait.
_STAGES = 200
#: A plan simulates each of its rows to this precision, or within a budget between these.
_PRECISION, _BUDGETS = 0.03, (500_000, 8_000_000)
#: So many customers give a share of 5% who give up to about a fiftieth of itself.
FOR_A_SHARE = 1_000_000


def fit_quietly(
    data: Any, objective: str, phases: int | None = None, family: str = "acyclic", **others: Any
) -> FitResult:
    """As `fit`, with its warnings in the result alone."""
    asked = request(phases, family, "auto", None, None, None, None, None, 0, None, None, objective)
    return run(replace(asked, **others), prepare(data, False, asked.threads))


def described(role: str, model: PhaseType) -> str:
    figures = f"mean {figure(model.mean())}, squared CV {figure(model.scv())}"
    return f"Fitted the {role}: {amount(model.phases, 'phase')}, {figures}"


@dataclass(frozen=True)
class Models:
    gaps: PhaseType
    service: PhaseType
    patience: PhaseType | None

    def queue(self, servers: int, load: float | None = None, is_rough: bool = False) -> Queue:
        """Simulated where no solver is quick."""
        gaps = self.gaps
        if load is not None:
            gaps = gaps * (self.service.mean() / (gaps.mean() * servers * load))
        make = partial(Queue, gaps, self.service, servers, patience=self.patience)
        return make()._quickly(is_rough) or make(method="simulation")


def models_of(log: Log) -> Models:
    """Their load is the log's own."""
    if not 0 < log.erlangs < math.inf:
        why = "all customers arrive at one instant" if log.work else "all services are zero"
        raise ValueError(f"{why}, so the log has no model.")
    ties, tick = equal_instants(log)
    is_fine = ties and tick < _FINE_TICK * log.work / log.size
    blocks = enumerate(blocks_of((spread_within(log, tick) if is_fine else log).gaps))
    # A log that starts with an arrival does not show the gap before it.
    unseen = int(log.gaps[:1][0] == 0)
    seen = (part[unseen * (i == 0) :] for i, part in blocks)
    served = log.censoring.services if log.censoring else log.service
    gaps, service = _best(seen, _GAP_PHASES), _best(blocks_of(served), MOST_PHASES_BY_BIC)
    return Models(gaps * (log.span / log.size / gaps.mean()), service, _patience_of(log))


def _best(values: Iterator[Floats], most_phases: int) -> PhaseType:
    """Times that vary less than so few phases can are also tried as an Erlang distribution."""
    fits = [fit_quietly(values, "queue", most_phases=most_phases)]
    summary = fits[0]._data.summary
    if (scv := (summary.std() / summary.mean()) ** 2) < 1 / most_phases:
        fits.append(fit_quietly(summary, "queue", round(1 / max(scv, 1 / _STAGES)), "erlang"))
    model: PhaseType = min(fits, key=lambda fit: fit.criterion).dist
    return model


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


def patience_fit(summary: Summary) -> FitResult:
    """One that varies as little as its phases allow, as a timeout does, is tried with more."""
    fits = [fit_quietly(summary, "likelihood")]
    if fits[0].dist.scv() < 1.5 / MOST_PHASES_BY_BIC:
        fits += [fit_quietly(summary, "likelihood", _STAGES // k, "erlang") for k in (8, 4, 2, 1)]
    return min(fits, key=lambda fit: fit.criterion)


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


def prediction(queue: Queue, level: float | None, run: Any = None) -> Prediction:
    """Of the mean wait or a quantile: from the queue's own solver, or from this simulation."""
    run = run or queue._run
    waits = (run or queue).waiting_time
    value = float(waits.mean() if level is None else waits.ppf(level))
    relaxation = queue._setting.relaxation()
    if run is None:
        return Prediction(value, *queue.interval(level), queue.method, waits, relaxation)
    low, high = run.interval(level)
    return Prediction(value, low, high, "simulation", waits, relaxation, not run.warnings)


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
