"""What a plan says of customers who give up."""

import math

from phasetype._text import amount
from phasetype.planning._agreement import FEWEST_BEYOND, Case, Verdict, compared, has_enough_beyond
from phasetype.planning._customer_log import Log
from phasetype.planning._mismatch_causes import Figure
from phasetype.planning._queue_models import FOR_A_SHARE
from phasetype.planning._replay import Overview

#: Those who gave up without a wait get a note if they are this share of all who gave up.
_MANY_AT_ONCE = 0.05


def doubts(figure: Figure, overview: Overview, max_abandon: float | None) -> list[str]:
    """About the answer, whose replay is `overview`."""
    log, servers, found = figure.log, amount(figure.servers, "server"), []
    assert figure.level is not None
    if max_abandon is None and overview.abandon_probability > 1 - figure.level:
        found.append(
            f"With {servers}, {overview.abandon_probability:.1%} of the customers give up. Their "
            "waits end when they leave, which helps to meet the target. To limit that share, pass "
            "`max_abandon=0.05`."
        )
    if max_abandon is not None and not has_enough_beyond(log.size, 1 - max_abandon):
        found.append(
            f"The log is too short for a share of {100 * max_abandon:.10g}% who give up: of its "
            f"{amount(log.size, 'customer')}, that is fewer than {FEWEST_BEYOND}. Use a log of "
            f"{math.ceil(FEWEST_BEYOND / max_abandon - 1e-3):,} or more, or a larger share."
        )
    if (seen := log.censoring) is None:
        return found
    show = log.clock.duration
    if overview.quantile > seen.reach:
        found.append(
            f"With {servers} the {figure.name} is {show(overview.quantile)}, but hardly anyone in "
            f"the log waited over {show(seen.reach)}. The log does not show the patience beyond "
            "that, so the answer depends on how the fitted patience continues. Use a log with "
            "longer waits, or a shorter `target`."
        )
    return [*found, *seen.doubts]


def against_the_model(case: Case, replay: float, model: float, advice: str) -> Verdict:
    """Compares the shares who give up, in the queue whose waits `case` compares."""
    # Those who give up come in runs, so a simulated share is noisier than a binomial one.
    margin = 2 * math.sqrt(10 * model / FOR_A_SHARE) * (case.model.method == "simulation")
    predicted = case.model._replace(value=model, low=max(model - margin, 0), high=model + margin)
    return compared([Case(case.figure._replace(of_leaving=True), replay, predicted)], advice)


def notes(log: Log) -> list[str]:
    """Which times the log holds, and which were drawn."""
    if log.patience is None:
        return []
    if (seen := log.censoring) is None:
        return [
            "Each customer's patience is taken as known. If those times are the waits in the log, "
            "say who gave up with `abandoned`."
        ]
    return [
        f"In the log {amount(seen.gave_up, 'customer')} gave up, or {seen.gave_up / log.size:.1%}. "
        "The wait of each is taken as that customer's patience, and a service time for each is "
        f"drawn from those of the {seen.services.size:,} who were served. Each customer who was "
        "served gets a patience drawn from the fitted distribution, given that it exceeds the "
        "logged wait. The draws are the same in every run.",
        "The service time is fitted only to the customers who were served. The patience is fitted "
        "to the waits, as censored data. The log shows it for waits of up to about "
        f"{log.clock.duration(seen.reach)}.",
    ]


def leaving_at_once(log: Log) -> list[str]:
    """A note, if many gave up without a wait."""
    seen = log.censoring
    if not (seen and seen.patience.mass_at_zero and seen.at_once >= _MANY_AT_ONCE * seen.gave_up):
        return []
    options = " and ".join(f"`where={condition!r}`" for condition in log.unless_at_once)
    advice = f"add {options} to leave them out" if options else "remove their rows from the log"
    return [
        f"Of those who gave up, {seen.at_once:,} have a wait of 0. They are taken to leave unless "
        "a server is free at once, which can raise the answer. If they left before they reached "
        f"the queue, {advice}."
    ]
