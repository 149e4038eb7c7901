"""Plots, by matplotlib, which the extra `plot` installs (docs/plots.md).

Each draws on `ax`, or on a new figure, and returns the axes.
"""

from phasetype.plots._arrivals import autocorrelation, dispersion
from phasetype.plots._fits import bic, convergence, effects
from phasetype.plots._functions import cdf, density, hazard, qq, tail
from phasetype.plots._phases import phase_diagram
from phasetype.plots._plans import arrival_rate, schedule, wait_tails
from phasetype.plots._posterior import posterior_band, posterior_components
from phasetype.plots._queues import queue_length, wait_against_load

__all__ = [
    "arrival_rate",
    "autocorrelation",
    "bic",
    "cdf",
    "convergence",
    "density",
    "dispersion",
    "effects",
    "hazard",
    "phase_diagram",
    "posterior_band",
    "posterior_components",
    "qq",
    "queue_length",
    "schedule",
    "tail",
    "wait_against_load",
    "wait_tails",
]
