"""Exact values in the place of censored, truncated and rounded ones.

A fit for a queue weighs each value by its size, so it needs that size. An interval is therefore
replaced by a few values within it, spread as the maximum-likelihood model spreads them, and the
values that truncation hid are put back in the same way. That is one step of EM.
"""

import math

import numpy as np

from phasetype import _core
from phasetype._checks import Floats
from phasetype.distributions import PhaseType
from phasetype.distributions._interval_probability import log_between
from phasetype.fitting._fit_data import FitData
from phasetype.traces import Summary

_NODES = 8
#: A window that holds less of the model's mass than this is taken to hold so much.
_LEAST_SEEN = 1e-6


def imputed(data: FitData, model: PhaseType) -> FitData:
    """The positive values as if all were seen, with their total weight. `model` has no zeros."""
    terms = data.nodes
    lower, upper, counts = terms.windows.T
    before = counts / np.maximum(np.exp(log_between(model, lower, upper)), _LEAST_SEEN)
    below = np.column_stack([np.zeros(lower.size), lower, before * model.cdf(lower)])
    above = np.column_stack([upper, np.full(upper.size, math.inf), before * model.sf(upper)])
    rows = np.concatenate([terms.ticks, terms.intervals, below, above])
    times, weights = spread_over(model, rows[rows[:, 2] > 0])
    times, weights = np.append(terms.times, times), np.append(terms.weights, weights)
    engine = _core.Summary()
    engine.add(times, weights * (data.positive / weights.sum()), 1)
    return FitData(Summary(engine), None)


def spread_over(model: PhaseType, rows: Floats, nodes: int = _NODES) -> tuple[Floats, Floats]:
    """Gauss rules in the cumulative hazard, in which any model is a standard exponential."""
    lower, upper, counts = rows.T[:, :, None]
    start = -model.logsf(lower)
    span = -model.logsf(upper) - start
    points, shares = np.polynomial.legendre.leggauss(nodes)
    far_points, far_shares = np.polynomial.laguerre.laggauss(nodes)
    is_open = ~(span < far_points[-1])
    steps = np.where(is_open, far_points, span * (points + 1) / 2)
    weights = np.where(is_open, far_shares, shares * np.exp(-steps))
    times = model.isf(np.exp(-(start + steps)))
    # Where the hazard underflows or overflows, an end of the interval stands for all of it.
    times = np.where(times < math.inf, times, lower)
    times = np.where(times > 0, np.clip(times, lower, upper), np.minimum(upper / 2, model.mean()))
    return times.ravel(), (counts * weights / weights.sum(axis=1, keepdims=True)).ravel()
