"""Bayesian inference for the M/G/1 queue, with a mixture of Erlang distributions as its service."""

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
from phasetype.bayes._read_file import load_posterior
from phasetype.bayes._reversible_jump import posterior
from phasetype.bayes._rhat_and_ess import Diagnostics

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
