"""From the engine's answer to a distribution of each family."""

import math

import numpy as np

from phasetype import _core, distributions
from phasetype._checks import Floats
from phasetype.distributions import DiscretePhaseType, PhaseType


def matrices(fit: _core.Fit) -> PhaseType:
    return PhaseType(_alpha(fit), fit.jumps - np.diag(_leaving(fit)))


def discrete(fit: _core.Fit) -> DiscretePhaseType:
    return DiscretePhaseType(_alpha(fit), fit.jumps + np.diag(np.maximum(1 - _leaving(fit), 0)))


def hypoexponential(fit: _core.Fit) -> PhaseType:
    return distributions.hypoexponential(np.sort(_leaving(fit)))


def erlang(fit: _core.Fit) -> PhaseType:
    [(_, shape, rate)] = fit.branches
    return distributions.erlang(shape, rate)


def hyperexponential(fit: _core.Fit) -> PhaseType:
    weights, _, rates = zip(*fit.branches, strict=True)
    return distributions.hyperexponential(weights, rates)


def hyper_erlang(fit: _core.Fit) -> PhaseType:
    weights, shapes, rates = zip(*fit.branches, strict=True)
    return distributions.hyper_erlang(weights, shapes, rates)


def _alpha(fit: _core.Fit) -> Floats:
    return fit.alpha / math.fsum(fit.alpha)


def _leaving(fit: _core.Fit) -> Floats:
    """The correctly rounded sums, so that a phase without an exit gets none from rounding."""
    rows = zip(fit.jumps, fit.exits, strict=True)
    return np.array([math.fsum([*jumps, leave]) for jumps, leave in rows])
