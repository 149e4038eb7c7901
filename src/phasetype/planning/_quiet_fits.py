"""The fits that stand behind a plan or an arrival process. Their warnings stay in their results."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from phasetype._checks import Floats
from phasetype.distributions import PhaseType
from phasetype.fitting import FitResult
from phasetype.fitting._driver import run
from phasetype.fitting._fit_data import prepare
from phasetype.fitting._request import MOST_PHASES_BY_BIC, request
from phasetype.traces import Summary

#: More phases for the gaps change a wait by a few percent at most, and cost most of a plan's time.
GAP_PHASES = 6
#: Those of an Erlang distribution for constant times, which then adds 0.5% to a mean wait.
_STAGES = 200


def fit_quietly(
    data: Any, objective: str, phases: int | None = None, family: str = "acyclic", **others: Any
) -> FitResult:
    """As `fit`, with its warnings in the result alone."""
    asked = request(phases, family, "auto", None, None, None, None, None, 0, None, None, objective)
    return run(replace(asked, **others), prepare(data, False, asked.threads))


def best_for_a_queue(values: Iterator[Floats], most_phases: int = MOST_PHASES_BY_BIC) -> PhaseType:
    """Times that vary less than so few phases can are also tried as an Erlang distribution."""
    fits = [fit_quietly(values, "queue", most_phases=most_phases)]
    summary = fits[0]._data.summary
    if (scv := (summary.std() / summary.mean()) ** 2) < 1 / most_phases:
        fits.append(fit_quietly(summary, "queue", round(1 / max(scv, 1 / _STAGES)), "erlang"))
    model: PhaseType = min(fits, key=lambda fit: fit.criterion).dist
    return model


def patience_fit(summary: Summary) -> FitResult:
    """One that varies as little as its phases allow, as a timeout does, is tried with more."""
    fits = [fit_quietly(summary, "likelihood")]
    if fits[0].dist.scv() < 1.5 / MOST_PHASES_BY_BIC:
        fits += [fit_quietly(summary, "likelihood", _STAGES // k, "erlang") for k in (8, 4, 2, 1)]
    return min(fits, key=lambda fit: fit.criterion)
