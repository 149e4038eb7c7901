"""The number in the system N from the offered wait, where arrivals are Poisson.

The offered wait, of the density f, is also distributed as the time since the latest customer to
start a service arrived. Those who came since and are still there are Poisson, so with H(v) the
integral of the patience's survival function, and x = lambda H(v),

    P(N = c + j) = integral of f(v) exp(-x) x^j / j! dv.

A capacity cuts the Poisson distribution off at the places to wait. The integral is a sum over Gauss
nodes (panels, 16), and each panel adds to the j within 12 standard deviations of its x.
"""

import math
import warnings

import numpy as np

from phasetype._checks import Floats
from phasetype._warnings import QueueWarning
from phasetype.distributions import DiscretePhaseType, negative_binomial
from phasetype.queues._count_distributions import counts, tilted
from phasetype.queues._erlang_b import MAX_TABLE, blocking_odds, check_table
from phasetype.queues._offered_wait import Crowd, OfferedWait
from phasetype.queues._piecewise_density import WEIGHTS, PiecewiseDensity, nodes_between
from phasetype.queues._setting import Setting

#: The number who wait is tabulated over at most so many values.
_SPAN = 100_000
#: Its table leaves out the offered waits that have less than this share.
_NEGLIGIBLE = 1e-25


def number_in_system(
    offered: OfferedWait, free: Floats, mean: float | None = None
) -> DiscretePhaseType:
    """`free` has the proportions of 0 to c - 1. The result is given `mean`, if that is stated."""
    masses = free * (offered.at_once / free.sum())
    if masses.size < offered.setting.servers or offered.table.total == 0:
        return counts(masses if mean is None else tilted(masses, mean))
    head, beyond, further, variance = _number_waiting(offered.setting, offered.table)
    check_table(masses.size + head.size)
    masses = np.append(masses, head)
    if beyond <= 1e-13 * masses.sum():
        return counts(masses if mean is None else tilted(masses, mean))
    if mean is not None:
        last, own = masses.size - 1, float(masses @ np.arange(masses.size))
        short = mean * (masses.sum() + beyond) - own - beyond * (last + further)
        if beyond * further > own:
            further += short / beyond
        else:
            masses = masses.sum() * tilted(masses, (own + short) / masses.sum())
    if offered.setting.patience and beyond > 1e-9:
        warnings.warn(
            f"Beyond {masses.size - 1:,} customers, the number in the system has its right "
            "mean, but only about its right shape.",
            QueueWarning,
            stacklevel=5,
        )
    stages = max(min(round(further**2 / variance), 1000, math.floor(further)), 1)
    return counts(masses, negative_binomial(stages, stages / max(further, 1)), beyond)


def _number_waiting(
    setting: Setting, table: PiecewiseDensity
) -> tuple[Floats, float, float, float]:
    """Its probabilities from zero on, with all servers busy; and the probability, the mean and
    the variance of what lies beyond them."""
    crowd, places = Crowd(setting.rate, setting.patience, table.edges), setting.places
    room = math.inf if places is None else places
    tails = table.lower(table.edges[1:]), table.upper(table.edges[:-1])
    matters = np.flatnonzero(np.minimum(*tails) > _NEGLIGIBLE * table.total)
    edges = table.edges[matters[0] : matters[-1] + 2]
    fine = np.union1d(edges, table.nodes[matters])
    means = np.minimum(crowd(fine), room)
    last = means[0] + _SPAN if means[0] < MAX_TABLE / 2 else 0.0
    # Poisson's probabilities are smooth in the root of their mean.
    roots = np.arange(math.sqrt(means[0]), min(math.sqrt(means[-1]), math.sqrt(last) + 8), 2.0)
    edges = np.union1d(edges, np.interp(roots**2, means, fine))
    nodes, half = nodes_between(edges[:-1], edges[1:])
    weights, crowds = table.density(nodes) * half * WEIGHTS, crowd(nodes)
    if places is not None:
        weights *= 1 + blocking_odds(places, crowds)
    reach = means[-1] + 12 * math.sqrt(means[-1]) + 40
    head = np.zeros(1 + int(min(last, reach, room)))
    for row, x in zip(weights, np.maximum(crowds, 1e-300), strict=True):
        low, high = (min(end, room) for end in x[[0, -1]])
        first = max(int(low - 12 * math.sqrt(low) - 40), 0)
        if first >= head.size or low > (math.sqrt(last) + 6) ** 2:
            break
        end = int(min(high + 12 * math.sqrt(high) + 40, room))
        # SciPy's poisson.pmf underflows in all of a row whose mean is far above the places.
        logs = np.cumsum(np.log(x[:, None] / np.maximum(np.arange(first, end + 1), 1)), axis=1)
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        part = head[first : end + 1]
        part += ((row / shares.sum(axis=1)) @ shares)[: part.size]
    if head.size > min(reach - 1, room):
        return head, 0.0, 0.0, 0.0
    if places is not None:
        crowds = crowds / (1 + blocking_odds(places, crowds))
    # With y the excess over the table's end, these are sums of y^k over all, less the head's.
    excess, within = crowds - (head.size - 1), np.arange(1.0 - head.size, 1)
    beyond, first_sum, second_sum = (
        float((weights * each).sum() - head @ within**k)
        for k, each in enumerate([np.ones_like(excess), excess, excess**2 + crowds])
    )
    if beyond <= 1e-13 * table.total:
        return head, 0.0, 0.0, 0.0
    further = max(first_sum / beyond, 1)
    return head, beyond, further, max(second_sum / beyond - further**2, 1e-6 * further**2)
