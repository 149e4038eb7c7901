"""Bayesian inference for the M/G/1 queue, with a mixture of Erlang distributions as its service."""

from phasetype.bayes._diagnostics import Diagnostics
from phasetype.bayes._draws import Draws
from phasetype.bayes._posterior import Posterior
from phasetype.bayes._predictive import (
    Band,
    PredictiveCount,
    PredictiveQueue,
    PredictiveService,
    PredictiveTime,
)
from phasetype.bayes._prior import Prior
from phasetype.bayes._sampling import posterior
from phasetype.bayes._storage import load_posterior

__all__ = [
    "Band",
    "Diagnostics",
    "Draws",
    "Posterior",
    "PredictiveCount",
    "PredictiveQueue",
    "PredictiveService",
    "PredictiveTime",
    "Prior",
    "load_posterior",
    "posterior",
]
