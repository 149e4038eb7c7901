"""The findings on an arrival process, and on its fit."""

import math
from functools import partial
from typing import Any

from phasetype import plots
from phasetype.arrivals import MarkovianArrivalProcess
from phasetype.arrivals import _printout as process_text
from phasetype.planning import ArrivalFit
from phasetype.planning import _arrival_printout as fit_text
from phasetype.report._findings import Findings, Plot, rough

#: A larger process takes too long for a page, and so does the dispersion of so large a stream.
_MAX_STATES = 256


def _dependence(subject: Any, process: MarkovianArrivalProcess) -> list[Plot]:
    largest = max(stream.states for stream in process._given)
    shown = [
        Plot(
            "Dispersion",
            "It keeps rising while there are bursts longer than the window.",
            plots.dispersion,
        ),
        Plot("Autocorrelation", "Above zero, short gaps follow short ones.", plots.autocorrelation),
    ][: (largest <= _MAX_STATES) + (process.states <= _MAX_STATES)]
    return [plot._replace(draw=partial(plot.draw, subject)) for plot in shown]


def _in_words(process: MarkovianArrivalProcess) -> str:
    return (
        f"The mean rate of arrivals is {rough(process.rate)}. In long windows their number has "
        f"{rough(process.dispersion(math.inf))} times the variance of Poisson arrivals."
    )


def of_process(process: MarkovianArrivalProcess) -> Findings:
    head, *matrices = process_text.sections(process)
    title = f"Arrival process of {process_text.states(process)}"
    sections = [head._replace(title="Rate and dependence"), *matrices]
    return Findings(title, [_in_words(process)], _dependence(process, process), sections)


def of_arrival_fit(fit: ArrivalFit) -> Findings:
    caption = "The lines are the model's, and the dots are replays of the log."
    waits = Plot("Wait against load", caption, partial(plots.wait_against_load, fit))
    scores, *matrices = fit_text.of_the_process(fit)
    return Findings(
        fit_text.title(fit),
        [" ".join(fit_text.verdict(fit)), _in_words(fit.process)],
        [waits, *_dependence(fit, fit.process)],
        [fit_text.by_load(fit), scores._replace(title="The process"), *matrices],
        fit.warnings,
        fit.notes,
    )
