"""Kaplan and Meier's product-limit estimate, for right-censored and left-truncated values.

    S(t) = product over the times t_i <= t of (1 - d_i / r_i)

Here d_i is the weight of the durations that end at t_i, and r_i that of those at risk: they have
entered their window, and have neither ended nor been censored before t_i.

scipy.stats.ecdf takes no weights, which a summary's nodes have, and no truncation.
"""

import math
from typing import Any

import numpy as np

from phasetype._checks import Floats
from phasetype.traces._empirical import Empirical, later_shares
from phasetype.traces._likelihood_terms import Terms, tied


def kaplan_meier(
    terms: Terms, events: Floats, losses: Floats, windows: Floats, start: float
) -> Empirical:
    """`events`, `losses` (the censored) and `windows` are rows of two ends and a weight. The events
    ascend and `are_apart`. Those before `start` make no step."""
    lowers, times, ended = events.T
    if not losses.size and not windows.size:
        name, survival = "data", later_shares(ended)
    else:
        at_risk = np.cumsum(ended[::-1])[::-1] + weight_from(
            times, losses[:, 0], losses[:, 2], "left"
        )
        # Who enters where an interval ends was not at risk in it.
        unborn = weight_from(lowers, windows[:, 0], windows[:, 2], "right")
        lasting = 1 - ended / np.maximum(at_risk - unborn, ended)
        # If all who have entered end before the others enter, the estimate must go on for those.
        resumes = (lasting < 1e-9) & (unborn > 0)
        lasting[resumes] = 1 - ended[resumes] / (ended[resumes] + terms.at_least_some(0))
        lasting[times < start * (1 - 1e-10)] = 1
        lasting[lasting <= 1e-12] = 0
        name, survival = "Kaplan-Meier", np.asarray(np.cumprod(lasting), np.float64)
    ends = survival.size and survival[-1] == 0
    end = math.inf if ends else float(max(times.max(initial=0), losses[:, 0].max(initial=0)))
    known = terms.known
    if known is not None and (wide := tied(events[lowers < times, :2])).size:
        inside = np.searchsorted(wide[:, 0], known) > np.searchsorted(wide[:, 1], known, "right")
        known = known[~inside]
    return Empirical(name, lowers, times, survival, terms.window, end, known=known)


def are_apart(events: Floats, *times: Floats) -> bool:
    """Whether the events, in order, do not overlap, and none of the times lies inside one."""
    if np.array_equal(events[:, 0], events[:, 1]):
        return True
    lowers, uppers = tied(events[:, :2]).T
    others = tied(np.concatenate(times))
    inside = np.searchsorted(np.sort(lowers), others) > np.searchsorted(uppers, others, "right")
    return bool(np.all(lowers[1:] >= uppers[:-1]) and not inside.any())


def weight_from(times: Floats, starts: Floats, weights: Floats, side: Any) -> Any:
    """The weight of the `starts` at or after each time, or with "right" only after it."""
    order = np.argsort(starts, kind="stable")  # which is quick on sorted runs
    later: Floats = np.append(np.cumsum(weights[order][::-1])[::-1], 0)
    return np.take(later, np.searchsorted(tied(starts[order]), tied(times), side))
